//! The room's rules, applied within one transaction.
//!
//! `hearing` takes the parcels that have counted, `changes` the commits among them, and `numbering`
//! finds the gaps. `sending` chooses what to post. `losses` judges what a relay has forgotten, and
//! `doubt`, `reposts` and `unsure` mend it. `splits` names what cannot be mended, `entering` starts
//! again, and `erasing` lets go.

mod changes;
mod doubt;
mod entering;
mod erasing;
mod hearing;
mod losses;
mod numbering;
mod receipts;
mod reposts;
mod sending;
mod splits;
mod unsure;
mod upgrading;
mod waiting;

use std::time::Duration;

use tamlink_core::ParcelCodec;

pub use self::losses::Loss;
pub(crate) use self::{losses::Stretch, sending::Outgoing, upgrading::last_use};
use crate::{
    entry::{Entry, Ticket, What},
    error::Error,
    file::{Row, Table, Tables},
    group::Group,
    ledger::{Intent, Ledger, Time},
};

const DAY: u64 = 86_400;

pub(crate) struct Step<'a> {
    pub(crate) tables: &'a Tables<'a>,
    pub(crate) codec: &'a ParcelCodec,
    pub(crate) ledger: &'a mut Ledger,
    /// `None` once this member is out of the room.
    pub(crate) group: &'a mut Option<Group>,
    /// Since the Unix epoch. It may be wrong, so nothing expires by it.
    pub(crate) clock: Duration,
    pub(crate) time: Time,
    pub(crate) page: Stretch,
    /// Set while the commits are merged that were held when a doubt ended.
    pub(crate) is_catching_up: bool,
}

impl Step<'_> {
    pub(crate) fn now(&self) -> u64 {
        self.clock.as_secs()
    }

    /// How long ago that was. A time ahead of the clock counts as long ago, so that a clock that was
    /// once wrong holds nothing up.
    fn since(&self, time: u64) -> u64 {
        self.now().abs_diff(time)
    }

    pub(crate) fn group(&mut self) -> Result<&mut Group, Error> {
        let out = || self.ledger.check_standing().err().map_or(Error::Damaged, Error::Refused);
        self.group.as_mut().ok_or_else(out)
    }

    fn epoch(&self) -> u64 {
        self.group.as_ref().map_or(0, Group::epoch)
    }

    /// Adds to the history. Gives the entry's serial.
    pub(crate) fn record(&mut self, time: u64, what: What) -> Result<u64, Error> {
        record(self.tables, self.time.stamp, time, what)
    }

    /// Adds to the outbox.
    pub(crate) fn queue(&mut self, intent: Intent) -> Ticket {
        self.ledger.outbox.push(intent, self.now(), self.time.stamp)
    }

    /// Draws the conclusions that need the room to have been read to its end.
    pub(crate) fn weigh(&mut self) -> Result<(), Error> {
        self.weigh_doubt()?;
        self.weigh_split()
    }

    /// Adds a warning to the history, unless that ends with it.
    fn warn(&mut self, what: What) -> Result<(), Error> {
        let newest = self.tables.before_newest(Table::History, 1)?;
        let last = self.tables.after(Table::History, newest, 1)?.first().map(entry).transpose()?;
        if last.is_none_or(|it| std::mem::discriminant(&it.what) != std::mem::discriminant(&what)) {
            self.record(self.now(), what)?;
        }
        Ok(())
    }
}

pub(crate) fn record(tables: &Tables, stamp: u64, time: u64, what: What) -> Result<u64, Error> {
    tables.push(Table::History, stamp, &to_json(&Entry { serial: 0, time, what }))
}

fn to_json(entry: &Entry) -> Vec<u8> {
    serde_json::to_vec(entry).expect("an entry has only plain fields")
}

pub(crate) fn entry(row: &Row) -> Result<Entry, Error> {
    let entry = serde_json::from_slice(&row.record).map_err(|_| Error::Damaged)?;
    Ok(Entry { serial: row.serial, ..entry })
}
