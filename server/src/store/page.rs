//! One reply's worth of frames, and what it tells a reader about those that are gone.

use super::Keep;
use crate::{cursor::Cursor, generation::Generation};

/// What a reader asks for, with its cursors as they were issued.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub(crate) after: Cursor,
    /// The last long frame that the reader has seen. Only with one does it see old frames.
    pub(crate) anchor: Option<Cursor>,
    pub(crate) max_frames: usize,
    pub(crate) max_bytes: u64,
}

/// Where a page begins, and why. The cursors are the store's own.
#[derive(Clone, Copy)]
pub(super) enum Opening {
    /// At the room's start, as asked.
    Start { has_evicted: bool },
    /// After the reader's cursor, which is not old.
    Held(Cursor),
    /// After a long frame: the reader's cursor if that is old, or its anchor if that has expired.
    Bridged(Cursor),
    /// At the room's start, since the cursor has expired and the anchor is gone.
    Expired,
    /// At the room's start, since the store knows nothing of the cursor.
    Unknown,
}

impl Opening {
    pub(super) fn position(self) -> Cursor {
        match self {
            Self::Held(cursor) | Self::Bridged(cursor) => cursor,
            Self::Start { .. } | Self::Expired | Self::Unknown => Cursor::START,
        }
    }
}

/// What a page needs to know of a frame.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    /// The store's own.
    pub(super) cursor: Cursor,
    pub(super) keep: Keep,
    pub(super) is_old: bool,
    /// A long frame was evicted from between this frame and the one before.
    pub(super) follows_hole: bool,
}

/// Frames are stored as JSON, so a page joins them into the reply without parsing them.
pub(crate) struct Page {
    reading: Reading,
    generation: Generation,
    opening: Opening,
    joined: Vec<u8>,
    frames: usize,
    first: Option<Offer>,
    position: Cursor,
    newest_long: Option<Cursor>,
}

impl Page {
    pub(super) fn new(reading: Reading, generation: Generation, opening: Opening) -> Self {
        let position = opening.position();
        let (joined, first, newest_long) = (br#"{"frames":["#.to_vec(), None, None);
        Self { reading, generation, opening, joined, frames: 0, first, position, newest_long }
    }

    /// Adds a frame if it belongs here, as the first always does. Says whether to offer another.
    pub(super) fn offer(&mut self, offer: Offer, frame: &[u8]) -> bool {
        let is_anchored = self.reading.anchor.is_some();
        // More than the comma and the closing fields take.
        let trailer = if is_anchored { 192 } else { 64 };

        if let Some(first) = self.first {
            // What the reply says of the page must hold for all of its frames.
            let differs = is_anchored && (offer.follows_hole || offer.is_old != first.is_old);
            let bytes = (self.joined.len() + frame.len() + trailer) as u64;
            if differs || bytes > self.reading.max_bytes {
                return false;
            }
            self.joined.push(b',');
        }
        self.joined.reserve(frame.len() + trailer);
        self.joined.extend_from_slice(frame);
        self.frames += 1;
        self.first.get_or_insert(offer);
        self.position = offer.cursor;
        if offer.keep == Keep::Long {
            self.newest_long = Some(offer.cursor);
        }
        self.frames < self.reading.max_frames
    }

    pub(crate) fn frames(&self) -> usize {
        self.frames
    }

    /// The store's own cursor of the frame that the next offer must follow.
    pub(super) fn position(&self) -> Cursor {
        self.position
    }

    /// Where the next page begins.
    pub(crate) fn cursor(&self) -> Cursor {
        self.generation.issue(self.position)
    }

    /// `keeps_long` is whether the store can keep frames long.
    pub(crate) fn into_json(mut self, keeps_long: bool) -> Vec<u8> {
        let mut fields = format!(r#"],"cursor":"{}""#, self.cursor());
        if let Some(anchor) = self.reading.anchor {
            if keeps_long {
                fields += &format!(r#","anchor":"{}""#, self.next_anchor(anchor));
            }
            let (place, intact) = self.verdict();
            fields += &format!(r#","place":"{place}","intact":{intact}"#);
            if self.generation.redeem(self.reading.after).is_none() {
                fields += r#","restored":true"#;
            }
        }
        self.joined.extend_from_slice(fields.as_bytes());
        self.joined.push(b'}');
        self.joined
    }

    fn next_anchor(&self, given: Cursor) -> Cursor {
        match (self.newest_long, self.opening) {
            (Some(newest), _) => self.generation.issue(newest),
            (None, Opening::Expired | Opening::Unknown) => Cursor::START,
            (None, _) => given,
        }
    }

    /// What has become of the reader's cursor, and whether it is known to miss no long frame.
    fn verdict(&self) -> (&'static str, bool) {
        let is_whole = self.first.is_none_or(|first| !first.follows_hole);
        let is_old = self.first.is_some_and(|first| first.is_old);
        match self.opening {
            Opening::Start { .. } if is_old => ("expired", false),
            Opening::Start { has_evicted } => ("held", !has_evicted),
            Opening::Held(_) => ("held", is_whole),
            Opening::Bridged(_) => ("expired", is_whole),
            Opening::Expired => ("expired", false),
            Opening::Unknown => ("unknown", false),
        }
    }
}
