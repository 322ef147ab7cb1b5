//! Choosing what to post next, and encrypting it. It is in the file before it is posted.

use super::{DAY, Step};
use crate::{
    entry::Ticket,
    error::{Error, Refusal},
    group::{Group, NewKeys},
    ledger::{Errand, Intent, Ledger, Owed, Posted},
    note::{Body, Note, Stance},
    sieve,
};

/// A member renews its keys at its first text after this long, or after this many notes.
const RENEW_AFTER: u64 = DAY;
const RENEW_NOTES: u32 = 500;

/// A parcel to post.
pub(crate) struct Outgoing {
    pub(crate) ticket: Ticket,
    pub(crate) bytes: Vec<u8>,
    pub(crate) is_commit: bool,
    pub(crate) is_long: bool,
    pub(crate) is_urgent: bool,
}

impl Step<'_> {
    /// For when the room has been read to its end.
    pub(crate) fn next_post(&mut self, skip: &[Ticket]) -> Result<Option<Outgoing>, Error> {
        self.weigh()?;
        // A stranded file's later self has used its keys.
        if self.ledger.check_standing().is_err() {
            return Ok(None);
        }
        if let Some((ticket, bytes, is_long)) = self.next_repost(skip)? {
            return Ok(Some(Outgoing { ticket, bytes, is_commit: true, is_long, is_urgent: true }));
        }
        self.undo_invitations();
        self.plan_repeat()?;
        self.plan_word(skip)?;
        self.plan_commit();
        while let Some(index) = self.choose(skip) {
            if let Errand { ticket, intent, posted: Some(Posted { bytes, carries, .. }), .. } =
                &self.ledger.outbox.errands[index]
            {
                let (ticket, bytes, is_commit) = (*ticket, bytes.clone(), intent.is_commit());
                let is_long = is_commit || *intent == Intent::Leave || carries.record;
                let is_urgent = *intent == Intent::Word && carries.is_urgent();
                return Ok(Some(Outgoing { ticket, bytes, is_commit, is_long, is_urgent }));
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
        let (now, Ledger { invitations, outbox, .. }) = (self.time.certain, &mut *self.ledger);
        let mut absent = Vec::new();
        invitations.retain(|invitation| match outbox.find(invitation.ticket) {
            _ if invitation.deadline > now.saturating_sub(invitation.made) => true,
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
            self.queue(Intent::Remove(absent));
        }
    }

    /// Those who have left are removed, and old keys renewed, before anything more is said.
    fn plan_commit(&mut self) {
        let lacks_promise = self.lacks_promise() && self.ledger.present().next().is_some();
        self.ledger.own.must_renew |= lacks_promise;
        let Ledger { outbox, own, doubt, .. } = &*self.ledger;
        let renews = |intent: &Intent| matches!(intent, Intent::Renew | Intent::Remove(_));
        if doubt.is_some() || outbox.has(renews) {
            return;
        }
        let is_text = |it: &Errand| !it.parked && matches!(it.intent, Intent::Text { .. });
        let will_speak = outbox.errands.iter().any(is_text);
        let will_note = will_speak || outbox.has(|it| matches!(it, Intent::Word | Intent::Leave));
        let is_due = will_speak && self.since(own.renewed) >= RENEW_AFTER
            || will_note && own.must_renew
            || own.notes >= RENEW_NOTES
            || self.needs_anchor() && !outbox.has(Intent::is_commit);
        let leavers = self.ledger.leavers();
        if !leavers.is_empty() && (will_speak || outbox.has(Intent::is_commit)) {
            self.queue(Intent::Remove(leavers));
        } else if is_due {
            self.queue(Intent::Renew);
        }
    }

    fn plan_word(&mut self, skip: &[Ticket]) -> Result<(), Error> {
        let receipt_is_due = self.ledger.receipt_due_in(self.clock).is_some_and(|it| it.is_zero());
        self.ledger.outbox.owed.call &= self.ledger.doubt.is_some();
        // A roll call is then there for whoever comes back, and gives an anchor in a new store.
        self.ledger.outbox.owed.record |= self.ledger.outbox.owed.call && self.commits_last();
        // A receipt that a full room has refused must not keep an answer back.
        let is_stuck = |it: &Errand| {
            let is_receipt = it.posted.as_ref().is_some_and(|it| !it.carries.is_urgent());
            it.intent == Intent::Word && is_receipt && skip.contains(&it.ticket)
        };
        if self.ledger.outbox.owed.is_urgent() && self.ledger.outbox.errands.iter().any(is_stuck) {
            self.withdraw(|intent| *intent == Intent::Word)?;
            self.ledger.outbox.errands.retain(|errand| errand.intent != Intent::Word);
        }
        // Any note that is still to be written will carry it, but a held text may be waiting for it.
        let Ledger { outbox, .. } = &*self.ledger;
        let is_held = self.ledger.holds_texts() && !self.ledger.awaits_renewal();
        let will_carry = |it: &Errand| match it.intent {
            Intent::Word => true,
            _ if it.parked || it.posted.is_some() => false,
            Intent::Text { .. } => !is_held && !outbox.owed.record,
            _ => it.intent == Intent::Leave,
        };
        let is_owed = outbox.owed.is_urgent() || outbox.owed.record || receipt_is_due;
        if is_owed && !outbox.errands.iter().any(will_carry) {
            self.queue(Intent::Word);
        }
        Ok(())
    }

    /// Whether this member posts its commits long, and its leaf does not say so yet.
    fn lacks_promise(&self) -> bool {
        self.ledger.relay_keeps_long && !self.group.as_ref().is_some_and(Group::posts_long)
    }

    /// Commits go first, so that what follows is under the new keys. A farewell goes last.
    fn choose(&self, skip: &[Ticket]) -> Option<usize> {
        let errands = &self.ledger.outbox.errands;
        // MLS holds one commit at a time, and one that is out cannot be called back.
        let has_pending = errands.iter().any(|it| it.intent.is_commit() && it.posted.is_some());
        let rank = |errand: &Errand| match errand.intent {
            _ if errand.parked || skip.contains(&errand.ticket) => None,
            ref it if it.is_commit() && self.ledger.doubt.is_some() => None,
            ref it if it.is_commit() && has_pending => errand.posted.as_ref().map(|_| 1),
            Intent::Remove(_) => Some(1),
            Intent::Renew => Some(2),
            Intent::Text { again: true, .. } => (!self.ledger.holds_texts()).then_some(3),
            Intent::Add(_) => Some(4),
            Intent::Text { .. } => (!self.ledger.holds_texts()).then_some(5),
            _ if self.ledger.awaits_renewal() => None,
            Intent::Word | Intent::Parting(_) => Some(6),
            Intent::Leave => Some(7),
        };
        let ranked = errands.iter().enumerate().filter_map(|(index, it)| Some((rank(it)?, index)));
        ranked.min().map(|(_, index)| index)
    }

    fn encrypt(&mut self, index: usize) -> Result<(), Error> {
        // Only now, with the room read, so that a text which never left the file leaves no gap.
        let (now, Ledger { outbox, own, .. }) = (self.now(), &mut *self.ledger);
        if let Intent::Text { number: number @ 0, .. } = &mut outbox.errands[index].intent {
            own.written = own.written.saturating_add(1);
            *number = own.written;
        }
        let Errand { ticket, intent, time, .. } = &self.ledger.outbox.errands[index];
        let (ticket, intent) = (*ticket, intent.clone());
        let time = if intent.is_commit() { now } else { *time };
        self.ledger.own.is_commit_copied &= !intent.is_commit();
        let counted = self.ledger.own.counted;
        let keys = if self.lacks_promise() { NewKeys::PostingLong } else { NewKeys::Plain };
        let (bytes, carries) = match intent {
            Intent::Text { number, mark, text, .. } => {
                self.note(number, Body::Text { mark, time, text })?
            }
            Intent::Word | Intent::Parting(_) => self.note(counted, Body::Nothing)?,
            Intent::Leave => self.note(counted, Body::Leaving)?,
            Intent::Renew | Intent::Remove(_) => {
                let named = if let Intent::Remove(names) = intent { names } else { Vec::new() };
                let without = [named, self.ledger.leavers()].concat();
                (self.group()?.renew(&without, keys, time)?, Owed::default())
            }
            Intent::Add(key_package) => {
                let keys = (self.ledger.own.must_renew || self.lacks_promise()).then_some(keys);
                let (commit, welcome) = self.group()?.add(&key_package, keys, time)?;
                if let Some(it) = self.ledger.invitations.iter_mut().find(|it| it.ticket == ticket)
                {
                    it.welcome = welcome;
                }
                (commit, Owed::default())
            }
        };
        let posted = Posted { id: self.codec.id(&sieve::parcel(&bytes)), bytes, carries };
        let errand = &mut self.ledger.outbox.errands[index];
        (errand.time, errand.posted) = (time, Some(posted));
        Ok(())
    }

    /// Encrypts a note, with what is owed. Gives that too, to be owed again if it does not count.
    fn note(&mut self, number: u32, body: Body) -> Result<(Vec<u8>, Owed), Error> {
        let (leaves, is_text) = (self.group()?.leaves(), matches!(body, Body::Text { .. }));
        let mut carries = std::mem::take(&mut self.ledger.outbox.owed);
        self.ledger.outbox.owed.record = is_text && std::mem::take(&mut carries.record);
        let receipts = self.write_receipts(&leaves, &mut carries, is_text);
        let stance = match self.ledger.doubt {
            None => Stance::Sure,
            Some(_) if carries.call => Stance::Calling,
            Some(_) => Stance::Unsure,
        };
        self.ledger.own.notes = self.ledger.own.notes.saturating_add(1);
        let (before, starts) = (self.ledger.own.before, Some(self.starts(&leaves)));
        let note = Note { stance, number, before, receipts, body, starts };
        Ok((self.group()?.encrypt(&note.to_bytes())?, carries))
    }
}
