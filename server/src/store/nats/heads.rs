//! Each room's newest frame, as this relay last heard. It may be stale, which costs only time: the
//! server refuses a frame that is built on another than the newest.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::entry::Place;
use crate::room::Room;

/// More than the default `--max-rooms`. Rooms that share a slot displace each other.
const SLOTS: usize = 1 << 14;

pub(super) struct Heads(Box<[Slot]>);

#[derive(Default)]
struct Slot {
    turn: tokio::sync::Mutex<()>,
    head: Mutex<Option<(Room, Place)>>,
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

    /// For when the stream has been replaced, and gives its numbers to other frames.
    pub(super) fn forget(&self) {
        self.0.iter().for_each(|slot| *slot.head() = None);
    }

    fn slot(&self, room: Room) -> &Slot {
        &self.0[usize::from(u16::from_le_bytes([room.0[0], room.0[1]])) % SLOTS]
    }
}

impl Slot {
    fn head(&self) -> MutexGuard<'_, Option<(Room, Place)>> {
        self.head.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
