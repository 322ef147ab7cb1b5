//! The room's rules, applied within one transaction.
//!
//! `hearing` takes the parcels that have counted, and `changes` the commits among them. `sending`
//! chooses what to post. `doubt`, `reposts` and `repeats` mend what a relay has forgotten, and
//! `erasing` lets go.

mod changes;
mod doubt;
mod erasing;
mod hearing;
mod repeats;
mod reposts;
mod sending;
mod waiting;

use std::time::Duration;

use tamlink_core::ParcelCodec;

use crate::{
    entry::{Entry, What},
    error::Error,
    file::{Row, Table, Tables},
    group::Group,
    ledger::Ledger,
};

const DAY: u64 = 86_400;

pub(crate) struct Step<'a> {
    pub(crate) tables: &'a Tables<'a>,
    pub(crate) codec: &'a ParcelCodec,
    pub(crate) ledger: &'a mut Ledger,
    /// `None` once this member is out of the room.
    pub(crate) group: &'a mut Option<Group>,
    /// Since the Unix epoch.
    pub(crate) clock: Duration,
    /// Where the page that is being heard starts and ends.
    pub(crate) page: (String, String),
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
        record(self.tables, self.now(), time, what)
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

pub(crate) fn record(tables: &Tables, now: u64, time: u64, what: What) -> Result<u64, Error> {
    let json = serde_json::to_vec(&Entry { serial: 0, time, what });
    tables.push(Table::History, now, &json.expect("an entry has only plain fields"))
}

pub(crate) fn entry(row: &Row) -> Result<Entry, Error> {
    let entry = serde_json::from_slice(&row.record).map_err(|_| Error::Damaged)?;
    Ok(Entry { serial: row.serial, ..entry })
}
