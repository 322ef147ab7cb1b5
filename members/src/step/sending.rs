//! Choosing what to post next, and encrypting it. It is in the file before it is posted.

use std::time::Duration;

use super::{DAY, Step};
use crate::{
    entry::Ticket,
    error::{Error, Refusal},
    ledger::{Errand, Intent, Ledger, Owed, Posted},
    note::{Body, Note, Stance},
    sieve,
};

/// A member renews its keys at its first text after this long, or after this many notes.
const RENEW_AFTER: u64 = DAY;
const RENEW_NOTES: u32 = 500;
const RECEIPT_PAUSE: Duration = Duration::from_secs(5);
/// How many runs of one sender's numbers a receipt names.
const RECEIPT_RUNS: usize = 4;

impl Ledger {
    /// How long until a receipt may go, if one is owed.
    pub(crate) fn receipt_due_in(&self, clock: Duration) -> Option<Duration> {
        let Owed { receipts, epoch, .. } = &self.outbox.owed;
        let since = clock.abs_diff(Duration::from_millis(self.outbox.last_receipt));
        let is_owed = self.gives_receipts && (*epoch || !receipts.is_empty());
        is_owed.then(|| RECEIPT_PAUSE.saturating_sub(since))
    }
}

impl Step<'_> {
    /// A parcel to post, and whether it is a commit. For when the room has been read to its end.
    pub(crate) fn next_post(
        &mut self,
        skip: &[Ticket],
    ) -> Result<Option<(Ticket, Vec<u8>, bool)>, Error> {
        self.weigh_doubt()?;
        if self.group.is_none() {
            return Ok(None);
        }
        if let Some((ticket, bytes)) = self.next_repost(skip)? {
            return Ok(Some((ticket, bytes, true)));
        }
        self.undo_invitations();
        self.plan_commit();
        self.plan_word();
        while let Some(index) = self.choose(skip) {
            if let Errand { ticket, intent, posted: Some(posted), .. } =
                &self.ledger.outbox.errands[index]
            {
                return Ok(Some((*ticket, posted.bytes.clone(), intent.is_commit())));
            }
            match self.encrypt(index) {
                Err(Error::Refused(refusal)) => {
                    let ticket = self.ledger.outbox.errands[index].ticket;
                    self.ledger.invitations.retain(|invitation| invitation.ticket != ticket);
                    self.ledger.outbox.refuse(index, refusal);
                }
                outcome => outcome?,
            }
        }
        Ok(None)
    }

    /// Removes whoever was added and never showed up, and drops additions that have not been made.
    fn undo_invitations(&mut self) {
        let (now, Ledger { invitations, outbox, .. }) = (self.now(), &mut *self.ledger);
        let mut absent = Vec::new();
        invitations.retain(|invitation| match outbox.find(invitation.ticket) {
            _ if now < invitation.deadline => true,
            // Its commit is out, and may yet win.
            Some(index) if outbox.errands[index].posted.is_some() => true,
            Some(index) => {
                outbox.refuse(index, Refusal::Dropped);
                false
            }
            None => {
                absent.extend(invitation.won.as_ref().map(|_| invitation.name.clone()));
                false
            }
        });
        if !absent.is_empty() {
            outbox.push(Intent::Remove(absent), now);
        }
    }

    /// Those who have left are removed, and old keys renewed, before anything more is said.
    fn plan_commit(&mut self) {
        let Ledger { outbox, own, doubt, .. } = &*self.ledger;
        let renews = |intent: &Intent| matches!(intent, Intent::Renew | Intent::Remove(_));
        if doubt.is_some() || outbox.has(renews) {
            return;
        }
        let is_text = |it: &Errand| !it.parked && matches!(it.intent, Intent::Text { .. });
        let will_speak = outbox.errands.iter().any(is_text);
        let is_stale = own.must_renew || self.since(own.renewed) >= RENEW_AFTER;
        let leavers = self.ledger.leavers();
        let intent = if !leavers.is_empty() && (will_speak || outbox.has(Intent::is_commit)) {
            Intent::Remove(leavers)
        } else if will_speak && is_stale || own.notes >= RENEW_NOTES {
            Intent::Renew
        } else {
            return;
        };
        self.ledger.outbox.push(intent, self.now());
    }

    fn plan_word(&mut self) {
        let receipt_is_due = self.ledger.receipt_due_in(self.clock) == Some(Duration::ZERO);
        let holds_texts = self.ledger.holds_texts();
        let (now, outbox) = (self.now(), &mut self.ledger.outbox);
        outbox.owed.call &= self.ledger.doubt.is_some();
        // Any note that is still to be written will carry it, but a held text may be waiting for it.
        let is_held =
            |it: &Errand| it.parked || holds_texts && matches!(it.intent, Intent::Text { .. });
        let will_carry =
            |it: &Errand| !is_held(it) && it.posted.is_none() && !it.intent.is_commit();
        let has_carrier =
            outbox.errands.iter().any(will_carry) || outbox.has(|it| *it == Intent::Word);
        if (outbox.owed.answer || outbox.owed.call || receipt_is_due) && !has_carrier {
            outbox.push(Intent::Word, now);
        }
    }

    /// Commits go first, so that what follows is under the new keys. A farewell goes last.
    fn choose(&self, skip: &[Ticket]) -> Option<usize> {
        let (outbox, errands) = (&self.ledger.outbox, &self.ledger.outbox.errands);
        // MLS holds one commit at a time, and one that is out cannot be called back.
        let has_pending = errands.iter().any(|it| it.intent.is_commit() && it.posted.is_some());
        let rank = |errand: &Errand| match errand.intent {
            _ if errand.parked || skip.contains(&errand.ticket) => None,
            // Readers would ignore it after anything of a later epoch.
            Intent::Parting(ref readers) => {
                (!readers.iter().any(|it| outbox.removes(it))).then_some(0)
            }
            ref it if it.is_commit() && self.ledger.doubt.is_some() => None,
            ref it if it.is_commit() && has_pending => errand.posted.as_ref().map(|_| 1),
            Intent::Remove(_) => Some(1),
            Intent::Renew => Some(2),
            Intent::Text { again: true, .. } => (!self.ledger.holds_texts()).then_some(3),
            Intent::Add(_) => Some(4),
            Intent::Text { .. } => (!self.ledger.holds_texts()).then_some(5),
            Intent::Word => Some(6),
            Intent::Leave => Some(7),
        };
        let ranked = errands.iter().enumerate().filter_map(|(index, it)| Some((rank(it)?, index)));
        ranked.min().map(|(_, index)| index)
    }

    fn encrypt(&mut self, index: usize) -> Result<(), Error> {
        // Only now, with the room read, so that a text which never left the file leaves no gap.
        let (now, Ledger { outbox, own, .. }) = (self.now(), &mut *self.ledger);
        let errand = &mut outbox.errands[index];
        if let Intent::Text { number: number @ 0, .. } = &mut errand.intent {
            own.written = own.written.saturating_add(1);
            (*number, errand.released) = (own.written, now);
        }
        let Errand { ticket, intent, time, .. } = &self.ledger.outbox.errands[index];
        let (ticket, intent) = (*ticket, intent.clone());
        let time = if intent.is_commit() { now } else { *time };
        let counted = self.ledger.own.counted;
        let (bytes, carries) = match intent {
            Intent::Text { number, mark, text, .. } => {
                self.note(number, Body::Text { mark, time, text })?
            }
            Intent::Word | Intent::Parting(_) => self.note(counted, Body::Nothing)?,
            Intent::Leave => self.note(counted, Body::Leaving)?,
            Intent::Renew | Intent::Remove(_) => {
                let named = if let Intent::Remove(names) = intent { names } else { Vec::new() };
                let without = [named, self.ledger.leavers()].concat();
                (self.group()?.renew(&without, time)?, Owed::default())
            }
            Intent::Add(key_package) => {
                let (commit, welcome) = self.group()?.add(&key_package, time)?;
                if let Some(it) = self.ledger.invitations.iter_mut().find(|it| it.ticket == ticket)
                {
                    it.welcome = welcome;
                }
                (commit, Owed::default())
            }
        };
        let posted = self.posted(bytes, carries);
        let errand = &mut self.ledger.outbox.errands[index];
        (errand.time, errand.posted) = (time, Some(posted));
        Ok(())
    }

    pub(super) fn posted(&self, bytes: Vec<u8>, carries: Owed) -> Posted {
        Posted { id: self.codec.id(&sieve::parcel(&bytes)), bytes, carries }
    }

    /// Encrypts a note, with all that is owed. Gives that too, to be owed again if it does not count.
    fn note(&mut self, number: u32, body: Body) -> Result<(Vec<u8>, Owed), Error> {
        let leaves = self.group()?.leaves();
        let ledger = &mut *self.ledger;
        let carries = std::mem::take(&mut ledger.outbox.owed);
        let stance = match ledger.doubt {
            None => Stance::Sure,
            Some(_) if carries.call => Stance::Calling,
            Some(_) => Stance::Unsure,
        };
        let mut receipts = Vec::new();
        for leaf in
            leaves.iter().filter(|it| ledger.gives_receipts && carries.receipts.contains(&it.name))
        {
            let runs =
                ledger.received.get(&leaf.name).map_or(&[][..], |it| it.newest(RECEIPT_RUNS));
            receipts.extend(runs.iter().map(|run| (leaf.index, *run)));
        }
        if matches!(body, Body::Nothing) && !receipts.is_empty() {
            ledger.outbox.last_receipt = self.clock.as_millis() as u64;
        }
        ledger.own.notes = ledger.own.notes.saturating_add(1);
        let note = Note { stance, number, before: ledger.own.before, receipts, body };
        Ok((self.group()?.encrypt(&note.to_bytes())?, carries))
    }
}
