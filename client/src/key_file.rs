//! The one thing that the client keeps on disk.

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::{self, ErrorKind, Read, Write},
};

use tamlink_core::Key;
use zeroize::Zeroizing;

pub(crate) use crate::secrecy::{KEY_FOR_PATH, holds_a_key};
use crate::{console, failure::Failure, input, place::Place};

const MAX_BYTES: usize = 64 * 1024;

pub(crate) fn load(place: &Place) -> Result<Key, Failure> {
    let name = place.name()?;
    let mut contents = Zeroizing::new(Vec::with_capacity(MAX_BYTES + 1));
    let read = match place {
        Place::Standard => input::read_key(MAX_BYTES as u64, &mut contents),
        Place::File(path) => File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64).read_to_end(&mut contents).map(drop)),
    };
    read.map_err(|error| {
        Failure::Input(match error.kind() {
            ErrorKind::NotFound => format!(
                "there is no key file at {name}; make one with `tamlink keygen`, or name yours with --key"
            ),
            _ => format!("cannot read the key file {name}: {error}; check --key and the file's permissions"),
        })
    })?;
    Key::from_file_contents(&contents)
        .map_err(|error| Failure::Input(format!("cannot use {name}: {error}")))
}

/// Writes a new file that only its owner can read.
pub(crate) fn create(place: &Place, key: &Key) -> Result<(), Failure> {
    let Place::File(path) = place else {
        return console::print(&String::from_utf8_lossy(key.to_file_contents().as_ref()));
    };
    let name = place.name()?;
    let cannot = |error: io::Error| {
        Failure::Input(format!("cannot write {name}: {error}; choose another path"))
    };
    let (mut folder, mut file) = (DirBuilder::new(), OpenOptions::new());
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
        folder.mode(0o700);
        file.mode(0o600);
    }
    if let Some(parent) = path.parent() {
        folder.recursive(true).create(parent).map_err(cannot)?;
    }
    let mut file =
        file.write(true).create_new(true).open(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Failure::Input(format!(
                "{name} exists, and a key is never overwritten; use that key, or give another path"
            )),
            _ => cannot(error),
        })?;
    file.write_all(key.to_file_contents().as_ref()).and_then(|()| file.sync_all()).map_err(
        |error| {
            let _ = fs::remove_file(path); // half a key would only block the next try
            cannot(error)
        },
    )
}
