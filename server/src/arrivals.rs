//! Wakes the readers of a room when it gains a frame.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use tokio::sync::watch;

use crate::room::Room;

/// Holds an entry for a room only while somebody watches it.
#[derive(Default)]
pub(crate) struct Arrivals(Mutex<HashMap<Room, watch::Sender<()>>>);

impl Arrivals {
    /// Starts watching. Do so before reading the store, or a frame could slip in between.
    pub(crate) fn watch(&self, room: Room) -> Watch<'_> {
        let receiver = self.rooms().entry(room).or_default().subscribe();
        Watch { arrivals: self, room, receiver: Some(receiver) }
    }

    /// Says that a new frame can be read in `room`.
    pub(crate) fn announce(&self, room: Room) {
        if let Some(sender) = self.rooms().get(&room) {
            sender.send_replace(());
        }
    }

    /// Says that any room may have gained a frame.
    #[cfg(feature = "nats")]
    pub(crate) fn announce_everywhere(&self) {
        self.rooms().values().for_each(|sender| sender.send_replace(()));
    }

    fn rooms(&self) -> MutexGuard<'_, HashMap<Room, watch::Sender<()>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Watch<'a> {
    arrivals: &'a Arrivals,
    room: Room,
    /// `None` only while dropping.
    receiver: Option<watch::Receiver<()>>,
}

impl Watch<'_> {
    /// Waits for an announcement made since the last call, or since the watch began.
    pub(crate) async fn arrival(&mut self) {
        if let Some(receiver) = &mut self.receiver {
            receiver.changed().await.expect("the sender outlives its receivers");
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        // Under the lock, so that of two watches that end together the second sees the first gone.
        let mut rooms = self.arrivals.rooms();
        self.receiver = None;
        if rooms.get(&self.room).is_some_and(watch::Sender::is_closed) {
            rooms.remove(&self.room);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_room_is_remembered_exactly_while_it_is_watched() {
        let (arrivals, room) = (Arrivals::default(), Room([1; 32]));
        let (first, mut second) = (arrivals.watch(room), arrivals.watch(room));
        drop(first);
        arrivals.announce(room);
        second.arrival().await;
        drop(second);
        assert!(arrivals.rooms().is_empty());
    }
}
