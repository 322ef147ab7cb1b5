//! The names of the two streams, and of their subjects.

use crate::room::Room;

pub(super) const FRAMES: &str = "TAMLINK_FRAMES";
pub(super) const CHANNELS: &str = "TAMLINK_CHANNELS";
pub(super) const ALL_FRAMES: &str = "tamlink.frames.*";
/// The server repeats each frame's headers here once it has stored the frame.
pub(super) const NOTICES: &str = "tamlink.stored.*";

pub(super) fn frame_subject(room: Room) -> String {
    format!("tamlink.frames.{}", hex::encode(room.0))
}

pub(super) fn channel_subject(room: Room) -> String {
    format!("tamlink.channels.{}", hex::encode(room.0))
}

/// The room that any of our subjects is about.
pub(super) fn room_of(subject: &str) -> Option<Room> {
    hex::FromHex::from_hex(subject.rsplit('.').next()?).ok().map(Room)
}
