//! The one thing that the client keeps on disk.

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::{self, ErrorKind, Read, Write},
    path::Path,
};

use tamlink_core::Key;
use zeroize::Zeroizing;

use crate::failure::Failure;

const MAX_BYTES: usize = 64 * 1024;

pub(crate) const KEY_FOR_PATH: &str =
    "a key was given as an argument; save it in a file, and pass that file's path with --key";

/// Whether an error that quoted `text` would give a key away.
pub(crate) fn holds_a_key(text: &str) -> bool {
    text.to_ascii_lowercase().contains("tamlink-secret-key-1")
}

pub(crate) fn load(path: &Path) -> Result<Key, Failure> {
    let name = quotable(path)?;
    let mut contents = Zeroizing::new(Vec::with_capacity(MAX_BYTES + 1));
    let read =
        File::open(path).and_then(|file| file.take(MAX_BYTES as u64).read_to_end(&mut contents));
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
pub(crate) fn create(path: &Path, key: &Key) -> Result<(), Failure> {
    let name = quotable(path)?;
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

fn quotable(path: &Path) -> Result<String, Failure> {
    let name = path.display().to_string();
    if holds_a_key(&name) { Err(Failure::Input(KEY_FOR_PATH.to_owned())) } else { Ok(name) }
}
