//! A frame as a JetStream message.
//!
//! JetStream keeps no size for a subject, so each message carries running totals for its room. A
//! relay from before long frames writes the stamp and the end alone, and ignores the rest.

use std::time::Duration;

use async_nats::{HeaderMap, jetstream::message::StreamMessage};
use bytes::Bytes;

use super::{api::Message, streams::frame_subject};
use crate::{cursor::Cursor, room::Room, store::Keep};

const STAMP: &str = "Tamlink-Stamp";
const END: &str = "Tamlink-End";
const KEEP: &str = "Tamlink-Keep";
const LEDGER: &str = "Tamlink-Long";

/// Where a frame stands in its room. The default is the start of an empty one.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub(super) cursor: Cursor,
    pub(super) stored_at: Duration,
    pub(super) keep: Keep,
    /// The `weight` that the room had taken in, up to and including this frame.
    pub(super) end: u64,
    /// So much of `end` is known to have passed the retention. It is not stored, and saves a search.
    pub(super) aged: u64,
    pub(super) ledger: Ledger,
}

/// What a frame knows of the long frames up to and including itself.
#[derive(Clone, Copy)]
pub(super) enum Ledger {
    Known(Tally),
    /// A relay that keeps no tally wrote the frame with this number, so ask the frame before that.
    Before(u64),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// The bytes of all the long frames that the room had taken in.
    pub(super) end: u64,
    /// So many of them are known to be gone.
    pub(super) gone: u64,
    pub(super) has_evicted: bool,
}

/// What a frame adds to its room's `end`. A long one adds a byte, so that its eviction leaves a gap
/// between its neighbours' totals, whichever relay wrote them.
pub(super) fn weight(keep: Keep, frame: &[u8]) -> u64 {
    match keep {
        Keep::Short => frame.len() as u64,
        Keep::Long => 1,
    }
}

impl Place {
    pub(super) fn read(sequence: u64, stored_at: Duration, headers: &HeaderMap) -> Option<Self> {
        let number = |name| headers.get(name)?.as_str().parse().ok();
        let ledger = headers.get(LEDGER).and_then(|text| Ledger::read(text.as_str(), sequence));
        Some(Self {
            cursor: Cursor { sequence, stamp: number(STAMP)? },
            stored_at,
            keep: keep(headers),
            end: number(END)?,
            aged: 0,
            ledger: ledger.unwrap_or(Ledger::Before(sequence)),
        })
    }

    /// The message for a frame that is to stand here. `retention` is that of a short frame, in a
    /// stream that can keep frames long.
    pub(super) fn message(&self, room: Room, frame: Bytes, retention: Option<Duration>) -> Message {
        let mut headers = HeaderMap::new();
        headers.insert(STAMP, self.cursor.stamp.to_string());
        headers.insert(END, self.end.to_string());
        if let Some(retention) = retention {
            headers.insert(LEDGER, self.ledger.write());
            match self.keep {
                Keep::Long => headers.insert(KEEP, "long"),
                // Late, so that every relay counts the frames before it as old by then.
                Keep::Short => {
                    headers
                        .insert("Nats-TTL", (retention.as_millis().div_ceil(1000) + 1).to_string());
                }
            }
        }
        Message { subject: frame_subject(room), headers, payload: frame }
    }
}

impl Default for Ledger {
    fn default() -> Self {
        Self::Known(Tally::default())
    }
}

impl Ledger {
    fn read(text: &str, sequence: u64) -> Option<Self> {
        let numbers = text.split(' ').map(|number| number.parse().ok());
        match numbers.collect::<Option<Vec<u64>>>()?[..] {
            [end, gone, evicted] => {
                Some(Self::Known(Tally { end, gone, has_evicted: evicted != 0 }))
            }
            [earlier] if earlier < sequence => Some(Self::Before(earlier)),
            _ => None,
        }
    }

    fn write(self) -> String {
        match self {
            Self::Known(Tally { end, gone, has_evicted }) => {
                format!("{end} {gone} {}", u8::from(has_evicted))
            }
            Self::Before(sequence) => sequence.to_string(),
        }
    }
}

pub(super) fn keep(headers: &HeaderMap) -> Keep {
    if headers.get(KEEP).is_some() { Keep::Long } else { Keep::Short }
}

pub(super) fn stored_at(message: &StreamMessage) -> Duration {
    Duration::from_nanos(message.time.unix_timestamp_nanos().try_into().unwrap_or_default())
}

pub(super) struct Entry {
    pub(super) place: Place,
    pub(super) frame: Bytes,
}

impl Entry {
    pub(super) fn sequence(&self) -> u64 {
        self.place.cursor.sequence
    }

    /// The room's `end` before this frame.
    pub(super) fn start(&self) -> u64 {
        self.place.end.saturating_sub(weight(self.place.keep, &self.frame))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("message {0} in the stream of frames was not written by a relay; delete it")]
pub(super) struct ForeignMessage(u64);

impl TryFrom<StreamMessage> for Entry {
    type Error = ForeignMessage;

    fn try_from(message: StreamMessage) -> Result<Self, Self::Error> {
        let place = Place::read(message.sequence, stored_at(&message), &message.headers);
        Ok(Self { place: place.ok_or(ForeignMessage(message.sequence))?, frame: message.payload })
    }
}
