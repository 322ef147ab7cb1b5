//! Each room's newest frame, as this relay last heard. It may be stale, which costs only time: the
//! server refuses a frame that is built on another than the newest.

use std::{
    ops::RangeInclusive,
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::entry::Place;
use crate::room::Room;

/// More than the default `--max-rooms`. Rooms that share a slot displace each other.
const SLOTS: usize = 1 << 14;

pub(super) struct Heads(Box<[Slot]>);

#[derive(Default)]
struct Slot {
    turn: tokio::sync::Mutex<()>,
    head: Mutex<Option<(Room, Place)>>,
    untallied: Mutex<Option<(Room, RangeInclusive<u64>)>>,
}

impl Heads {
    pub(super) fn new() -> Self {
        Self((0..SLOTS).map(|_| Slot::default()).collect())
    }

    /// Posts to a room take turns within one relay, since of those that race only one can win.
    pub(super) async fn turn(&self, room: Room) -> tokio::sync::MutexGuard<'_, ()> {
        self.slot(room).turn.lock().await
    }

    pub(super) fn get(&self, room: Room) -> Option<Place> {
        self.slot(room).head().filter(|&(owner, _)| owner == room).map(|(_, head)| head)
    }

    /// For a frame that this relay has just stored.
    pub(super) fn set(&self, room: Room, head: Place) {
        *self.slot(room).head() = Some((room, head));
    }

    /// For news of a frame, which may come after that of a later one.
    pub(super) fn advance(&self, room: Room, head: Place) {
        let mut known = self.slot(room).head();
        if known.is_none_or(|(_, known)| known.cursor.sequence < head.cursor.sequence) {
            *known = Some((room, head));
        }
    }

    /// Sequence numbers before which the room has the same tally as before the first of them.
    pub(super) fn untallied(&self, room: Room) -> RangeInclusive<u64> {
        let known = self.slot(room).untallied().clone();
        known.filter(|(owner, _)| *owner == room).map_or(0..=0, |(_, stretch)| stretch)
    }

    pub(super) fn set_untallied(&self, room: Room, stretch: RangeInclusive<u64>) {
        *self.slot(room).untallied() = Some((room, stretch));
    }

    /// For when the stream has been replaced, and gives its numbers to other frames.
    pub(super) fn forget(&self) {
        for slot in &self.0 {
            *slot.head() = None;
            *slot.untallied() = None;
        }
    }

    fn slot(&self, room: Room) -> &Slot {
        &self.0[usize::from(u16::from_le_bytes([room.0[0], room.0[1]])) % SLOTS]
    }
}

impl Slot {
    fn head(&self) -> MutexGuard<'_, Option<(Room, Place)>> {
        self.head.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn untallied(&self) -> MutexGuard<'_, Option<(Room, RangeInclusive<u64>)>> {
        self.untallied.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
