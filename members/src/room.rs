//! One member's room file, and the calls that drive it.
//!
//! `opening` and `joining` give a [`Room`]. `traffic` goes between it and the relay, `orders` come
//! from its owner, and `views` go back.

mod joining;
mod opening;
mod orders;
mod state;
mod traffic;
mod views;

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use tamlink_core::{Key, ParcelCodec};

use self::state::State;
pub use self::{
    joining::Applicant,
    opening::Locked,
    orders::{Change, Fate},
    traffic::{Page, Post, Remarks},
    views::{Member, Summary},
};
use crate::{
    error::Error,
    file::{File, Tables},
    sieve::Reader,
    step::{self, Loss, Step, Stretch},
};

/// A member's part in a room. Other processes may have the same file open.
pub struct Room {
    file: File,
    carrier: Key,
    codec: Arc<ParcelCodec>,
    pub(crate) reader: Arc<Reader>,
    /// As this process last read or wrote it.
    state: Option<State>,
    /// Whether this process has read the room to its end. Until then the file may be a backup.
    has_caught_up: bool,
}

impl Room {
    /// The key that gives the room's patterns, masks and relay token. It hides no text.
    pub fn carrier(&self) -> &Key {
        &self.carrier
    }

    /// What makes and reads the room's frames.
    pub fn codec(&self) -> &Arc<ParcelCodec> {
        &self.codec
    }

    /// Applies the rules in one transaction. On an error, nothing has changed.
    pub(crate) fn step<T>(
        &mut self,
        now: SystemTime,
        work: impl FnOnce(&mut Step) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.witnessed_step(now, None, work)
    }

    /// The same, with the time by the relay's clock.
    fn witnessed_step<T>(
        &mut self,
        now: SystemTime,
        date: Option<SystemTime>,
        work: impl FnOnce(&mut Step) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let tables = self.file.write()?;
        let mut state = State::current(self.state.take(), &tables)?;
        let State { ledger, group, .. } = &mut state;
        let is_from_version_1 = !ledger.clock.is_set();
        if is_from_version_1 {
            ledger.clock = step::last_use(&tables, ledger)?;
        }
        let (start, end) = (ledger.cursor.clone(), ledger.cursor.clone());
        let mut step = Step {
            tables: &tables,
            codec: &self.codec,
            time: ledger.clock.observe(clock(now).as_secs(), date.map(|it| clock(it).as_secs())),
            ledger,
            group,
            clock: clock(now),
            page: Stretch { start, end, loss: Loss::Nothing },
            is_catching_up: false,
        };
        if is_from_version_1 {
            step.upgrade()?;
        }
        step.redate()?;
        let outcome = work(&mut step)?;
        step.erase()?;
        state.save(&tables)?;
        tables.commit()?;
        self.state = Some(state);
        Ok(outcome)
    }

    fn view<T>(
        &mut self,
        look: impl FnOnce(&Tables, &State) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let tables = self.file.read()?;
        let state = State::current(self.state.take(), &tables)?;
        look(&tables, self.state.insert(state))
    }
}

#[cfg(test)]
impl Room {
    pub(crate) fn fill_disk(&self) {
        self.file.fill_disk();
    }
}

fn clock(now: SystemTime) -> Duration {
    now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default()
}
