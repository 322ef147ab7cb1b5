//! A program that drives a room file, one request to the relay at a time.

use std::time::SystemTime;

use tamlink_core::{Temperature, wire::Frame};

use super::Relay;
use crate::{Error, Loss, Page, Post, Room, Ticket};

pub(super) struct Process {
    pub(super) room: Room,
    /// It does as the first release did: it posts nothing long, and gives the relay no anchor.
    is_plain: bool,
    /// A copy that it has made, and that has not reached the relay yet.
    in_flight: Option<(Post, Frame)>,
    /// What a full room has refused.
    refused: Vec<Ticket>,
    /// Whether the relay has ever lost anything after its cursor.
    pub(super) was_forgotten: bool,
}

impl Process {
    pub(super) fn new(room: Room, is_plain: bool) -> Self {
        Self { room, is_plain, in_flight: None, refused: Vec::new(), was_forgotten: false }
    }

    /// Says whether it found anything to do.
    pub(super) fn step(&mut self, relay: &mut Relay, limit: usize, now: SystemTime) -> bool {
        self.try_step(relay, limit, now).unwrap()
    }

    /// Takes one page. Says whether there may be more.
    pub(super) fn read(&mut self, relay: &Relay, limit: usize, now: SystemTime) -> bool {
        self.try_read(relay, limit, now).unwrap()
    }

    pub(super) fn try_step(
        &mut self,
        relay: &mut Relay,
        limit: usize,
        now: SystemTime,
    ) -> Result<bool, Error> {
        if let Some((post, frame)) = self.in_flight.take() {
            let is_long = post.is_long() || relay.is_full && post.is_urgent();
            if !relay.try_post(frame, is_long && !self.is_plain) {
                self.refused.push(post.ticket());
            }
            return Ok(true);
        }
        if self.try_read(relay, limit, now)? {
            return Ok(true);
        }
        while let Some(cursor) = self.room.cursor_to_check()? {
            self.room.checked(&cursor, relay.holds(&cursor), now)?;
            if relay.holds(&cursor) {
                break;
            }
        }
        self.refused.retain(|_| relay.is_full);
        self.in_flight = self.room.next_post(&self.refused, now)?.map(|post| {
            let frame =
                post.frame(self.room.codec(), Temperature::new(0.0).unwrap(), &mut relay.rng);
            (post, frame)
        });
        Ok(self.in_flight.is_some())
    }

    fn try_read(&mut self, relay: &Relay, limit: usize, now: SystemTime) -> Result<bool, Error> {
        let Some(after) = self.room.cursor()? else { return Ok(false) };
        let anchor = self.room.anchor()?;
        let reply = relay.page(&after, (!self.is_plain).then_some(&anchor), limit);
        let (forgotten, frames, cursor) = (reply.forgotten, &reply.frames, &reply.cursor);
        self.room.take_with(
            &Page { after: &after, forgotten, frames, cursor },
            &reply.remarks,
            now,
        )?;
        self.was_forgotten |= forgotten || reply.remarks.loss != Loss::Nothing;
        Ok(*cursor != after)
    }
}
