//! A text that was sent in doubt may have gone in an epoch that had ended. So it goes again after
//! catching up, unless someone has joined since: then its sender is told who lacks it.

use std::collections::BTreeMap;

use super::{Step, entry};
use crate::{
    entry::{Entry, Text, Undelivered, What},
    error::Error,
    file::Table,
    ledger::{Intent, Peer, Unsure},
    numbers::Numbers,
};

/// Entries read at a time, in search of the next text.
const BATCH: usize = 32;

impl Step<'_> {
    /// The text of this number has counted in doubt, and is at this serial of the history.
    pub(super) fn sent_in_doubt(&mut self, number: u32, serial: u64) {
        let unsure = &mut self.ledger.unsure;
        if unsure.due.is_empty() {
            unsure.after = serial - 1;
        }
        unsure.due.insert((number, number));
    }

    /// Queues the oldest one again, once the doubt is over. Receipts prove nothing here: this file
    /// may be a backup, whose later self used the same numbers.
    pub(super) fn plan_repeat(&mut self) -> Result<(), Error> {
        if self.ledger.doubt.is_some() || self.ledger.outbox.has(Intent::is_repeat) {
            return Ok(());
        }
        while !self.ledger.unsure.due.is_empty() {
            let rows = self.tables.after(Table::History, self.ledger.unsure.after, BATCH)?;
            if rows.is_empty() {
                // The rest have passed `keep`.
                let erased = std::mem::take(&mut self.ledger.unsure.due);
                return self.tell_of(|_, _| erased.clone());
            }
            for row in rows {
                if let Entry { time, what: What::Text(text), .. } = entry(&row)?
                    && let Text { number, mark, text, ticket: Some(_), .. } = text
                    && self.ledger.unsure.due.contains(number)
                {
                    let intent = Intent::Text { number, mark, text, again: true };
                    self.ledger.outbox.push(intent, time, row.tag);
                    return Ok(());
                }
                self.ledger.unsure.after = row.serial;
            }
        }
        Ok(())
    }

    /// This member has just been added, and must not get what was sent before.
    pub(super) fn passed_by(&mut self, newcomer: &str) -> Result<(), Error> {
        let due = self.give_up_repeats()?;
        self.ledger.unsure.passed.add(&due);
        let passed = self.ledger.unsure.passed.clone();
        if self.ledger.doubt.is_none() && !self.is_catching_up {
            self.ledger.unsure = Unsure::default();
        }
        self.tell_of(|name, _| if name == newcomer { &passed } else { &due }.clone())
    }

    /// For a member who can send no more. Nobody will learn of a gap after its last text that came.
    pub(super) fn tell_of_last_texts(&mut self) -> Result<(), Error> {
        let (due, last) = (self.give_up_repeats()?, self.ledger.own.counted);
        let (delivered, told) = (self.ledger.delivered.clone(), self.ledger.unsure.passed.clone());
        self.tell_of(|name, peer| {
            let acknowledged = delivered.get(name).map_or(0, Numbers::last);
            let first = acknowledged.max(peer.start.unwrap_or(0)).saturating_add(1);
            let mut lacking = Numbers::from((first, last));
            lacking.subtract(&told);
            lacking.add(&due);
            lacking
        })
    }

    /// Gives the numbers of the texts that were to go again, and now will not.
    fn give_up_repeats(&mut self) -> Result<Numbers, Error> {
        self.withdraw(Intent::is_repeat)?;
        let mut due = std::mem::take(&mut self.ledger.unsure.due);
        for errand in self.ledger.outbox.errands.extract_if(.., |it| it.intent.is_repeat()) {
            if let Intent::Text { number, .. } = errand.intent {
                due.insert((number, number));
            }
        }
        Ok(due)
    }

    /// Says in the history which of these texts each member has not acknowledged.
    pub(super) fn tell_of(&mut self, texts: impl Fn(&str, &Peer) -> Numbers) -> Result<(), Error> {
        let present = self.ledger.peers.iter().filter(|(_, peer)| !peer.has_left);
        let lacking =
            BTreeMap::from_iter(present.map(|(name, it)| (name.clone(), texts(name, it))));
        let mut undelivered = Undelivered { lacking, is_final: false };
        self.ledger.leave_out_delivered(&mut undelivered);
        if !undelivered.lacking.is_empty() {
            self.record(self.now(), What::Undelivered(undelivered))?;
        }
        Ok(())
    }
}
