//! Letting go of history and secrets once their time is over.

use super::{DAY, Step};
use crate::{
    error::{Error, Refusal},
    file::Table,
    group::PAST_EPOCHS,
    ledger::{Errand, Ledger, Outbox, Standing},
};

/// How long, and how many, commits are kept for members who are away. Past epochs end no later.
const KEPT_FOR: u64 = 90 * DAY;
const KEPT_COMMITS: usize = 2_000;
/// How many texts that were given up can still be sent on with the same frame.
const PARKED: usize = 16;

impl Step<'_> {
    /// For the start of every step: dates what was stored while the clock was in question, or ahead.
    pub(crate) fn redate(&mut self) -> Result<(), Error> {
        let Some((latest, now)) = self.time.redating else { return Ok(()) };
        while let rows @ [_, ..] = &self.tables.tagged(Table::History, latest..=u64::MAX, 64)?[..] {
            for row in rows {
                self.tables.update(Table::History, row.serial, now, &row.record)?;
            }
        }
        let Ledger { kept, past, doubt, outbox, invitations, anchored, .. } = &mut *self.ledger;
        let times = (kept.iter_mut().map(|commit| &mut commit.time))
            .chain(past)
            .chain(doubt.iter_mut().flat_map(|doubt| [&mut doubt.since, &mut doubt.last_call]))
            .chain(outbox.errands.iter_mut().map(|errand| &mut errand.stored))
            .chain(invitations.iter_mut().map(|invitation| &mut invitation.made))
            .chain([anchored]);
        times.filter(|time| **time >= latest).for_each(|time| *time = now);
        Ok(())
    }

    /// For the end of every step.
    pub(crate) fn erase(&mut self) -> Result<(), Error> {
        let now = self.time.certain;
        // What is this old or older has passed `keep`.
        let expired = self.ledger.keep.and_then(|keep| now.checked_sub(keep.saturating_add(1)));
        if let Some(expired) = expired {
            let last = self.tables.last_tagged(Table::History, 0..=expired)?;
            self.ledger.erased = self.ledger.erased.max(last);
            self.tables.delete_tagged(Table::History, 0..=expired)?;
        }
        self.erase_texts(expired)?;
        self.erase_past_epochs(expired)?;
        while let Some(oldest) = self.ledger.kept.front()
            && (now > oldest.time + KEPT_FOR || self.ledger.kept.len() > KEPT_COMMITS)
        {
            self.tables.delete_tagged(Table::Commits, 0..=oldest.epoch)?;
            self.ledger.kept.pop_front();
        }
        Ok(())
    }

    /// The outbox holds texts too: those that were given up, and second sendings.
    fn erase_texts(&mut self, expired: Option<u64>) -> Result<(), Error> {
        let outbox = &mut self.ledger.outbox;
        let mut parked = 0;
        for index in (0..outbox.errands.len()).rev() {
            let Errand { intent, stored, posted, parked: is_parked, .. } = &outbox.errands[index];
            parked += usize::from(*is_parked);
            let is_spare = *is_parked || intent.is_repeat();
            if is_spare && Some(*stored) <= expired || *is_parked && parked > PARKED {
                if let Some(posted) = posted {
                    self.tables.see(posted.id.as_bytes())?;
                }
                outbox.refuse(index, Refusal::Dropped);
            }
        }
        Ok(())
    }

    /// A past epoch's secrets open whatever was sent in it and never counted, such as the first try
    /// of a text. So they go when every member has moved on, and with the history at the latest.
    fn erase_past_epochs(&mut self, expired: Option<u64>) -> Result<(), Error> {
        let (epoch, now) = (self.epoch(), self.time.certain);
        let needed = epoch.saturating_sub(self.ledger.slowest().unwrap_or(epoch));
        let is_recent = |ended: &&u64| Some(**ended) > expired && now <= **ended + KEPT_FOR;
        let past = &mut self.ledger.past;
        let count = past.iter().rev().take_while(is_recent).take(needed as usize).count();
        let count = count.min(PAST_EPOCHS);
        if count < past.len() {
            past.drain(..past.len() - count);
            self.group()?.keep_past_epochs(count)?;
        }
        Ok(())
    }

    /// Ends this member's part in the room. Only the history stays.
    pub(super) fn go(&mut self, standing: Standing) -> Result<(), Error> {
        *self.group = None;
        let ledger = &mut *self.ledger;
        (ledger.standing, ledger.doubt, ledger.asked) = (standing, None, None);
        let refusal = ledger.check_standing().err().unwrap_or(Refusal::Left);
        let Outbox { errands, owed, .. } = &mut ledger.outbox;
        *owed = Default::default();
        for _ in 0..errands.len() {
            ledger.outbox.refuse(0, refusal.clone());
        }
        ledger.kept.clear();
        ledger.past.clear();
        (ledger.unsure, ledger.split, ledger.rival) = Default::default();
        ledger.invitations.clear();
        let tables = [Table::Commits, Table::Waiting, Table::Copies];
        tables.into_iter().try_for_each(|table| self.tables.delete_tagged(table, 0..=u64::MAX))
    }
}
