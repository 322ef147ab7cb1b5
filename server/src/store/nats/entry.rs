//! A frame as a JetStream message.

use async_nats::{HeaderMap, jetstream::message::StreamMessage};
use bytes::Bytes;

use super::{api::Message, streams::frame_subject};
use crate::{cursor::Cursor, room::Room};

const STAMP: &str = "Tamlink-Stamp";
const END: &str = "Tamlink-End";

/// Where a frame stands in its room. The default is the start of an empty one.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub(super) cursor: Cursor,
    /// The bytes that the room had taken in, up to and including this frame. JetStream keeps no
    /// size for a subject, but with this its oldest and newest messages give it.
    pub(super) end: u64,
}

impl Place {
    pub(super) fn read(sequence: u64, headers: &HeaderMap) -> Option<Self> {
        let number = |name| headers.get(name)?.as_str().parse().ok();
        Some(Self { cursor: Cursor { sequence, stamp: number(STAMP)? }, end: number(END)? })
    }
}

pub(super) struct Entry {
    pub(super) place: Place,
    pub(super) frame: Bytes,
}

impl Entry {
    pub(super) fn message(room: Room, frame: Bytes, stamp: u64, end: u64) -> Message {
        let mut headers = HeaderMap::new();
        headers.insert(STAMP, stamp.to_string());
        headers.insert(END, end.to_string());
        Message { subject: frame_subject(room), headers, payload: frame }
    }

    /// The bytes that the room had taken in before this frame.
    pub(super) fn start(&self) -> u64 {
        self.place.end.saturating_sub(self.frame.len() as u64)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("message {0} in the stream of frames was not written by a relay; delete it")]
pub(super) struct ForeignMessage(u64);

impl TryFrom<StreamMessage> for Entry {
    type Error = ForeignMessage;

    fn try_from(message: StreamMessage) -> Result<Self, Self::Error> {
        let place = Place::read(message.sequence, &message.headers);
        Ok(Self { place: place.ok_or(ForeignMessage(message.sequence))?, frame: message.payload })
    }
}
