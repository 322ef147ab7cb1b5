//! Parcels that have counted but cannot take effect yet: those of a later epoch, and commits that a
//! member in doubt does not believe yet.

use std::ops::RangeInclusive;

use super::Step;
use crate::{
    error::Error,
    file::{Row, Table},
    sieve::Counted,
};

/// Past this the newest are dropped: they are the furthest from being of use.
const WAITING_BYTES: u64 = 16 << 20;

impl Step<'_> {
    pub(super) fn wait(&mut self, epoch: u64, parcel: &Counted) -> Result<(), Error> {
        // Room is kept for what can end the wait. Commits that are held are few, and always kept.
        let most = match epoch - self.epoch() {
            0 => u64::MAX,
            1 => 2 * WAITING_BYTES,
            _ => WAITING_BYTES,
        };
        if self.tables.bytes(Table::Waiting)? > most {
            return self.tables.unsee(parcel.id.as_bytes());
        }
        let record = postcard::to_allocvec(parcel).expect("a parcel has only plain fields");
        self.tables.push(Table::Waiting, epoch, &record).map(drop)
    }

    /// Up to `most` of those that wait in these epochs.
    pub(super) fn waiting(
        &self,
        epochs: RangeInclusive<u64>,
        most: usize,
    ) -> Result<Vec<Counted>, Error> {
        let parcel = |row: Row| postcard::from_bytes(&row.record).map_err(|_| Error::Damaged);
        self.tables.tagged(Table::Waiting, epochs, most)?.into_iter().map(parcel).collect()
    }

    pub(super) fn later_epoch_waits(&self) -> Result<bool, Error> {
        Ok(!self.waiting(self.epoch() + 1..=u64::MAX, 1)?.is_empty())
    }

    /// Should one of them come again, it is taken afresh.
    pub(super) fn drop_waiting(&mut self) -> Result<(), Error> {
        for parcel in self.waiting(0..=u64::MAX, usize::MAX)? {
            self.tables.unsee(parcel.id.as_bytes())?;
        }
        self.tables.delete_tagged(Table::Waiting, 0..=u64::MAX)
    }

    /// Applies those whose epoch has come, for as long as that brings another.
    pub(super) fn release_waiting(&mut self) -> Result<(), Error> {
        let had_failures = self.ledger.split.is_some();
        loop {
            let epoch = self.epoch();
            let due = self.waiting(0..=epoch, usize::MAX)?;
            self.tables.delete_tagged(Table::Waiting, 0..=epoch)?;
            for parcel in due {
                if self.group.is_some() {
                    self.apply(parcel)?;
                }
            }
            if self.epoch() == epoch || self.group.is_none() {
                break;
            }
        }
        // Those that have waited are old news: a split that they belong to may be mended by now.
        self.ledger.split.take_if(|_| !had_failures);
        if !self.later_epoch_waits()? {
            self.caught_up();
        }
        Ok(())
    }
}
