//! The shared store: two JetStream streams, used by any number of relays that keep no state.
//!
//! Each room is a subject. A frame is published on the condition that the room's newest frame is
//! still the one that the relay saw, which makes a retry safe and the room's quota exact. All
//! reads go to the stream's leader, so a frame acknowledged by one relay is there on every other.

mod connection;
mod entry;
mod notices;
mod streams;

use std::{error::Error, sync::Arc, time::Duration};

use async_nats::jetstream::{
    self, Context, ErrorCode,
    context::PublishErrorKind,
    message::{PublishMessage, StreamMessage},
    stream::{RawMessageError, RawMessageErrorKind},
};
use async_trait::async_trait;
use bytes::Bytes;
use tamlink_core::wire::Channel;
use tokio::{
    sync::{Mutex, Semaphore},
    time::{Instant, sleep, timeout},
};
use tokio_util::task::AbortOnDropHandle;

pub(crate) use self::connection::NatsOptions;
use self::{
    entry::Entry,
    streams::{Streams, channel_subject, frame_subject},
};
use super::{OpenError, Page, PageSize, Room, Store};
use crate::{
    arrivals::Arrivals,
    cursor::Cursor,
    limits::{Limits, Quota},
    refusal::Refusal,
};

/// Long enough for the cluster to notice that a leader is gone, and elect another.
const PATIENCE: Duration = Duration::from_secs(10);
const RETRY_PAUSE: Duration = Duration::from_millis(200);
/// Each frame costs a round trip, so a distant cluster gives shorter pages and not timeouts.
const PAGE_TIME: Duration = Duration::from_secs(1);
/// NATS drops a connection on which too much data is pending.
const CONCURRENT_PAGES: usize = 16;

pub(crate) struct Nats {
    context: Context,
    streams: Streams,
    quota: Quota,
    /// Posts to a room take turns within one relay, since of those that race only one can win.
    turns: Box<[Mutex<()>; 256]>,
    pages: Semaphore,
    _notices: AbortOnDropHandle<()>,
}

/// Why one try did not succeed.
enum Setback {
    Refused(Refusal),
    /// Another relay wrote to the room first.
    Overtaken,
    /// It may or may not have taken effect.
    Failed(Box<dyn Error + Send + Sync>),
}

impl<E: Error + Send + Sync + 'static> From<E> for Setback {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl Nats {
    pub(crate) async fn open(
        options: &NatsOptions,
        limits: &Limits,
        arrivals: Arc<Arrivals>,
    ) -> Result<Self, OpenError> {
        let context = options.connect(limits.max_body).await?;
        let layout = streams::Layout { quota: limits.quota, replicas: options.replicas };
        let streams = layout.establish(&context).await?;
        let notices = notices::follow(context.clone(), layout, arrivals).await?;
        Ok(Self {
            context,
            streams,
            quota: limits.quota,
            turns: Box::new(std::array::from_fn(|_| Mutex::new(()))),
            pages: Semaphore::new(CONCURRENT_PAGES),
            _notices: notices,
        })
    }

    async fn newest(&self, subject: &str) -> Result<Option<Entry>, Setback> {
        let message = found(self.streams.frames.get_last_raw_message_by_subject(subject).await)?;
        Ok(message.map(Entry::try_from).transpose()?)
    }

    /// The room's oldest frame whose sequence number is at least `sequence`.
    async fn first_from(&self, subject: &str, sequence: u64) -> Result<Option<Entry>, Setback> {
        let request = self.streams.frames.raw_message_builder().next_by_subject(subject);
        let message = found(request.sequence(sequence).send().await)?;
        Ok(message.map(Entry::try_from).transpose()?)
    }

    /// `tried_after` is the head that an earlier try built on. A frame can land only right after
    /// that head, so one look tells whether the try succeeded unseen.
    async fn try_append(
        &self,
        subject: &str,
        frame: &Bytes,
        stamp: u64,
        tried_after: &mut Option<Cursor>,
    ) -> Result<Cursor, Setback> {
        let newest = self.newest(subject).await?;
        let (head, start) = newest.map_or((Cursor::START, 0), |entry| (entry.cursor, entry.end));
        if let Some(earlier) = tried_after.filter(|&earlier| earlier != head)
            && let Some(next) = self.first_from(subject, earlier.sequence + 1).await?
            && next.cursor.stamp == stamp
        {
            return Ok(earlier);
        }

        if head == Cursor::START {
            self.admit_room(&self.streams.frames).await?;
        }
        let end = start + frame.len() as u64;
        if end > self.quota.max_room_storage {
            let expired = self.first_from(subject, 1).await?.map_or(start, |entry| entry.start());
            if end.saturating_sub(expired) > self.quota.max_room_storage {
                return Err(Setback::Refused(Refusal::RoomFull));
            }
        }

        *tried_after = Some(head);
        let message = Entry::message(frame.clone(), stamp, end);
        self.publish(subject, message.expected_last_subject_sequence(head.sequence)).await?;
        Ok(head)
    }

    /// Rooms that are opened at the same moment can pass the limit together.
    async fn admit_room(&self, stream: &jetstream::stream::Stream) -> Result<(), Setback> {
        let rooms = stream.get_info().await?.state.subjects_count;
        let full = rooms >= u64::from(self.quota.max_rooms);
        if full { Err(Setback::Refused(Refusal::TooManyRooms)) } else { Ok(()) }
    }

    async fn publish(&self, subject: &str, message: PublishMessage) -> Result<(), Setback> {
        let acknowledgement = self.context.send_publish(subject.to_owned(), message).await?;
        let Err(error) = acknowledgement.await else { return Ok(()) };
        let cause = error.source().and_then(|cause| cause.downcast_ref::<jetstream::Error>());
        Err(match cause.map(jetstream::Error::error_code) {
            _ if error.kind() == PublishErrorKind::WrongLastSequence => Setback::Overtaken,
            Some(ErrorCode::STREAM_WRONG_LAST_SEQUENCE_CONSTANT) => Setback::Overtaken,
            Some(
                ErrorCode::STREAM_STORE_FAILED
                | ErrorCode::ACCOUNT_RESOURCES_EXCEEDED
                | ErrorCode::INSUFFICIENT_RESOURCES
                | ErrorCode::STORAGE_RESOURCES_EXCEEDED,
            ) => Setback::Refused(Refusal::StoreFull),
            _ => error.into(),
        })
    }

    async fn try_read(&self, room: Room, after: Cursor, size: PageSize) -> Result<Page, Setback> {
        let _permit = self.pages.acquire().await?;
        let (subject, deadline) = (frame_subject(room), Instant::now() + PAGE_TIME);
        let known = after != Cursor::START
            && self.first_from(&subject, after.sequence).await?.is_some_and(|e| e.cursor == after);

        let mut page = Page::new(if known { after } else { Cursor::START }, size);
        while let Some(entry) = self.first_from(&subject, page.cursor().sequence + 1).await?
            && page.offer(entry.cursor, &entry.frame)
            && Instant::now() < deadline
        {}
        Ok(page)
    }

    async fn try_channel(&self, room: Room) -> Result<Option<Channel>, Setback> {
        let subject = channel_subject(room);
        let message = found(self.streams.channels.get_last_raw_message_by_subject(&subject).await)?;
        Ok(message.map(|message| serde_json::from_slice(&message.payload)).transpose()?)
    }

    async fn try_set_channel(&self, room: Room, channel: Channel) -> Result<(), Setback> {
        if self.try_channel(room).await?.is_none() {
            self.admit_room(&self.streams.channels).await?;
        }
        let message = PublishMessage::build().payload(serde_json::to_vec(&channel)?.into());
        self.publish(&channel_subject(room), message).await
    }
}

#[async_trait]
impl Store for Nats {
    async fn append(&self, room: Room, frame: Bytes) -> Result<Cursor, Refusal> {
        let turn = timeout(PATIENCE, self.turns[usize::from(room.0[0])].lock()).await;
        let _turn = turn.map_err(|_| Refusal::Unavailable)?;
        let (subject, stamp, tried_after) =
            (frame_subject(room), Cursor::fresh_stamp(), Mutex::new(None));
        persist(|| async {
            self.try_append(&subject, &frame, stamp, &mut *tried_after.lock().await).await
        })
        .await
    }

    async fn head(&self, room: Room) -> Result<Cursor, Refusal> {
        let subject = frame_subject(room);
        Ok(persist(|| self.newest(&subject)).await?.map_or(Cursor::START, |entry| entry.cursor))
    }

    async fn read(&self, room: Room, after: Cursor, size: PageSize) -> Result<Page, Refusal> {
        persist(|| self.try_read(room, after, size)).await
    }

    async fn channel(&self, room: Room) -> Result<Option<Channel>, Refusal> {
        persist(|| self.try_channel(room)).await
    }

    async fn set_channel(&self, room: Room, channel: Channel) -> Result<(), Refusal> {
        persist(|| self.try_set_channel(room, channel)).await
    }

    async fn check(&self) -> Result<(), Refusal> {
        // No room has this hash, but only a stream with a leader can say so.
        self.newest(&frame_subject(Room([0; 32]))).await.map(drop).map_err(|_| Refusal::Unavailable)
    }
}

/// Tries until there is an answer, or until patience runs out.
async fn persist<T, F>(mut attempt: impl FnMut() -> F) -> Result<T, Refusal>
where
    F: Future<Output = Result<T, Setback>>,
{
    let mut cause = "no answer".into();
    let attempts = async {
        loop {
            match attempt().await {
                Ok(value) => return Ok(value),
                Err(Setback::Refused(refusal)) => return Err(refusal),
                Err(Setback::Overtaken) => continue,
                Err(Setback::Failed(error)) => cause = error,
            }
            sleep(RETRY_PAUSE).await;
        }
    };
    let outcome = timeout(PATIENCE, attempts).await;
    outcome.unwrap_or_else(|_| {
        tracing::error!("NATS failed a request for {PATIENCE:?}: {cause}");
        Err(Refusal::Unavailable)
    })
}

fn found(reply: Result<StreamMessage, RawMessageError>) -> Result<Option<StreamMessage>, Setback> {
    match reply {
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        reply => Ok(Some(reply?)),
    }
}
