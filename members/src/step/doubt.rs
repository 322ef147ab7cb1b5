//! A member who may have missed a commit is in doubt. A commit of its own, or a loser that the relay
//! still holds, would then split the room. So until it knows that its epoch is the room's, it makes
//! no commit, and merges one only when a later parcel opens under it.

use super::{DAY, Loss, Step, changes};
use crate::{
    entry::What,
    error::{Error, Refusal},
    group::{Effect, Opened},
    ledger::{Doubt, Errand, Intent, Unsure},
    note::Stance,
    sieve::Counted,
};

/// How long a roll call waits for silent members, as a room must outlive them.
const PATIENCE: u64 = 14 * DAY;
/// How long the latest one must stand, where the answers to earlier ones may have gone unread.
const LAST_CALL: u64 = DAY;
/// How many commits of one member are held for an epoch. An honest one makes one, and its backup another.
const RIVALS: usize = 2;

impl Step<'_> {
    /// The relay may have lost a commit.
    pub(super) fn forgotten(&mut self) -> Result<(), Error> {
        self.ledger.kept.iter_mut().for_each(|it| (it.posted, it.scores) = (0, 0));
        if self.page.loss != Loss::Short {
            self.ledger.kept.iter_mut().for_each(|commit| commit.is_long = false);
        }
        self.want_commits(self.ledger.slowest().unwrap_or(u64::MAX), 0);
        if self.group.is_some() && self.ledger.present().next().is_some() {
            self.start_doubt()?;
        }
        Ok(())
    }

    /// A commit has come in this member's name. If it is real, this file can never follow it.
    pub(super) fn stranded(&mut self) -> Result<(), Error> {
        self.start_doubt()?;
        if !std::mem::replace(&mut self.ledger.doubt.get_or_insert_default().stranded, true) {
            self.tell_of_last_texts()?;
        }
        // They would count on the relay, and no reader would take them. A commit that is out stays.
        let outbox = &mut self.ledger.outbox;
        let is_void = |it: &Errand| it.intent != Intent::Word && it.posted.is_none();
        while let Some(index) = outbox.errands.iter().position(is_void) {
            outbox.refuse(index, Refusal::Stranded);
        }
        self.copied()
    }

    fn start_doubt(&mut self) -> Result<(), Error> {
        if self.ledger.doubt.is_none() {
            // What claimed a later epoch while this member was sure of its own was made up.
            self.drop_waiting()?;
            self.ledger.doubt = Some(Doubt { since: self.time.stamp, ..Doubt::default() });
        }
        self.ask_again();
        // They may say that this member is sure.
        self.withdraw(|intent| !intent.is_commit())
    }

    /// What was heard so far no longer shows where the others are.
    pub(super) fn ask_again(&mut self) {
        if let Some(doubt) = &mut self.ledger.doubt {
            doubt.forget_answers();
            self.ledger.outbox.owed.call = true;
        }
    }

    pub(super) fn heard_in_doubt(&mut self, from: &str, stance: Stance) {
        let Some(Doubt { heard, sure, must_ask: false, .. }) = &mut self.ledger.doubt else {
            return;
        };
        heard.insert(from.to_owned());
        if stance == Stance::Sure {
            sure.insert(from.to_owned());
        } else {
            sure.remove(from);
        }
    }

    /// Keeps a commit of the current epoch until it is believed.
    pub(super) fn hold(&mut self, parcel: Counted) -> Result<(), Error> {
        let (epoch, own_time) = (self.epoch(), self.own_time(&parcel));
        let commit = match changes::open(&mut self.group()?.scratch()?, &parcel, own_time) {
            Opened::Commit(commit) => commit,
            other => return self.no_commit(&other),
        };
        let doubt = self.ledger.doubt.get_or_insert_default();
        if doubt.authors.iter().filter(|author| **author == commit.by).count() >= RIVALS {
            return Ok(());
        }
        doubt.authors.push(commit.by);
        self.wait(epoch, &parcel)?;
        self.ask_again();
        self.confirm(vec![parcel], &self.waiting(epoch + 1..=epoch + 1, usize::MAX)?)
    }

    /// Merges the one of these commits under which one of those later parcels opens. Nobody writes
    /// under a loser.
    pub(super) fn confirm(&mut self, held: Vec<Counted>, later: &[Counted]) -> Result<(), Error> {
        if later.is_empty() && !self.later_epoch_waits()? {
            return Ok(());
        }
        let mut winner = None;
        for parcel in held {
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
            let opens = |it| {
                !matches!(changes::open(&mut trial, it, None), Opened::Foreign | Opened::Refused)
            };
            if later.iter().any(opens) {
                winner = Some(parcel);
                break;
            }
        }
        winner.map_or(Ok(()), |winner| self.take_commit(&winner))
    }

    /// Ends the doubt if it can be ended. For when the room has been read to its end.
    pub(super) fn weigh_doubt(&mut self) -> Result<(), Error> {
        let Some(doubt) = &self.ledger.doubt else { return Ok(()) };
        let (epoch, is_behind) = (self.epoch(), self.later_epoch_waits()?);
        let holds_commit = !self.waiting(epoch..=epoch, 1)?.is_empty();
        let is_vouched = !doubt.sure.is_empty() && !holds_commit;
        let all_heard = self.ledger.present().all(|name| doubt.heard.contains(name));
        let is_over = if doubt.stranded {
            // Only a member who has not followed that commit shows that it was forged.
            !is_behind && (is_vouched || all_heard && !doubt.heard.is_empty())
        } else {
            let has_stood =
                !doubt.owes_last_call && self.time.certain > doubt.last_call + LAST_CALL;
            let is_overdue = self.time.certain > doubt.since + PATIENCE && has_stood;
            all_heard
                || !is_behind && (is_vouched || is_overdue || self.ledger.awaited().is_empty())
        };
        if is_over {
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
        // Were they to count now, they would pass for texts that need no second sending.
        self.withdraw(|intent| matches!(intent, Intent::Text { .. }))?;
        self.is_catching_up = true;
        self.release_waiting()?;
        self.is_catching_up = false;
        let Unsure { passed, .. } = &mut self.ledger.unsure;
        *passed = Default::default();
        Ok(())
    }
}
