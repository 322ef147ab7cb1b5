//! Decoding a room's frames off the async threads, with the slow ones out of the others' way.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use tamlink_core::{Deferred, Event, Inbox, Status};
use tokio::{
    task::{JoinError, JoinSet},
    time::{Instant, sleep_until},
};

use crate::relay::Page;

/// How long news waits for its slow frames, which would otherwise flash up as unreadable.
const GRACE: Duration = Duration::from_millis(400);
/// How many slow frames are decoded at once.
const LANES: usize = 3;
/// Frames of more symbols than this may take seconds, so they get one lane between them.
const SHORT: usize = 300_000;

/// What some frames have said.
#[derive(Default)]
pub(super) struct Decoded {
    pub(super) events: Vec<Event>,
    /// The id of each frame behind the events, with its message's serial.
    pub(super) serials: Vec<(String, u64)>,
    pub(super) skipped: usize,
}

pub(super) struct Decoding {
    inbox: Arc<Mutex<Inbox>>,
    /// Each gives its decoding back, and whether it had the lane for long frames.
    running: JoinSet<(Deferred, bool)>,
    long_lane_taken: bool,
    /// How long a message's dear searches wait for a further copy.
    pub(super) linger: Duration,
    /// When each page came that is still within that time, and its number of frames.
    recent: VecDeque<(Instant, usize)>,
    /// The frames of messages that a slow decoding may yet read.
    awaited: Vec<(String, u64)>,
    /// What has not been given out, with the end of its grace.
    news: Option<(Decoded, Instant)>,
    /// The messages that the news leaves unreadable.
    unread: BTreeSet<u64>,
}

impl Decoding {
    pub(super) fn new(inbox: Inbox) -> Self {
        Self {
            inbox: Arc::new(Mutex::new(inbox)),
            running: JoinSet::new(),
            long_lane_taken: false,
            linger: Duration::ZERO,
            recent: VecDeque::new(),
            awaited: Vec::new(),
            news: None,
            unread: BTreeSet::new(),
        }
    }

    /// Whether [`Self::later`] may have more to say.
    pub(super) fn is_busy(&mut self) -> bool {
        self.fill_lanes();
        self.is_working() || self.news.is_some()
    }

    /// What the page says, unless that is left to [`Self::later`] along with its slow frames.
    pub(super) async fn take(&mut self, Page { frames, skipped, .. }: Page) -> Option<Decoded> {
        let count = frames.len();
        let (events, serials) = off_thread(&self.inbox, move |inbox| {
            let events = inbox.receive_promptly(&frames);
            let serials = frames.iter().map(|it| Some((it.id().to_owned(), inbox.serial_of(it)?)));
            (events, Vec::from_iter(serials.flatten()))
        })
        .await;
        let is_open = |serial: u64| {
            events.iter().any(|event| {
                matches!(event, Event::Read { serial: of, reading } if *of == serial && reading.status != Status::Verified)
            })
        };
        self.awaited.extend(serials.iter().filter(|(_, serial)| is_open(*serial)).cloned());
        self.recent.push_back((Instant::now(), count));
        self.note(Decoded { events, serials, skipped });
        self.fill_lanes();
        self.release()
    }

    /// The next news. Never resolves if there is none. Cancel-safe.
    pub(super) async fn later(&mut self) -> Decoded {
        loop {
            self.fill_lanes();
            if let Some(news) = self.release() {
                return news;
            }
            let lingered = self.recent.front().map(|(came, _)| *came + self.linger);
            let alarm = lingered.into_iter().chain(self.news.as_ref().map(|it| it.1)).min();
            tokio::select! {
                Some(joined) = self.running.join_next() => self.conclude(unwound(joined).await),
                () = sleep_until(alarm.unwrap_or_else(Instant::now)), if alarm.is_some() => {}
                else => std::future::pending().await,
            }
        }
    }

    fn is_working(&self) -> bool {
        !self.running.is_empty() || !self.recent.is_empty()
    }

    fn conclude(&mut self, (deferred, was_long): (Deferred, bool)) {
        self.long_lane_taken &= !was_long;
        let events = lock(&self.inbox).conclude(deferred);
        let is_read = |serial: u64| {
            events.iter().any(|it| matches!(it, Event::Read { serial: of, .. } if *of == serial))
        };
        let serials = self.awaited.iter().filter(|(_, serial)| is_read(*serial)).cloned().collect();
        if !events.is_empty() {
            self.note(Decoded { events, serials, skipped: 0 });
        }
    }

    fn note(&mut self, more: Decoded) {
        for event in &more.events {
            match event {
                Event::Read { serial, reading } if reading.status == Status::Unreadable => {
                    self.unread.insert(*serial);
                }
                Event::Read { serial, .. } | Event::Withdrawn { serial } => {
                    self.unread.remove(serial);
                }
                _ => {}
            }
        }
        let (news, _) =
            self.news.get_or_insert_with(|| (Decoded::default(), Instant::now() + GRACE));
        news.events.extend(more.events);
        news.serials.extend(more.serials);
        news.skipped += more.skipped;
    }

    fn release(&mut self) -> Option<Decoded> {
        let may_improve = !self.unread.is_empty() && self.is_working();
        let (news, _) = self.news.take_if(|(_, due)| !may_improve || *due <= Instant::now())?;
        self.unread.clear();
        Some(news)
    }

    fn fill_lanes(&mut self) {
        while self.recent.pop_front_if(|(came, _)| came.elapsed() >= self.linger).is_some() {}
        let recent: usize = self.recent.iter().map(|(_, frames)| frames).sum();
        let mut inbox = lock(&self.inbox);
        while self.running.len() < LANES {
            let longest = if self.long_lane_taken { SHORT } else { usize::MAX };
            let Some(mut deferred) = inbox.next_due(longest, recent) else { break };
            let is_long = deferred.symbols() > SHORT;
            self.long_lane_taken |= is_long;
            self.running.spawn_blocking(move || {
                deferred.run();
                (deferred, is_long)
            });
        }
        if self.running.is_empty() {
            self.awaited.drain(..self.awaited.len().saturating_sub(recent));
        }
    }
}

/// Works on an inbox on a thread that may block.
pub(in crate::relay) async fn off_thread<T: Send + 'static>(
    inbox: &Arc<Mutex<Inbox>>,
    work: impl FnOnce(&mut Inbox) -> T + Send + 'static,
) -> T {
    let inbox = Arc::clone(inbox);
    unwound(tokio::task::spawn_blocking(move || work(&mut lock(&inbox))).await).await
}

fn lock(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().expect("decoding does not panic")
}

async fn unwound<T>(joined: Result<T, JoinError>) -> T {
    match joined {
        Ok(value) => value,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        Err(_) => std::future::pending().await, // the runtime is shutting down
    }
}
