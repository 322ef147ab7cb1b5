//! A program that drives a room file, one request to the relay at a time.

use std::time::SystemTime;

use tamlink_core::{Temperature, wire::Frame};

use super::Relay;
use crate::{Page, Room};

pub(super) struct Process {
    pub(super) room: Room,
    /// A copy that it has made, and that has not reached the relay yet.
    in_flight: Option<Frame>,
    /// Whether the relay has ever forgotten its cursor.
    pub(super) was_forgotten: bool,
}

impl Process {
    pub(super) fn new(room: Room) -> Self {
        Self { room, in_flight: None, was_forgotten: false }
    }

    /// Says whether it found anything to do.
    pub(super) fn step(&mut self, relay: &mut Relay, limit: usize, now: SystemTime) -> bool {
        if let Some(frame) = self.in_flight.take() {
            relay.post(frame);
            return true;
        }
        if self.read(relay, limit, now) {
            return true;
        }
        while let Some(cursor) = self.room.cursor_to_check().unwrap() {
            self.room.checked(&cursor, relay.holds(&cursor), now).unwrap();
            if relay.holds(&cursor) {
                break;
            }
        }
        let (post, noiseless) =
            (self.room.next_post(&[], now).unwrap(), Temperature::new(0.0).unwrap());
        self.in_flight = post.map(|post| post.frame(self.room.codec(), noiseless, &mut relay.rng));
        self.in_flight.is_some()
    }

    /// Takes one page. Says whether there may be more.
    pub(super) fn read(&mut self, relay: &Relay, limit: usize, now: SystemTime) -> bool {
        let Some(after) = self.room.cursor().unwrap() else { return false };
        let (frames, cursor, forgotten) = relay.page(&after, limit);
        self.room
            .take(&Page { after: &after, forgotten, frames: &frames, cursor: &cursor }, now)
            .unwrap();
        self.was_forgotten |= forgotten;
        cursor != after
    }
}
