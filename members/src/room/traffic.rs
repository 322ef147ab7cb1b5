//! Frames from the relay, and frames for it.

use std::time::SystemTime;

use rand_core::Rng;
use tamlink_core::{Parcel, ParcelCodec, Temperature, wire::Frame};

use super::Room;
use crate::{
    entry::Ticket,
    error::Error,
    ledger::START,
    sieve::{self, Sieve},
    step::{Loss, Outgoing, Stretch},
};

/// One reply of the relay's.
pub struct Page<'a> {
    /// The cursor that was asked for.
    pub after: &'a str,
    /// Whether the relay has forgotten that, and answered from the room's start.
    pub forgotten: bool,
    /// Its frames, in order.
    pub frames: &'a [Frame],
    /// The cursor after them.
    pub cursor: &'a str,
}

/// What a relay says of a [`Page`], if it was given [`Room::anchor`] too.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Remarks {
    /// The time by its clock.
    pub date: Option<SystemTime>,
    /// The cursor of the newest long frame so far. `None` if it keeps no frame long.
    pub anchor: Option<String>,
    /// What it may have lost.
    pub loss: Loss,
}

/// Something of which a copy is to be posted.
pub struct Post {
    ticket: Ticket,
    parcel: Parcel,
    is_commit: bool,
    is_long: bool,
    is_urgent: bool,
}

impl Post {
    /// The same for every copy, even if it has had to be encrypted again.
    pub fn ticket(&self) -> Ticket {
        self.ticket
    }

    /// Whether to ask the relay to keep it long. A text never is.
    pub fn is_long(&self) -> bool {
        self.is_long
    }

    /// Whether to ask for that if the room is full, as a change may be waiting for it.
    pub fn is_urgent(&self) -> bool {
        self.is_urgent
    }

    /// One copy. A commit has no encoding noise, whatever `t_enc` is.
    pub fn frame(&self, codec: &ParcelCodec, t_enc: Temperature, noise: &mut impl Rng) -> Frame {
        if self.is_commit {
            codec.encode(&self.parcel)
        } else {
            codec.encode_at(&self.parcel, t_enc, noise)
        }
    }
}

impl Room {
    /// Where to read the relay from. `None` once this member is out of the room.
    pub fn cursor(&mut self) -> Result<Option<String>, Error> {
        self.view(|_, state| Ok(state.group.as_ref().map(|_| state.ledger.cursor.clone())))
    }

    /// The cursor of the newest long frame that has been read, from which an expired place goes on.
    pub fn anchor(&mut self) -> Result<String, Error> {
        self.view(|_, state| Ok(state.ledger.anchor().to_owned()))
    }

    /// Takes a page, unless another process has moved the cursor since. Gives the copies so far of
    /// the last parcel in it, for display.
    pub fn take(&mut self, page: &Page, now: SystemTime) -> Result<Option<Vec<Frame>>, Error> {
        self.take_with(page, &Remarks::default(), now)
    }

    /// The same, for a driver that heeds [`Post::is_long`].
    pub fn take_with(
        &mut self,
        page: &Page,
        remarks: &Remarks,
        now: SystemTime,
    ) -> Result<Option<Vec<Frame>>, Error> {
        let (mut rest, mut latest, mut is_first) = (page.frames, None, true);
        let (is_end, may_be_backup) =
            (page.frames.is_empty() && page.cursor == page.after, !self.has_caught_up);
        loop {
            let afresh = page.forgotten && is_first;
            let (batch, mut sieve) = self.view(|tables, _| {
                let batch = rest.split_off(..Sieve::batch(tables, rest)?.min(rest.len()));
                let batch = batch.unwrap_or_default();
                Ok((batch, Sieve::load(tables, batch, afresh)?))
            })?;
            sieve.sift(&self.codec, &*self.reader);
            latest = sieve.latest().or(latest);
            let is_ours = self.witnessed_step(now, remarks.date, |step| {
                if step.ledger.cursor != page.after || step.group.is_none() {
                    return Ok(false);
                }
                // A newcomer whose own addition has gone may have missed more.
                let is_lost = page.after == START && is_end && step.ledger.doubt.is_none();
                let loss = match remarks.loss {
                    Loss::Nothing | Loss::Short if page.forgotten || is_lost => Loss::Anything,
                    loss => loss,
                };
                let start = if page.forgotten { START } else { page.after }.to_owned();
                step.page = Stretch { start, end: page.cursor.to_owned(), loss };
                step.ledger.relay_keeps_long = remarks.anchor.is_some();
                if is_first {
                    step.take_loss(afresh || is_lost)?;
                    // What is lost may include the notes of this file's later self.
                    let has_readers = step.ledger.present().next().is_some();
                    if loss != Loss::Nothing && may_be_backup && has_readers {
                        step.ledger.demand_renewal();
                    }
                }
                step.score_reposts(batch)?;
                sieve.store(step.tables)?.into_iter().try_for_each(|parcel| step.hear(parcel))?;
                // Taken in parts and cut off, a page is read again, and its copies are known.
                if rest.is_empty() {
                    page.cursor.clone_into(&mut step.ledger.cursor);
                    step.take_anchor(remarks.anchor.as_deref());
                }
                if is_end {
                    step.weigh()?;
                }
                Ok(true)
            })?;
            if rest.is_empty() || !is_ours {
                self.has_caught_up |= is_end && is_ours;
                return Ok(latest);
            }
            is_first = false;
        }
    }

    /// A cursor at which someone may still need a commit. Ask the relay whether it holds that, and
    /// tell [`Self::checked`], until one is held.
    pub fn cursor_to_check(&mut self) -> Result<Option<String>, Error> {
        self.view(|_, state| {
            Ok(state.ledger.cursor_to_check(state.group.as_ref()).map(str::to_owned))
        })
    }

    /// Takes the relay's answer about [`Self::cursor_to_check`].
    pub fn checked(&mut self, cursor: &str, is_held: bool, now: SystemTime) -> Result<(), Error> {
        self.step(now, |step| {
            step.checked(cursor, is_held);
            Ok(())
        })
    }

    /// What to post a copy of, leaving out `skip`. Call it only with the relay read to its end, or
    /// it may encrypt for a member who has been removed.
    pub fn next_post(&mut self, skip: &[Ticket], now: SystemTime) -> Result<Option<Post>, Error> {
        let next = self.step(now, |step| step.next_post(skip))?;
        Ok(next.map(|Outgoing { ticket, bytes, is_commit, is_long, is_urgent }| Post {
            ticket,
            parcel: sieve::parcel(&bytes),
            is_commit,
            is_long,
            is_urgent,
        }))
    }
}
