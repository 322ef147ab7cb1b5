//! Making a room file, opening one, and its passphrase.

use std::{path::Path, sync::Arc, time::SystemTime};

use tamlink_core::{Key, ParcelCodec};
use tamlink_vault::Passphrase;

use super::{Room, State, clock};
use crate::{
    entry::What,
    error::Error,
    file::{Closed, File},
    group::{Group, Newcomer},
    ledger::{Ledger, START},
    name::check_name,
    step,
};

/// A room file that may need a passphrase.
pub struct Locked(Closed);

impl Locked {
    /// Refuses a file that is damaged, foreign or newer, and leaves it as it is.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Closed::open(path).map(Self)
    }

    /// Whether [`Self::unlock`] needs one.
    pub fn has_passphrase(&self) -> Result<bool, Error> {
        Ok(self.0.sealed_key()?.is_some())
    }

    /// Checks every record in the file, and changes none.
    pub fn unlock(self, passphrase: Option<&Passphrase>) -> Result<Room, Error> {
        let mut file = self.0.unlock(passphrase)?;
        let state = State::current(None, &file.read()?)?;
        Room::new(file, state)
    }
}

impl Room {
    /// Founds a room in a new file. `carrier` must be a new key.
    pub fn create(
        path: &Path,
        name: &str,
        carrier: &Key,
        relay: Option<&str>,
        now: SystemTime,
    ) -> Result<Self, Error> {
        check_name(name)?;
        let carrier = String::from_utf8_lossy(carrier.to_file_contents().as_ref()).into_owned();
        let ledger = Ledger {
            name: name.to_owned(),
            carrier,
            cursor: START.to_owned(),
            ..Ledger::default()
        };
        let created = What::Created { by: name.to_owned() };
        Self::start(path, ledger, Newcomer::new(name)?.found()?, relay, created, now)
    }

    /// Sets, changes or removes the passphrase, atomically. Other processes must open the file again.
    pub fn set_passphrase(&mut self, passphrase: Option<&Passphrase>) -> Result<(), Error> {
        self.file.set_passphrase(passphrase)
    }

    pub(super) fn start(
        path: &Path,
        mut ledger: Ledger,
        group: Group,
        relay: Option<&str>,
        first: What,
        now: SystemTime,
    ) -> Result<Self, Error> {
        let now = clock(now).as_secs();
        ledger.relay = relay.map(str::to_owned);
        (ledger.joined, ledger.gives_receipts, ledger.own.renewed) = (group.epoch(), true, now);
        let mut state = State::new(ledger, group);
        let file = File::create(path, |tables| {
            step::record(tables, now, now, first)?;
            state.save(tables)
        })?;
        Self::new(file, state)
    }

    fn new(file: File, state: State) -> Result<Self, Error> {
        let carrier = Key::from_file_contents(state.ledger.carrier.as_bytes());
        let carrier = carrier.map_err(|_| Error::Damaged)?;
        let (codec, reader) = (Arc::new(ParcelCodec::new(&carrier)), Arc::new(ParcelCodec::read));
        Ok(Self { file, carrier, codec, reader, state: Some(state) })
    }
}
