//! Finding frames. The server gives a subject's newest message, or its first from a sequence number
//! on, and each costs a round trip. So all else is found by bisection.

use async_nats::jetstream::message::StreamMessage;

use super::{
    api::Api,
    entry::{self, Entry, Ledger, Place, Tally},
    heads::Heads,
    lookout::Look,
    setback::Setback,
    streams::{ALL_FRAMES, FRAMES, frame_subject},
};
use crate::{cursor::Cursor, room::Room, store::Keep};

/// One room's frames.
#[derive(Clone, Copy)]
pub(super) struct Log<'a> {
    pub(super) api: &'a Api,
    pub(super) heads: &'a Heads,
    pub(super) look: &'a Look,
    pub(super) room: Room,
}

/// Each holds for no frame up to some point, and for every frame after it.
#[derive(Clone, Copy)]
enum Sought {
    NotOld,
    /// The frame's tally has passed this many bytes.
    TallyPast(u64),
    Either(u64),
}

impl Log<'_> {
    pub(super) fn is_old(&self, place: &Place) -> bool {
        self.look.is_old(place.cursor.sequence, place.stored_at)
    }

    pub(super) async fn newest(&self) -> Result<Place, Setback> {
        let message = self.api.newest(FRAMES, &frame_subject(self.room)).await?;
        Ok(parse(message)?.map(|entry| entry.place).unwrap_or_default())
    }

    pub(super) async fn first_from(&self, sequence: u64) -> Result<Option<Entry>, Setback> {
        parse(self.api.first_from(FRAMES, &frame_subject(self.room), sequence).await?)
    }

    /// The very frame that `cursor` names.
    pub(super) async fn find(&self, cursor: Cursor) -> Result<Option<Place>, Setback> {
        if cursor == Cursor::START {
            return Ok(None);
        }
        let place = self.first_from(cursor.sequence).await?.map(|entry| entry.place);
        Ok(place.filter(|place| place.cursor == cursor))
    }

    pub(super) async fn first_not_old(&self, from: u64) -> Result<Option<Entry>, Setback> {
        self.search_room(from, Sought::NotOld).await
    }

    /// Skips the short frames that have passed the retention, and have yet to be removed.
    pub(super) async fn first_kept(&self, from: u64) -> Result<Option<Entry>, Setback> {
        let mut found = self.first_from(from).await?;
        while let Some(Entry { place, .. }) = found
            && place.keep == Keep::Short
            && self.is_old(&place)
        {
            let sought = Sought::Either(self.tally(place.ledger).await?.end);
            found = self.search_room(place.cursor.sequence + 1, sought).await?;
        }
        Ok(found)
    }

    /// The first long frame from `from` on. None that is stored lies within the room's first `gone`
    /// bytes of long frames. Also gives the bytes that came before it.
    pub(super) async fn first_long(
        &self,
        mut from: u64,
        mut gone: u64,
    ) -> Result<Option<(Entry, u64)>, Setback> {
        while let Some(entry) = self.search_room(from, Sought::TallyPast(gone)).await? {
            (from, gone) = (entry.sequence() + 1, self.tally(entry.place.ledger).await?.end);
            if entry.place.keep == Keep::Long {
                let start = gone.saturating_sub(entry.frame.len() as u64);
                return Ok(Some((entry, start)));
            }
        }
        Ok(None)
    }

    /// Whether the frame with this number, in whichever room, seems to have been removed by age.
    pub(super) async fn has_expired(&self, sequence: u64) -> Result<bool, Setback> {
        match self.api.first_from(FRAMES, ALL_FRAMES, sequence).await? {
            Some(next) if next.sequence == sequence => return Ok(false),
            Some(next) if self.is_sought(&next, Sought::NotOld).await? => {}
            Some(_) => return Ok(true),
            None if self.api.info(FRAMES).await?.state.last_seq < sequence => return Ok(false),
            None => {}
        }
        let first = self.search(ALL_FRAMES, 1, Sought::NotOld).await?;
        Ok(first.is_none_or(|first| first.sequence > sequence))
    }

    /// Goes back through the frames that carry no tally. They may be too many for one request, so
    /// the next one skips the stretch that this one has covered.
    pub(super) async fn tally(&self, mut ledger: Ledger) -> Result<Tally, Setback> {
        let origin = match ledger {
            Ledger::Known(tally) => return Ok(tally),
            Ledger::Before(sequence) => sequence,
        };
        let floor = self.look.terms.long_after().unwrap_or(u64::MAX);
        let covered = self.heads.untallied(self.room);
        loop {
            let before = match ledger {
                Ledger::Known(tally) => return Ok(tally),
                Ledger::Before(sequence) if covered.contains(&sequence) => *covered.start(),
                Ledger::Before(sequence) => sequence,
            };
            self.heads.set_untallied(self.room, before..=origin);
            let previous = self.last_between(floor, before).await?;
            ledger = previous.map(|entry| entry.place.ledger).unwrap_or_default();
        }
    }

    /// The last frame whose number is above `floor` and below `before`.
    async fn last_between(&self, floor: u64, before: u64) -> Result<Option<Entry>, Setback> {
        let (mut low, mut high, mut stride, mut found) = (floor.saturating_add(1), before, 0, None);
        while low < high {
            let probe = high - 1 - stride.min((high - low) / 2);
            match self.first_from(probe).await? {
                Some(entry) if entry.sequence() < before => {
                    (low, found) = (entry.sequence() + 1, Some(entry));
                }
                _ => (high, stride) = (probe, stride.saturating_mul(2) | 1),
            }
        }
        Ok(found)
    }

    async fn search_room(&self, from: u64, sought: Sought) -> Result<Option<Entry>, Setback> {
        parse(self.search(&frame_subject(self.room), from, sought).await?)
    }

    /// The strides double until one goes too far, so a frame close by is found in few steps.
    async fn search(
        &self,
        subject: &str,
        from: u64,
        sought: Sought,
    ) -> Result<Option<StreamMessage>, Setback> {
        // `found` is the first frame from `high` on, and none before `low` is sought.
        let (mut low, mut high, mut stride, mut found) = (from, u64::MAX, 0, None);
        while low < high {
            let probe = low + stride.min((high - low) / 2);
            match self.api.first_from(FRAMES, subject, probe).await? {
                Some(message) if !self.is_sought(&message, sought).await? => {
                    (low, stride) = (message.sequence + 1, stride.saturating_mul(2) | 1);
                    // A frame has aged, or arrived, during the search.
                    if low > high {
                        (high, found) = (u64::MAX, None);
                    }
                }
                message => (high, found) = (probe, message),
            }
        }
        Ok(found)
    }

    async fn is_sought(&self, message: &StreamMessage, sought: Sought) -> Result<bool, Setback> {
        let is_old = self.look.is_old(message.sequence, entry::stored_at(message));
        match sought {
            Sought::NotOld => Ok(!is_old),
            Sought::Either(_) if !is_old => Ok(true),
            Sought::TallyPast(bytes) | Sought::Either(bytes) => {
                let ledger = Entry::try_from(message.clone())?.place.ledger;
                Ok(self.tally(ledger).await?.end > bytes)
            }
        }
    }
}

fn parse(message: Option<StreamMessage>) -> Result<Option<Entry>, Setback> {
    Ok(message.map(Entry::try_from).transpose()?)
}
