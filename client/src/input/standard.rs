//! What kind of thing standard input is.

use std::{
    fs::File,
    io::{self, Seek},
};

use super::source::key_took_stdin;

/// Standard input, if it is a regular file of which nothing has been read.
pub(crate) fn redirected_file() -> Option<File> {
    // On Windows a pipe can pass for a file, so there it is always read as a stream.
    let mut file = duplicate().ok().filter(|_| !key_took_stdin())?;
    let is_file = file.metadata().is_ok_and(|metadata| cfg!(unix) && metadata.is_file());
    (is_file && file.stream_position().ok()? == 0).then_some(file)
}

/// Whether it is a device such as `/dev/null`, and neither a pipe nor a file.
pub(crate) fn stdin_is_device() -> bool {
    // Windows has no metadata for NUL.
    let Ok(_metadata) = duplicate().and_then(|file| file.metadata()) else { return true };
    cfg_select! {
        unix => std::os::unix::fs::FileTypeExt::is_char_device(&_metadata.file_type()),
        _ => false,
    }
}

fn duplicate() -> io::Result<File> {
    #[cfg(unix)]
    let copy = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let copy = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    copy.map(File::from)
}
