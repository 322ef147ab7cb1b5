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
    ledger::{Clock, Ledger, Own, START},
    name::check_new_name,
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
        self.0.has_passphrase()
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
        Self::create_sealed(path, name, carrier, relay, None, now)
    }

    /// The same, with the file under this passphrase from its first byte.
    pub fn create_sealed(
        path: &Path,
        name: &str,
        carrier: &Key,
        relay: Option<&str>,
        passphrase: Option<&Passphrase>,
        now: SystemTime,
    ) -> Result<Self, Error> {
        check_new_name(name)?;
        let carrier = String::from_utf8_lossy(carrier.to_file_contents().as_ref()).into_owned();
        let group = Newcomer::new(name)?.found()?;
        let ledger = Ledger { carrier, ..first_ledger(name, &group, relay, now) };
        let created = What::Created { by: name.to_owned() };
        Self::start(path, ledger, group, passphrase, created, now)
    }

    /// Whether the file is under one.
    pub fn has_passphrase(&self) -> Result<bool, Error> {
        self.file.has_passphrase()
    }

    /// Sets, changes or removes the passphrase, atomically. Other processes must open the file again.
    /// After a first one the keys are renewed before the next note, as the disk may hold them bare.
    pub fn set_passphrase(&mut self, passphrase: Option<&Passphrase>) -> Result<(), Error> {
        let is_first = passphrase.is_some() && !self.has_passphrase()?;
        self.file.set_passphrase(passphrase, |tables| {
            let mut state = State::current(None, tables)?;
            if is_first {
                state.ledger.demand_renewal();
            }
            state.save(tables)
        })
    }

    pub(super) fn start(
        path: &Path,
        ledger: Ledger,
        group: Group,
        passphrase: Option<&Passphrase>,
        first: What,
        now: SystemTime,
    ) -> Result<Self, Error> {
        let (now, mut state) = (clock(now).as_secs(), State::new(ledger, group));
        let file = File::create(path, passphrase, |tables| {
            step::record(tables, now, now, first)?;
            state.save(tables)
        })?;
        Self::new(file, state)
    }

    fn new(file: File, state: State) -> Result<Self, Error> {
        let carrier = Key::from_file_contents(state.ledger.carrier.as_bytes());
        let carrier = carrier.map_err(|_| Error::Damaged)?;
        let (codec, reader) = (Arc::new(ParcelCodec::new(&carrier)), Arc::new(ParcelCodec::read));
        Ok(Self { file, carrier, codec, reader, state: Some(state), has_caught_up: false })
    }
}

/// The ledger of one who has just founded or entered this group, but for its carrier.
pub(super) fn first_ledger(
    name: &str,
    group: &Group,
    relay: Option<&str>,
    now: SystemTime,
) -> Ledger {
    let now = clock(now).as_secs();
    Ledger {
        name: name.to_owned(),
        relay: relay.map(str::to_owned),
        cursor: START.to_owned(),
        clock: Clock::at(now.max(1)),
        joined: group.epoch(),
        gives_receipts: true,
        own: Own { renewed: now, ..Own::default() },
        ..Ledger::default()
    }
}
