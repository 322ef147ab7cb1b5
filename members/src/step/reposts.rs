//! Keeping winning commits, and posting them again for a member whom the relay can no longer tell.

use tamlink_core::wire::Frame;

use super::{Loss, Step, Stretch};
use crate::{
    entry::Ticket,
    error::Error,
    file::Table,
    group::Group,
    ledger::{Kept, Ledger, START},
    sieve::{self, Counted},
};

/// An old epoch's parcel this soon after the commit has most likely just crossed it.
pub(super) const CROSSING: u64 = 60;
/// Long frames push older ones out, so a parcel that anyone could have made brings them no oftener.
const STRANGERS_PAUSE: u64 = 3_600;

/// Whose a parcel of a past epoch is.
pub(super) enum Asker {
    /// It did not open.
    Unknown,
    Member,
    /// A member's, who is in doubt and asks.
    Calling,
}

impl Ledger {
    /// Of the commits that someone may need, the cursor that the relay will forget first. Where
    /// commits last, the relay itself serves those who are away.
    pub(crate) fn cursor_to_check(&self, group: Option<&Group>) -> Option<&str> {
        if self.commits_last(group) {
            return None;
        }
        let floor = self.slowest().into_iter().chain(self.asked).min()?;
        let needed = self.kept.iter().filter(|it| it.epoch >= floor && it.wanted.is_none());
        needed.min_by_key(|commit| commit.posted).map(|commit| commit.cursor.as_str())
    }
}

impl Step<'_> {
    /// For the commit that is about to end the current epoch.
    pub(super) fn keep_commit(&mut self, parcel: &Counted) -> Result<(), Error> {
        let (epoch, id, cursor) = (self.epoch(), parcel.id.clone(), self.landmark());
        let (time, posted, is_long) = (self.time.stamp, self.now(), self.commits_last());
        self.tables.push(Table::Commits, epoch, &parcel.bytes)?;
        let kept = Kept { epoch, time, id, posted, cursor, wanted: None, is_long, scores: 0 };
        self.ledger.kept.push_back(kept);
        Ok(())
    }

    /// Someone is still in this past epoch.
    pub(super) fn asked_from(&mut self, epoch: u64, asker: Asker) {
        self.ledger.asked = Some(self.ledger.asked.map_or(epoch, |asked| asked.min(epoch)));
        let pause = match asker {
            Asker::Calling => 0,
            Asker::Unknown if self.commits_last() => STRANGERS_PAUSE,
            _ => CROSSING,
        };
        self.want_commits(epoch, pause);
    }

    /// Has the commits from this epoch on posted again, unless they were within `unless_within`.
    pub(super) fn want_commits(&mut self, epoch: u64, unless_within: u64) {
        let now = self.now();
        self.want(|commit| commit.epoch >= epoch && now.abs_diff(commit.posted) >= unless_within);
    }

    /// Takes the relay's answer about [`Ledger::cursor_to_check`].
    pub(crate) fn checked(&mut self, cursor: &str, is_held: bool) {
        if is_held {
            self.ledger.asked = None;
        } else {
            self.want(|commit| commit.cursor == cursor);
        }
    }

    fn want(&mut self, which: impl Fn(&Kept) -> bool) {
        let Ledger { kept, outbox, .. } = &mut *self.ledger;
        for commit in kept.iter_mut().filter(|commit| commit.wanted.is_none() && which(commit)) {
            (commit.wanted, commit.scores) = (Some(outbox.ticket()), 0);
            // The last of them is believed only with a note that opens under it.
            outbox.owed.answer = true;
        }
    }

    /// The next commit to post again, and whether long. Where commits do not last they go again
    /// each time that they expire, so there only the first time is long. Once they do, each that
    /// someone may lack goes long unasked.
    pub(super) fn next_repost(
        &mut self,
        skip: &[Ticket],
    ) -> Result<Option<(Ticket, Vec<u8>, bool)>, Error> {
        let commits_last = self.commits_last();
        if let Some(slowest) = self.ledger.slowest().filter(|_| commits_last) {
            self.want(|commit| commit.epoch >= slowest && !commit.is_long);
        }
        let is_due = |it: &&Kept| it.wanted.is_some_and(|ticket| !skip.contains(&ticket));
        let Some(&Kept { wanted: Some(ticket), epoch, is_long, .. }) =
            self.ledger.kept.iter().find(is_due)
        else {
            return Ok(None);
        };
        Ok(Some((ticket, self.commit_bytes(epoch)?, commits_last || !is_long)))
    }

    /// Scores the copies of kept commits, whoever posted them, as a reader who has none will.
    pub(crate) fn score_reposts(&mut self, frames: &[Frame]) -> Result<(), Error> {
        let (now, cursor, keeps_long) = (self.now(), self.landmark(), self.ledger.relay_keeps_long);
        for index in 0..self.ledger.kept.len() {
            let Kept { id, epoch, .. } = &self.ledger.kept[index];
            let copies: Vec<&Frame> = frames.iter().filter(|frame| frame.id() == id).collect();
            if copies.is_empty() {
                continue;
            }
            let sent = self.codec.encode(&sieve::parcel(&self.commit_bytes(*epoch)?));
            let commit = &mut self.ledger.kept[index];
            commit.scores += copies.into_iter().map(|copy| sieve::score(copy, &sent)).sum::<u64>();
            if sieve::counts(commit.scores, &sent) {
                let was_wanted = commit.wanted.take().is_some();
                (commit.scores, commit.posted) = (0, now);
                commit.cursor.clone_from(&cursor);
                commit.is_long |= keeps_long && was_wanted;
            }
        }
        Ok(())
    }

    fn commit_bytes(&self, epoch: u64) -> Result<Vec<u8>, Error> {
        let row = self.tables.tagged(Table::Commits, epoch..=epoch, 1)?.pop();
        Ok(row.ok_or(Error::Damaged)?.record.to_vec())
    }

    /// A cursor that the relay holds as long as it holds this page.
    fn landmark(&self) -> String {
        let Stretch { start, end, loss } = &self.page;
        if start == START || *loss != Loss::Nothing { end } else { start }.clone()
    }
}
