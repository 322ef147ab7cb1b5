//! Finding the user's key file or room file, and reading and writing a key file.

mod address;
mod sealing;
mod text;

use std::{
    fs::{self, DirBuilder, OpenOptions},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
};

use etcetera::BaseStrategy;
use tamlink_core::Key;
use tamlink_vault::Passphrase;
use zeroize::Zeroizing;

pub(crate) use self::sealing::key_line;
use crate::{console, failure::Failure, input, passphrase, place::Place};

/// The key of the working folder.
pub(crate) const LOCAL: &str = "keys/room.key";
/// The names in the configuration folder, which holds one of them at most.
pub(crate) const KEY: &str = "room.key";
pub(crate) const ROOM: &str = "room.db";

const MAX_BYTES: usize = 64 * 1024;

const GET_A_ROOM: &str =
    "name yours with --key, or get one with `tamlink room new` or `tamlink join`";

/// What a command needs of the file, which decides the advice if there is none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Key,
    Room,
    Either,
    /// The relay's address alone.
    Relay,
}

/// A file, known by its content.
pub(crate) enum Found {
    Key(KeyFile),
    Room(PathBuf),
}

pub(crate) struct KeyFile {
    /// What messages call the file.
    pub(crate) name: String,
    place: Place,
    contents: Zeroizing<Vec<u8>>,
}

impl KeyFile {
    /// Asks for its passphrase, if it has one.
    pub(crate) fn key(&self) -> Result<Key, Failure> {
        let Some(sealed) = sealing::find(&self.contents) else {
            return Key::from_file_contents(&self.contents).map_err(|error| self.unusable(error));
        };
        let sealed = sealed.map_err(|error| self.unusable(error))?;
        let line =
            sealed.open(&passphrase::current(&self.name)?).map_err(|error| self.unusable(error))?;
        Key::from_file_contents(&line).map_err(|error| self.unusable(error))
    }

    /// Fails unless it holds a key, sealed or not. It asks for nothing.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        match sealing::find(&self.contents) {
            Some(sealed) => sealed.map(drop).map_err(|error| self.unusable(error)),
            None => self.key().map(drop),
        }
    }

    /// The address that `join` saved.
    pub(crate) fn relay(&self) -> Option<String> {
        address::find(&self.contents)
    }

    /// Writes the file again, with its key under this passphrase or none.
    pub(crate) fn reseal(&self, key: &Key, passphrase: Option<&Passphrase>) -> Result<(), Failure> {
        let contents = sealing::contents(&self.contents, key, passphrase)
            .map_err(|error| self.unusable(error))?;
        let Place::File(path) = &self.place else {
            return console::print(&String::from_utf8_lossy(&contents));
        };
        sealing::replace(path, &contents).map_err(|error| {
            self.unusable(format!(
                "{error}; it is unchanged, so check its folder's permissions and space"
            ))
        })
    }

    fn unusable(&self, error: impl std::fmt::Display) -> Failure {
        Failure::Input(format!("cannot use {}: {error}", self.name))
    }
}

/// A file in the user's configuration folder, which serves in any working folder.
pub(crate) fn personal(name: &str) -> Option<PathBuf> {
    Some(etcetera::choose_base_strategy().ok()?.config_dir().join("tamlink").join(name))
}

/// Whether anything is at this path, be it only a broken link.
pub(crate) fn exists(path: impl AsRef<Path>) -> bool {
    path.as_ref().symlink_metadata().is_ok()
}

/// What to tell a user who names no file, if the working folder's key hides one of their own.
fn passed_over() -> Option<String> {
    let local = fs::canonicalize(LOCAL).ok()?;
    let is_another = |path: &PathBuf| fs::canonicalize(path).is_ok_and(|path| path != local);
    let hidden = [KEY, ROOM].into_iter().filter_map(personal).filter(is_another);
    let hidden: Vec<String> = hidden.map(|path| path.display().to_string()).collect();
    let names = hidden.join(" or ");
    (!hidden.is_empty()).then(|| format!("using {LOCAL}, and not {names}; --key chooses"))
}

/// The working folder's key, or else the user's own file.
fn usual(need: Need) -> Result<PathBuf, Failure> {
    let [key, room] = [KEY, ROOM].map(personal);
    match [&key, &room].map(|path| path.as_ref().filter(|path| exists(path))) {
        _ if exists(LOCAL) => Ok(LOCAL.into()),
        [Some(path), None] | [None, Some(path)] => Ok(path.clone()),
        [Some(key), Some(room)] => Err(Failure::Input(format!(
            "there are both {} and {}; move one away, or name one with --key",
            key.display(),
            room.display()
        ))),
        [None, None] if need == Need::Room => Err(Failure::Input(format!(
            "there is no room file{}; {GET_A_ROOM}",
            room.map(|room| format!(" at {}", room.display())).unwrap_or_default()
        ))),
        [None, None] => Err(Failure::Input(format!(
            "there is no key file at {LOCAL}{}; make one with `tamlink keygen`, make a members' room with `tamlink room new`, \
             enter a friend's room with `tamlink join`, or name your file with --key",
            key.map(|key| format!(" or {}", key.display())).unwrap_or_default()
        ))),
    }
}

/// Reads the file that was named, or else the usual one.
pub(crate) fn find(named: Option<&Place>) -> Result<Found, Failure> {
    find_for(Need::Either, named)
}

/// The same, for a command with a narrower need.
pub(crate) fn find_for(need: Need, named: Option<&Place>) -> Result<Found, Failure> {
    let place = named.cloned().map_or_else(|| usual(need).map(Place::File), Ok)?;
    let name = place.name()?;
    if let Some(remark) = passed_over().filter(|_| named.is_none() && need != Need::Relay) {
        console::caution(remark);
    }
    input::claim(&place, input::Purpose::Key)?;
    let mut contents = Zeroizing::new(Vec::with_capacity(MAX_BYTES + 1));
    input::read_key(&place, MAX_BYTES as u64, &mut contents).map_err(|error| {
        Failure::Input(match (error.kind(), need) {
            (ErrorKind::NotFound, Need::Key) => format!(
                "there is no key file at {name}; make one with `tamlink keygen`, or name yours with --key"
            ),
            (ErrorKind::NotFound, Need::Room) => {
                format!("there is no room file at {name}; {GET_A_ROOM}")
            }
            (ErrorKind::NotFound, _) => format!(
                "there is no key file or room file at {name}; check the path in --key or TAMLINK_KEY_FILE, \
                 or get one with `tamlink join`, `tamlink room new` or `tamlink keygen`"
            ),
            (_, Need::Room) => format!("cannot read the room file {name}: {error}; check --key and the file's permissions"),
            _ => format!("cannot read the key file {name}: {error}; check --key and the file's permissions"),
        })
    })?;
    match place {
        Place::File(path) if tamlink_members::is_database(&contents) && path.is_file() => {
            Ok(Found::Room(path))
        }
        _ if tamlink_members::is_database(&contents) => Err(Failure::Input(format!(
            "{name} holds a database, and a room file cannot come through a pipe; give --key its path"
        ))),
        place => Ok(Found::Key(KeyFile { name, place, contents })),
    }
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
pub(crate) fn create(
    place: &Place,
    key: &Key,
    relay: Option<&str>,
    passphrase: Option<&Passphrase>,
) -> Result<(), Failure> {
    let comment = relay.map(address::comment).unwrap_or_default();
    let mut contents =
        Zeroizing::new([comment.as_bytes(), key.to_file_contents().as_ref()].concat());
    if passphrase.is_some() {
        contents = sealing::contents(&contents, key, passphrase)
            .map_err(|error| Failure::Input(format!("cannot seal the key: {error}")))?;
    }
    let (Place::File(path), name) = (place, place.name()?) else {
        return console::print(&String::from_utf8_lossy(&contents));
    };
    make_folder(path)?;
    let mut file = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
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

/// Makes the folders above a file, for their owner alone.
pub(crate) fn make_folder(path: &Path) -> Result<(), Failure> {
    let mut folder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
    let made = path.parent().map_or(Ok(()), |parent| folder.recursive(true).create(parent));
    made.map_err(|error| unwritable(&path.display().to_string(), &error))
}

fn in_the_way(name: &str) -> Failure {
    if name.ends_with(ROOM) {
        return Failure::Input(format!(
            "{name} exists, and a room file is never overwritten; move it aside, where \
             `tamlink recv --key` still reads it, or give another path"
        ));
    }
    Failure::Input(format!(
        "{name} exists, and a key is never overwritten; use that key, or give another path"
    ))
}

fn unwritable(name: &str, error: &io::Error) -> Failure {
    Failure::Input(format!("cannot write {name}: {error}; choose another path"))
}
