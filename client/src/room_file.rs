//! A members' room's file, with its faults put into words.

use std::{
    path::Path,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::SystemTime,
};

use tamlink_members::{Error, Locked, Refusal, Room};
use tokio::task::block_in_place;

use crate::{console, failure::Failure, key_file, passphrase, secrecy};

#[derive(Clone)]
pub(crate) struct RoomFile {
    /// What messages call the file.
    pub(crate) name: String,
    room: Arc<Mutex<Room>>,
    is_lost: Arc<AtomicBool>,
}

impl RoomFile {
    /// Asks for its passphrase, if it has one.
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        let name = secrecy::quotable(path)?;
        let failed = |error| failure(&name, error);
        let locked = Locked::open(path).map_err(failed)?;
        let is_sealed = locked.has_passphrase().map_err(failed)?;
        let passphrase = is_sealed.then(|| passphrase::current(&name)).transpose()?;
        let room = locked.unlock(passphrase.as_ref()).map_err(failed)?;
        let file = Self::new(name, room);
        file.warn_of_other_readers(path);
        // A full disk is no reason not to show the history, which leaves out what has expired.
        let _ = file.with(Room::erase_expired);
        Ok(file)
    }

    /// The relay saved in it, if that can be read with no passphrase.
    pub(crate) fn open_relay(path: &Path) -> Option<String> {
        Locked::open(path).ok()?.unlock(None).ok()?.summary(SystemTime::now()).ok()?.relay
    }

    /// Makes the file with `make`, and its folder first.
    pub(crate) fn create(
        path: &Path,
        make: impl FnOnce(SystemTime) -> Result<Room, Error>,
    ) -> Result<Self, Failure> {
        let name = secrecy::quotable(path)?;
        key_file::make_folder(path)?;
        let room = make(SystemTime::now()).map_err(|error| failure(&name, error))?;
        Ok(Self::new(name, room))
    }

    fn new(name: String, room: Room) -> Self {
        Self { name, room: Arc::new(Mutex::new(room)), is_lost: Arc::default() }
    }

    /// Whether a call has shown that no later one can work, without opening the file again.
    pub(crate) fn is_lost(&self) -> bool {
        self.is_lost.load(Relaxed)
    }

    fn warn_of_other_readers(&self, _path: &Path) {
        #[cfg(unix)]
        if _path.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o066 != 0) {
            console::caution(format!(
                "warning: other users of this machine can read or change {}; run `chmod 600` on it, \
                 and `tamlink room renew` if they may have",
                self.name
            ));
        }
    }

    /// Calls the room, with the time. It may block for as long as a decoding takes.
    pub(crate) fn with<T>(
        &self,
        call: impl FnOnce(&mut Room, SystemTime) -> Result<T, Error>,
    ) -> Result<T, Failure> {
        // A step that panicked was never committed.
        let lock = || self.room.lock().unwrap_or_else(PoisonError::into_inner);
        block_in_place(|| call(&mut lock(), SystemTime::now())).map_err(|error| {
            let may_pass =
                matches!(error, Error::Full | Error::Busy | Error::Access(_) | Error::Refused(_));
            self.is_lost.fetch_or(!may_pass, Relaxed);
            failure(&self.name, error)
        })
    }
}

pub(crate) fn failure(name: &str, error: Error) -> Failure {
    match error {
        Error::Refused(refusal) => refusal.into(),
        error => Failure::Input(format!("cannot use {name}: {error}")),
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Removed(_)
            | Refusal::Left
            | Refusal::Stranded
            | Refusal::BadKeys
            | Refusal::Dropped => Self::Delivery(refusal.to_string()),
            _ => Self::Input(refusal.to_string()),
        }
    }
}
