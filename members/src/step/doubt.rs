//! A member whose cursor the relay has forgotten may have missed a commit. One of its own, or a loser
//! that the relay still holds, would then split the room for good. So until it knows that its epoch
//! is the room's, it makes no commit, and merges one only when a later parcel opens under it.

use super::{DAY, Step, changes};
use crate::{
    entry::What,
    error::{Error, Refusal},
    file::Table,
    group::{Effect, Opened},
    ledger::{Doubt, Errand, Intent},
    note::Stance,
    sieve::Counted,
};

/// How long a roll call waits for silent members, as a room must outlive them.
const PATIENCE: u64 = 14 * DAY;
/// How many rival commits are tried, and how many later parcels on each.
const TRIALS: usize = 16;

impl Step<'_> {
    /// The relay has answered from the room's start, in place of the cursor.
    pub(crate) fn forgotten(&mut self) -> Result<(), Error> {
        // Others may never see these copies, and all must add up the same ones.
        self.tables.delete_tagged(Table::Copies, 0..=u64::MAX)?;
        self.ledger.kept.iter_mut().for_each(|commit| commit.scores = 0);
        self.want_commits(self.ledger.slowest().unwrap_or(u64::MAX), 0);
        if self.group.is_some() && self.ledger.present().next().is_some() {
            self.start_doubt()?;
        }
        Ok(())
    }

    /// A commit has come in this member's name. If it is real, this file can never follow it.
    pub(super) fn stranded(&mut self) -> Result<(), Error> {
        self.start_doubt()?;
        self.ledger.doubt.get_or_insert_default().stranded = true;
        // They would count on the relay, and no reader would take them.
        let outbox = &mut self.ledger.outbox;
        let is_said = |it: &Errand| matches!(it.intent, Intent::Text { .. } | Intent::Leave);
        while let Some(index) = outbox.errands.iter().position(is_said) {
            outbox.refuse(index, Refusal::Stranded);
        }
        self.copied()
    }

    fn start_doubt(&mut self) -> Result<(), Error> {
        // What claimed a later epoch while this member was sure of its own was made up.
        if self.ledger.doubt.is_none() {
            self.tables.delete_tagged(Table::Waiting, 0..=u64::MAX)?;
        }
        self.ledger.doubt.get_or_insert_default().since = self.now();
        self.ask_again();
        // They may say that this member is sure.
        self.withdraw(|intent| !intent.is_commit() && !intent.is_parting())
    }

    /// What was heard so far no longer shows where the others are.
    pub(super) fn ask_again(&mut self) {
        if let Some(doubt) = &mut self.ledger.doubt {
            doubt.heard.clear();
            doubt.sure.clear();
            self.ledger.outbox.owed.call = true;
        }
    }

    pub(super) fn heard_in_doubt(&mut self, from: &str, stance: Stance) {
        let Some(Doubt { heard, sure, .. }) = &mut self.ledger.doubt else { return };
        heard.insert(from.to_owned());
        if stance == Stance::Sure {
            sure.insert(from.to_owned());
        } else {
            sure.remove(from);
        }
    }

    /// Keeps a commit of the current epoch until it is believed.
    pub(super) fn hold(&mut self, parcel: Counted) -> Result<(), Error> {
        let own_time = self.own_time(&parcel);
        match changes::open(&mut self.group()?.scratch()?, &parcel, own_time) {
            Opened::Commit(_) => {
                self.wait(self.epoch(), &parcel)?;
                self.ask_again();
                self.confirm()
            }
            Opened::Own => self.stranded(),
            _ => self.puzzled(),
        }
    }

    /// Merges the held commit under which a parcel of the next epoch opens. Nobody writes under a loser.
    pub(super) fn confirm(&mut self) -> Result<(), Error> {
        let epoch = self.epoch();
        let held = self.waiting(epoch..=epoch, TRIALS)?;
        if held.is_empty() || !self.later_epoch_waits()? {
            return Ok(());
        }
        let (later, mut winner) = (self.waiting(epoch + 1..=epoch + 1, TRIALS)?, None);
        for (_, parcel) in held {
            let (own_time, mut trial) = (self.own_time(&parcel), self.group()?.scratch()?);
            let Opened::Commit(commit) = changes::open(&mut trial, &parcel, own_time) else {
                continue;
            };
            // Nothing opens under one's own removal, so that is believed if no other is.
            if matches!(&commit.effect, Effect::Remove(names) if names.contains(&self.ledger.name))
            {
                winner = winner.or(Some(parcel));
                continue;
            }
            trial.merge(commit)?;
            let mut opens = |it| !matches!(changes::open(&mut trial, it, None), Opened::Refused);
            if later.iter().any(|(_, it)| opens(it)) {
                winner = Some(parcel);
                break;
            }
        }
        let Some(winner) = winner else { return Ok(()) };
        if let Some(doubt) = &mut self.ledger.doubt {
            doubt.stranded = false;
        }
        self.take_commit(&winner)
    }

    /// Ends the doubt if it can be ended. For when the room has been read to its end.
    pub(crate) fn weigh_doubt(&mut self) -> Result<(), Error> {
        let Some(doubt) = &self.ledger.doubt else { return Ok(()) };
        let (epoch, is_behind) = (self.epoch(), self.later_epoch_waits()?);
        let holds_commit = !self.waiting(epoch..=epoch, 1)?.is_empty();
        let is_vouched = !doubt.sure.is_empty() && !holds_commit;
        let is_overdue = self.now() > doubt.since + PATIENCE && !doubt.stranded;
        let all_heard = self.ledger.present().all(|name| doubt.heard.contains(name));
        if all_heard || !is_behind && (is_vouched || is_overdue || self.ledger.awaited().is_empty())
        {
            return self.end_doubt();
        }
        if is_behind && !doubt.warned && !doubt.stranded {
            self.ledger.doubt.get_or_insert_default().warned = true;
            self.warn(What::Behind)?;
        }
        Ok(())
    }

    pub(crate) fn end_doubt(&mut self) -> Result<(), Error> {
        if self.ledger.doubt.take().is_none() {
            return Ok(());
        }
        // The file may be a backup, whose later self's messages the relay has forgotten too.
        self.ledger.own.must_renew = true;
        self.release_waiting()?;
        self.say_again()
    }
}
