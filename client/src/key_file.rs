//! The one thing that the client keeps on disk: a key, and perhaps its relay's address.

mod address;

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::{self, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use etcetera::BaseStrategy;
use tamlink_core::Key;
use zeroize::Zeroizing;

use crate::{console, failure::Failure, input, place::Place};

/// The key of the working folder.
pub(crate) const LOCAL: &str = "keys/room.key";

const MAX_BYTES: usize = 64 * 1024;

pub(crate) struct KeyFile {
    /// What messages call the file.
    pub(crate) name: String,
    pub(crate) key: Key,
    /// The address that `join` saved.
    pub(crate) relay: Option<String>,
}

/// The key of the user's configuration folder, which serves in any working folder.
pub(crate) fn personal() -> Option<PathBuf> {
    Some(etcetera::choose_base_strategy().ok()?.config_dir().join("tamlink").join("room.key"))
}

/// Whether anything is at this path, be it only a broken link.
pub(crate) fn exists(path: impl AsRef<Path>) -> bool {
    path.as_ref().symlink_metadata().is_ok()
}

/// Reads the key that was named, or else the working folder's, or else the user's own.
pub(crate) fn load(named: Option<&Place>) -> Result<KeyFile, Failure> {
    let defaults = [Some(PathBuf::from(LOCAL)), personal()].into_iter().flatten();
    let found =
        named.cloned().or_else(|| defaults.clone().find(|path| exists(path)).map(Place::File));
    let Some(place) = found else {
        let looked: Vec<String> = defaults.map(|path| path.display().to_string()).collect();
        return Err(Failure::Input(format!(
            "there is no key file at {}; make one with `tamlink keygen`, get one with `tamlink join`, or name yours with --key",
            looked.join(" or ")
        )));
    };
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
    let key = Key::from_file_contents(&contents)
        .map_err(|error| Failure::Input(format!("cannot use {name}: {error}")))?;
    Ok(KeyFile { name, key, relay: address::find(&contents) })
}

/// Fails if [`create`] can be seen to fail, and changes nothing.
pub(crate) fn check_free(place: &Place) -> Result<(), Failure> {
    let (Place::File(path), name) = (place, place.name()?) else { return Ok(()) };
    match path.symlink_metadata() {
        Ok(_) => return Err(in_the_way(&name)),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(unwritable(&name, &error)),
        Err(_) if name.ends_with(std::path::is_separator) => {
            return Err(unwritable(&name, &ErrorKind::IsADirectory.into()));
        }
        Err(_) => {}
    }
    #[cfg(unix)]
    {
        use rustix::fs::{Access, access};
        let folder = path.ancestors().find(|folder| exists(folder)).unwrap_or(".".as_ref());
        access(folder, Access::WRITE_OK | Access::EXEC_OK)
            .map_err(|error| unwritable(&name, &error.into()))?;
    }
    Ok(())
}

/// Writes a new file that only its owner can read, with the relay's address if one is given.
pub(crate) fn create(place: &Place, key: &Key, relay: Option<&str>) -> Result<(), Failure> {
    let comment = relay.map(address::comment).unwrap_or_default();
    let contents = Zeroizing::new([comment.as_bytes(), key.to_file_contents().as_ref()].concat());
    let (Place::File(path), name) = (place, place.name()?) else {
        return console::print(&String::from_utf8_lossy(&contents));
    };
    let (mut folder, mut file) = (DirBuilder::new(), OpenOptions::new());
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
        folder.mode(0o700);
        file.mode(0o600);
    }
    if let Some(parent) = path.parent() {
        folder.recursive(true).create(parent).map_err(|error| unwritable(&name, &error))?;
    }
    let mut file =
        file.write(true).create_new(true).open(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => in_the_way(&name),
            _ => unwritable(&name, &error),
        })?;
    file.write_all(&contents).and_then(|()| file.sync_all()).map_err(|error| {
        let _ = fs::remove_file(path); // half a key would only block the next try
        unwritable(&name, &error)
    })
}

fn in_the_way(name: &str) -> Failure {
    Failure::Input(format!(
        "{name} exists, and a key is never overwritten; use that key, or give another path"
    ))
}

fn unwritable(name: &str, error: &io::Error) -> Failure {
    Failure::Input(format!("cannot write {name}: {error}; choose another path"))
}
