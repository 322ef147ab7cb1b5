//! What kind of thing an input is, and above all standard input.

use std::{
    fs::{File, Metadata},
    io::{self, Seek},
};

use crate::place::Place;

/// Standard input, if it is a regular file of which nothing has been read.
pub(crate) fn redirected_file() -> Option<File> {
    // On Windows a pipe can pass for a file, so there it is always read as a stream.
    let mut file = duplicate().ok()?;
    let is_file = file.metadata().is_ok_and(|metadata| cfg!(unix) && metadata.is_file());
    (is_file && file.stream_position().ok()? == 0).then_some(file)
}

/// Whether it is a device such as `/dev/null`, and neither a pipe nor a file.
pub(crate) fn is_device(place: &Place) -> bool {
    // Windows has no metadata for NUL.
    let Ok(_metadata) = metadata(place) else { return true };
    cfg_select! {
        unix => std::os::unix::fs::FileTypeExt::is_char_device(&_metadata.file_type()),
        _ => false,
    }
}

/// Whether it is a regular file, under any of its names.
pub(crate) fn is_regular(place: &Place) -> bool {
    metadata(place).is_ok_and(|metadata| metadata.is_file())
}

pub(super) fn metadata(place: &Place) -> io::Result<Metadata> {
    match place {
        Place::Standard => duplicate()?.metadata(),
        Place::File(path) => path.metadata(),
    }
}

fn duplicate() -> io::Result<File> {
    #[cfg(unix)]
    let copy = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let copy = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    copy.map(File::from)
}
