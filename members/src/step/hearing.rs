//! What a parcel does once it has counted.

use super::{Step, reposts::Asker};
use crate::{
    entry::{Journey, Text, What},
    error::Error,
    group::Opened,
    ledger::{Intent, Standing},
    note::{Body, Note, Stance},
    sieve::Counted,
};

/// Unreadable parcels are answered at most this often, or two branches would do it for ever.
const PUZZLED_EVERY: u64 = 3_600;

impl Step<'_> {
    /// Takes the next parcel in the relay's order.
    pub(crate) fn hear(&mut self, parcel: Counted) -> Result<(), Error> {
        if self.group.is_some() && self.tables.see(parcel.id.as_bytes())? {
            let epoch = self.epoch();
            self.apply(parcel)?;
            if self.epoch() != epoch {
                self.release_waiting()?;
            }
        }
        Ok(())
    }

    pub(super) fn apply(&mut self, parcel: Counted) -> Result<(), Error> {
        let now_at = self.epoch();
        let Some(envelope) = self.group()?.envelope(&parcel.bytes) else {
            return self.warn(What::Skipped);
        };
        let epoch = envelope.epoch;
        if epoch > now_at {
            self.suspect_expiry()?;
            self.wait(epoch, &parcel)?;
            self.ahead();
            let held = self.waiting(now_at..=now_at, usize::MAX)?;
            return if self.ledger.doubt.is_some() {
                self.confirm(held, &[parcel])
            } else {
                Ok(())
            };
        }
        if envelope.is_commit {
            return match (epoch == now_at, self.ledger.doubt.is_some()) {
                (true, true) => self.hold(parcel),
                (true, false) => self.take_commit(&parcel),
                (false, _) => {
                    self.rival(epoch);
                    Ok(())
                }
            };
        }
        if let Some(index) = self.ledger.outbox.find_parcel(&parcel.id) {
            return self.settle(index, parcel.journey);
        }
        if epoch < self.ledger.joined {
            return Ok(());
        }
        match self.group()?.open(envelope) {
            Opened::Note { from, bytes } => match Note::parse(&bytes) {
                Some(note) => self.take_note(from, epoch, note, parcel.journey),
                None => self.warn(What::Skipped),
            },
            Opened::Own => {
                // In doubt a roll call must go before any renewal, so it steps over that key.
                if epoch == now_at && self.ledger.doubt.is_some() {
                    self.group()?.encrypt(&[])?;
                }
                self.copied()
            }
            other if epoch < now_at => {
                self.asked_from(epoch, Asker::Unknown);
                self.unreadable_from(epoch, &other);
                Ok(())
            }
            other => self.unreadable(&other),
        }
    }

    /// A parcel of the current epoch has opened so, and is of no use.
    pub(super) fn unreadable(&mut self, opened: &Opened) -> Result<(), Error> {
        if matches!(opened, Opened::Foreign) {
            self.foreign();
            return Ok(());
        }
        self.puzzled();
        self.warn(What::Skipped)
    }

    /// Its sender may be a restored backup or on a lost branch, and learns most from an answer.
    /// Says whether it gets one.
    pub(super) fn puzzled(&mut self) -> bool {
        let is_due = self.since(self.ledger.outbox.last_puzzled) >= PUZZLED_EVERY;
        if is_due {
            self.ledger.outbox.last_puzzled = self.now();
            self.ledger.outbox.owed.answer = true;
        }
        is_due
    }

    /// Readers would drop this member's next messages as replays, and a thief may be reading.
    pub(super) fn copied(&mut self) -> Result<(), Error> {
        self.ledger.demand_renewal();
        self.ledger.own.is_copied = true;
        self.warn(What::Copied)
    }

    fn take_note(
        &mut self,
        from: String,
        epoch: u64,
        note: Note,
        journey: Journey,
    ) -> Result<(), Error> {
        let is_current = epoch == self.epoch();
        let is_call = note.stance == Stance::Calling;
        if !is_current {
            self.asked_from(epoch, if is_call { Asker::Calling } else { Asker::Member });
        }
        // Its author will find that it came too late, and send it again. Shown now, it could be
        // there before someone joins, and reach them all the same.
        let is_late = !is_current && note.stance == Stance::Sure && self.ledger.doubt.is_none();
        if is_late && matches!(note.body, Body::Text { .. }) {
            return Ok(());
        }
        // An old epoch's keys still open what a removed member writes, or a thief with a member's
        // old keys. An honest member who has moved on says it again in the new epoch.
        let peer = self.ledger.peers.get_mut(&from).filter(|it| !it.has_left && it.heard <= epoch);
        let Some(peer) = peer else { return Ok(()) };
        peer.heard = epoch;
        peer.has_left = matches!(note.body, Body::Leaving);

        self.ledger.invitations.retain(|it| it.won.is_none() || it.name != from);
        self.ledger.outbox.owed.answer |= is_call;
        if is_current {
            self.heard_in_doubt(&from, note.stance);
            self.on_this_side(&from);
        }
        self.take_receipts(&from, &note, is_current)?;
        self.find_gap(&from, epoch, &note)?;
        match note.body {
            Body::Text { mark, time, text } => {
                let number = note.number;
                self.ledger.received.entry(from.clone()).or_default().insert((number, number));
                self.ledger.outbox.owed.receipts.insert(from.clone());
                if self.tables.see(&[&mark[..], b":", from.as_bytes()].concat())? {
                    let text =
                        Text { from, text, ticket: None, number, mark, journey, readers: None };
                    self.record(time, What::Text(text))?;
                }
            }
            Body::Leaving => drop(self.record(self.now(), What::Left { name: from })?),
            Body::Nothing => {}
        }
        Ok(())
    }

    /// Goes, whether the others have been told or cannot be.
    pub(crate) fn leave(&mut self) -> Result<(), Error> {
        self.tell_of_last_texts()?;
        self.record(self.now(), What::Left { name: self.ledger.name.clone() })?;
        self.go(Standing::Left)
    }

    /// A note of this member's has counted.
    fn settle(&mut self, index: usize, journey: Journey) -> Result<(), Error> {
        let errand = self.ledger.outbox.errands.remove(index);
        let is_call = errand.posted.is_some_and(|posted| posted.carries.call);
        if let Some(doubt) = self.ledger.doubt.as_mut().filter(|_| is_call) {
            doubt.must_ask = false;
            if std::mem::take(&mut doubt.owes_last_call) {
                doubt.last_call = self.time.stamp;
            }
        }
        match errand.intent {
            Intent::Text { number, mark, text, again: false } => {
                self.ledger.own.counted = self.ledger.own.counted.max(number);
                let (from, ticket) = (self.ledger.name.clone(), Some(errand.ticket));
                let text = Text { from, text, ticket, number, mark, journey, readers: None };
                let serial = self.record(errand.time, What::Text(text))?;
                if self.ledger.doubt.is_some() {
                    self.sent_in_doubt(number, serial);
                }
            }
            Intent::Text { number, again: true, .. } if self.ledger.doubt.is_none() => {
                self.ledger.unsure.due.remove((number, number));
            }
            Intent::Leave => self.leave()?,
            _ => {}
        }
        Ok(())
    }
}
