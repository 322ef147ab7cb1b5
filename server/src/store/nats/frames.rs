//! Appending to a room, and reading it.
//!
//! A frame is published on the condition that the room's newest frame is still the one that the
//! relay knows, which makes a retry safe and the room's totals exact.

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
    entry::Place,
    heads::Heads,
    health::Health,
    lookout::{Look, Lookout},
    quotas::{self, Admission},
    reading,
    search::Log,
    setback::{PATIENCE, Setback, persist},
    streams::FRAMES,
    sweeper::Sweeper,
};
use crate::{
    cursor::Cursor,
    limits::Quota,
    refusal::Refusal,
    room::Room,
    store::{Keep, Page, Reading},
};

/// NATS drops a connection on which too much data is pending.
const CONCURRENT_PAGES: usize = 16;

pub(super) struct Frames {
    api: Api,
    quota: Quota,
    heads: Arc<Heads>,
    batches: Batches,
    health: Arc<Health>,
    lookout: Arc<Lookout>,
    sweeper: Arc<Sweeper>,
    pages: Semaphore,
}

/// One frame, through all its tries.
struct Post {
    room: Room,
    frame: Bytes,
    keep: Keep,
    stamp: u64,
    /// The head that the last try built on. A frame can land only right after that head, so one
    /// look tells whether the try succeeded unseen.
    tried_after: Option<Place>,
    /// What the last try displaces.
    victims: Vec<u64>,
    has_swept: bool,
}

impl Frames {
    pub(super) fn new(
        api: Api,
        quota: Quota,
        heads: Arc<Heads>,
        batches: Batches,
        health: Arc<Health>,
        lookout: Arc<Lookout>,
        sweeper: Arc<Sweeper>,
    ) -> Self {
        let pages = Semaphore::new(CONCURRENT_PAGES);
        Self { api, quota, heads, batches, health, lookout, sweeper, pages }
    }

    pub(super) fn keeps_long(&self) -> bool {
        self.lookout.latest().terms.long_after().is_some()
    }

    /// `held` comes off the patience, down to the time for one try.
    pub(super) async fn append(
        &self,
        room: Room,
        frame: Bytes,
        keep: Keep,
        held: Duration,
    ) -> Result<Cursor, Refusal> {
        let deadline = Instant::now() + PATIENCE.saturating_sub(held).max(REQUEST_TIMEOUT);
        let turn = timeout_at(deadline, self.heads.turn(room)).await;
        let _turn = turn.map_err(|_| Refusal::Unavailable)?;
        let (stamp, victims) = (Cursor::fresh_stamp(), Vec::new());
        let post = Post { room, frame, keep, stamp, tried_after: None, victims, has_swept: false };
        let post = Mutex::new(post);
        let before = persist(deadline - Instant::now(), || async {
            self.try_or_sweep(&mut *post.lock().await).await
        })
        .await?;

        // Only now, so that a post which fails evicts nothing, and a hole always has a frame after it.
        let evict = async {
            for sequence in post.into_inner().victims {
                self.api.delete_frame(sequence).await?;
            }
            Ok(())
        };
        if let Err(setback) = timeout_at(deadline, evict).await.unwrap_or(Err(Setback::Silent)) {
            tracing::warn!("cannot evict a long frame, so that is left to a later post: {setback}");
        }
        Ok(issue(&self.lookout.latest(), before))
    }

    pub(super) async fn head(&self, room: Room) -> Result<Cursor, Setback> {
        let look = self.lookout.latest();
        Ok(issue(&look, self.log(&look, room).newest().await?))
    }

    pub(super) async fn read(&self, room: Room, reading: Reading) -> Result<Page, Setback> {
        let _permit = self.pages.acquire().await?;
        let mut look = self.lookout.latest();
        // The cursor may be from a relay that has heard of a new generation first.
        if look.terms.generation.redeem(reading.after).is_none() {
            look = self.lookout.refresh().await?;
        }
        reading::read(self.log(&look, room), reading).await
    }

    async fn try_or_sweep(&self, post: &mut Post) -> Result<Place, Setback> {
        match self.try_append(post).await {
            Err(Setback::Refused(Refusal::StoreFull | Refusal::TooManyRooms))
                if !post.has_swept =>
            {
                post.has_swept = true;
                self.sweeper.hurry().await;
                self.try_append(post).await
            }
            outcome => outcome,
        }
    }

    /// Gives the head from before.
    async fn try_append(&self, post: &mut Post) -> Result<Place, Setback> {
        self.health.admit()?;
        let look = self.lookout.latest();
        let (log, frame, keep) = (self.log(&look, post.room), post.frame.clone(), post.keep);
        // Only a fresh look may refuse the frame, or judge an earlier try.
        if let Some(head) = self.heads.get(post.room).filter(|_| post.tried_after.is_none())
            && let Some(admission) = quotas::admit(log, &self.quota, head, &frame, keep).await?
        {
            return self.publish(&look, post, head, admission).await;
        }

        let head = log.newest().await?;
        if let Some(earlier) = post.tried_after.filter(|earlier| earlier.cursor != head.cursor)
            && let Some(next) = log.first_from(earlier.cursor.sequence + 1).await?
            && next.place.cursor.stamp == post.stamp
        {
            self.heads.set(post.room, head);
            return Ok(earlier);
        }
        if head.cursor == Cursor::START {
            self.api.admit_room(FRAMES, self.quota.max_rooms).await?;
        }
        let admission = quotas::admit(log, &self.quota, head, &frame, keep).await?;
        self.publish(&look, post, head, admission.ok_or(Setback::Refused(Refusal::RoomFull))?).await
    }

    async fn publish(
        &self,
        look: &Look,
        post: &mut Post,
        head: Place,
        Admission { mut place, victims }: Admission,
    ) -> Result<Place, Setback> {
        place.cursor.stamp = post.stamp;
        let retention = look.terms.retention(u64::MAX);
        // The stream was replaced by one that is not set up yet, after the post was promised more.
        if retention.is_none() && post.keep == Keep::Long {
            return Err(Setback::Failed("the stream does not keep frames long".into()));
        }
        let mut message = place.message(post.room, post.frame.clone(), retention);
        message
            .headers
            .insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, head.cursor.sequence.to_string());

        (post.tried_after, post.victims) = (Some(head), victims);
        let outcome = self.batches.publish(message).await;
        if matches!(outcome, Err(Setback::Silent)) {
            self.health.doubt();
        }
        (place.cursor.sequence, place.stored_at) = (outcome?, look.now());
        self.heads.set(post.room, place);
        Ok(head)
    }

    fn log<'a>(&'a self, look: &'a Look, room: Room) -> Log<'a> {
        Log { api: &self.api, heads: &self.heads, look, room }
    }
}

/// The cursor of a room's head, as readers get it.
fn issue(look: &Look, head: Place) -> Cursor {
    let is_old = look.is_old(head.cursor.sequence, head.stored_at);
    if is_old { Cursor::START } else { look.terms.generation.issue(head.cursor) }
}
