//! Appending to a room, and reading it.
//!
//! A frame is published on the condition that the room's newest frame is still the one that the
//! relay knows, which makes a retry safe and the room's quota exact.

use std::{sync::Arc, time::Duration};

use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use bytes::Bytes;
use tokio::{
    sync::{Mutex, Semaphore},
    time::{Instant, timeout_at},
};

use super::{
    api::{Api, REQUEST_TIMEOUT},
    batches::Batches,
    entry::{Entry, Place},
    heads::Heads,
    health::Health,
    setback::{PATIENCE, Setback, persist},
    streams::{FRAMES, frame_subject},
};
use crate::{
    cursor::Cursor,
    generation::Generation,
    limits::Quota,
    refusal::Refusal,
    room::Room,
    store::{
        Keep, Page, Reading,
        page::{Offer, Opening},
    },
};

/// Each frame costs a round trip, so a distant cluster gives shorter pages and not timeouts.
const PAGE_TIME: Duration = Duration::from_secs(1);
/// NATS drops a connection on which too much data is pending.
const CONCURRENT_PAGES: usize = 16;

pub(super) struct Frames {
    api: Api,
    quota: Quota,
    heads: Arc<Heads>,
    batches: Batches,
    health: Arc<Health>,
    pages: Semaphore,
}

/// One frame, through all its tries.
struct Post {
    room: Room,
    frame: Bytes,
    stamp: u64,
    /// The head that the last try built on. A frame can land only right after that head, so one
    /// look tells whether the try succeeded unseen.
    tried_after: Option<Cursor>,
}

impl Frames {
    pub(super) fn new(
        api: Api,
        quota: Quota,
        heads: Arc<Heads>,
        batches: Batches,
        health: Arc<Health>,
    ) -> Self {
        Self { api, quota, heads, batches, health, pages: Semaphore::new(CONCURRENT_PAGES) }
    }

    /// `held` comes off the patience, down to the time for one try.
    pub(super) async fn append(
        &self,
        room: Room,
        frame: Bytes,
        held: Duration,
    ) -> Result<Cursor, Refusal> {
        let deadline = Instant::now() + PATIENCE.saturating_sub(held).max(REQUEST_TIMEOUT);
        let turn = timeout_at(deadline, self.heads.turn(room)).await;
        let _turn = turn.map_err(|_| Refusal::Unavailable)?;
        let post =
            Mutex::new(Post { room, frame, stamp: Cursor::fresh_stamp(), tried_after: None });
        persist(deadline - Instant::now(), || async {
            self.try_append(&mut *post.lock().await).await
        })
        .await
    }

    pub(super) async fn head(&self, room: Room) -> Result<Cursor, Setback> {
        Ok(self.newest(room).await?.cursor)
    }

    pub(super) async fn read(&self, room: Room, reading: Reading) -> Result<Page, Setback> {
        let _permit = self.pages.acquire().await?;
        let deadline = Instant::now() + PAGE_TIME;
        let after = reading.after;
        let known = after != Cursor::START
            && self
                .first_from(room, after.sequence)
                .await?
                .is_some_and(|e| e.place.cursor == after);

        let opening = match after {
            Cursor::START => Opening::Start { has_evicted: false },
            _ if known => Opening::Held(after),
            _ => Opening::Unknown,
        };
        let offer =
            |cursor| Offer { cursor, keep: Keep::Short, is_old: false, follows_hole: false };
        let mut page = Page::new(reading, Generation::default(), opening);
        while let Some(entry) = self.first_from(room, page.position().sequence + 1).await?
            && page.offer(offer(entry.place.cursor), &entry.frame)
            && Instant::now() < deadline
        {}
        Ok(page)
    }

    async fn try_append(&self, post: &mut Post) -> Result<Cursor, Setback> {
        self.health.admit()?;
        let (room, size) = (post.room, post.frame.len() as u64);
        // Only a fresh look may refuse the frame, or judge an earlier try.
        if let Some(head) = self.heads.get(room).filter(|_| post.tried_after.is_none())
            && self.fits(room, head, size).await?
        {
            return self.publish(post, head).await;
        }

        let head = self.newest(room).await?;
        if let Some(earlier) = post.tried_after.filter(|&earlier| earlier != head.cursor)
            && let Some(next) = self.first_from(room, earlier.sequence + 1).await?
            && next.place.cursor.stamp == post.stamp
        {
            self.heads.set(room, head);
            return Ok(earlier);
        }
        if head.cursor == Cursor::START {
            self.api.admit_room(FRAMES, self.quota.max_rooms).await?;
        }
        if !self.fits(room, head, size).await? {
            return Err(Setback::Refused(Refusal::RoomFull));
        }
        self.publish(post, head).await
    }

    /// Whether the room's quota has `size` bytes left after `head`.
    async fn fits(&self, room: Room, head: Place, size: u64) -> Result<bool, Setback> {
        let end = head.end + size;
        if end <= self.quota.max_room_storage {
            return Ok(true);
        }
        let expired = self.first_from(room, 1).await?.map_or(head.end, |oldest| oldest.start());
        Ok(end.saturating_sub(expired) <= self.quota.max_room_storage)
    }

    async fn publish(&self, post: &mut Post, head: Place) -> Result<Cursor, Setback> {
        let (stamp, end) = (post.stamp, head.end + post.frame.len() as u64);
        let mut message = Entry::message(post.room, post.frame.clone(), stamp, end);
        message
            .headers
            .insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, head.cursor.sequence.to_string());

        post.tried_after = Some(head.cursor);
        let outcome = self.batches.publish(message).await;
        if matches!(outcome, Err(Setback::Silent)) {
            self.health.doubt();
        }
        self.heads.set(post.room, Place { cursor: Cursor { sequence: outcome?, stamp }, end });
        Ok(head.cursor)
    }

    async fn newest(&self, room: Room) -> Result<Place, Setback> {
        let message = self.api.newest(FRAMES, &frame_subject(room)).await?;
        Ok(message.map(Entry::try_from).transpose()?.map(|entry| entry.place).unwrap_or_default())
    }

    async fn first_from(&self, room: Room, sequence: u64) -> Result<Option<Entry>, Setback> {
        let message = self.api.first_from(FRAMES, &frame_subject(room), sequence).await?;
        Ok(message.map(Entry::try_from).transpose()?)
    }
}
