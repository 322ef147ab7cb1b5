//! A frame as a JetStream message.

use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use bytes::Bytes;

use crate::cursor::Cursor;

const STAMP: &str = "Tamlink-Stamp";
const END: &str = "Tamlink-End";

pub(super) struct Entry {
    pub(super) cursor: Cursor,
    /// The bytes that the room had taken in, up to and including this frame. JetStream keeps no
    /// size for a subject, but with this its oldest and newest messages give it.
    pub(super) end: u64,
    pub(super) frame: Bytes,
}

impl Entry {
    pub(super) fn message(frame: Bytes, stamp: u64, end: u64) -> PublishMessage {
        PublishMessage::build()
            .payload(frame)
            .header(STAMP, stamp.to_string())
            .header(END, end.to_string())
    }

    /// The bytes that the room had taken in before this frame.
    pub(super) fn start(&self) -> u64 {
        self.end.saturating_sub(self.frame.len() as u64)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("message {0} in the stream of frames was not written by a relay; delete it")]
pub(super) struct ForeignMessage(u64);

impl TryFrom<StreamMessage> for Entry {
    type Error = ForeignMessage;

    fn try_from(message: StreamMessage) -> Result<Self, Self::Error> {
        let sequence = message.sequence;
        let number = |name| {
            let value = message.headers.get(name).and_then(|value| value.as_str().parse().ok());
            value.ok_or(ForeignMessage(sequence))
        };
        let cursor = Cursor { sequence, stamp: number(STAMP)? };
        Ok(Self { cursor, end: number(END)?, frame: message.payload })
    }
}
