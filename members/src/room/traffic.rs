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

/// Something of which a copy is to be posted.
pub struct Post {
    ticket: Ticket,
    parcel: Parcel,
    is_commit: bool,
}

impl Post {
    /// The same for every copy, even if it has had to be encrypted again.
    pub fn ticket(&self) -> Ticket {
        self.ticket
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

    /// Takes a page, unless another process has moved the cursor since. Gives the copies so far of
    /// the last parcel in it, for display.
    pub fn take(&mut self, page: &Page, now: SystemTime) -> Result<Option<Vec<Frame>>, Error> {
        let (mut rest, mut latest, mut is_first) = (page.frames, None, true);
        loop {
            let afresh = page.forgotten && is_first;
            let (batch, mut sieve) = self.view(|tables, _| {
                let batch = rest.split_off(..Sieve::batch(tables, rest)?.min(rest.len()));
                let batch = batch.unwrap_or_default();
                Ok((batch, Sieve::load(tables, batch, afresh)?))
            })?;
            sieve.sift(&self.codec, &*self.reader);
            latest = sieve.latest().or(latest);
            let is_ours = self.step(now, |step| {
                if step.ledger.cursor != page.after || step.group.is_none() {
                    return Ok(false);
                }
                // A newcomer whose own addition has gone may have missed more.
                let is_lost =
                    page.after == START && page.frames.is_empty() && step.ledger.doubt.is_none();
                if afresh || is_lost {
                    step.forgotten()?;
                }
                let start = if page.forgotten { START } else { page.after };
                step.page = (start.to_owned(), page.cursor.to_owned());
                step.score_reposts(batch)?;
                sieve.store(step.tables)?.into_iter().try_for_each(|parcel| step.hear(parcel))?;
                // Taken in parts and cut off, a page is read again, and its copies are known.
                if rest.is_empty() {
                    page.cursor.clone_into(&mut step.ledger.cursor);
                }
                if page.frames.is_empty() && page.cursor == page.after {
                    step.weigh_doubt()?;
                }
                Ok(true)
            })?;
            if rest.is_empty() || !is_ours {
                return Ok(latest);
            }
            is_first = false;
        }
    }

    /// A cursor at which someone may still need a commit. Ask the relay whether it holds that, and
    /// tell [`Self::checked`], until one is held.
    pub fn cursor_to_check(&mut self) -> Result<Option<String>, Error> {
        self.view(|_, state| Ok(state.ledger.cursor_to_check().map(str::to_owned)))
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
        Ok(next.map(|(ticket, bytes, is_commit)| Post {
            ticket,
            parcel: sieve::parcel(&bytes),
            is_commit,
        }))
    }
}
