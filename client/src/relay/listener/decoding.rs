//! Decoding a room's frames off the async threads, with the slow ones out of the others' way.

use std::{
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use tamlink_core::{Deferred, Event, Inbox, Status, wire::Frame};
use tokio::{
    task::{JoinError, JoinSet},
    time::{Instant, timeout_at},
};

/// How long a page waits for its slow frames, which would otherwise flash up as unreadable.
const GRACE: Duration = Duration::from_millis(300);
/// How many slow frames are decoded at once.
const LANES: usize = 3;
/// Frames of more symbols than this may take seconds, so they get one lane between them.
const SHORT: usize = 300_000;

/// Events, and the id of each frame behind them with its message's serial.
pub(super) type Decoded = (Vec<Event>, Vec<(String, u64)>);

pub(super) struct Decoding {
    inbox: Arc<Mutex<Inbox>>,
    /// Each gives its decoding back, and whether it had the lane for long frames.
    running: JoinSet<(Deferred, bool)>,
    long_lane_taken: bool,
    /// The frames of messages that a slow decoding may yet read.
    awaited: Vec<(String, u64)>,
}

impl Decoding {
    pub(super) fn new(inbox: Inbox) -> Self {
        let (inbox, running) = (Arc::new(Mutex::new(inbox)), JoinSet::new());
        Self { inbox, running, long_lane_taken: false, awaited: Vec::new() }
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.running.is_empty()
    }

    /// What these frames say within [`GRACE`]. The rest comes from [`Self::later`].
    pub(super) async fn take(&mut self, frames: Vec<Frame>) -> Decoded {
        let (mut events, mut serials) = receive(&self.inbox, frames, Inbox::receive_promptly).await;
        let is_open = |serial: u64| {
            events.iter().any(|event| {
                matches!(event, Event::Read { serial: of, reading } if *of == serial && reading.status != Status::Verified)
            })
        };
        self.awaited.extend(serials.iter().filter(|(_, serial)| is_open(*serial)).cloned());

        let (older, deadline) = (self.running.len(), Instant::now() + GRACE);
        self.fill_lanes();
        while self.running.len() > older
            && let Ok((more, ids)) = timeout_at(deadline, self.later()).await
        {
            events.extend(more);
            serials.extend(ids);
        }
        (events, serials)
    }

    /// What the next slow decoding to end says. Never resolves if there is none. Cancel-safe.
    pub(super) async fn later(&mut self) -> Decoded {
        let Some(joined) = self.running.join_next().await else {
            return std::future::pending().await;
        };
        let (deferred, was_long) = unwound(joined).await;
        self.long_lane_taken &= !was_long;
        let events = lock(&self.inbox).conclude(deferred);
        let is_read = |serial: u64| {
            events.iter().any(|it| matches!(it, Event::Read { serial: of, .. } if *of == serial))
        };
        let serials = self.awaited.iter().filter(|(_, serial)| is_read(*serial)).cloned().collect();
        self.fill_lanes();
        (events, serials)
    }

    fn fill_lanes(&mut self) {
        let mut inbox = lock(&self.inbox);
        while self.running.len() < LANES {
            let long = (!self.long_lane_taken).then(|| inbox.next_deferred(usize::MAX)).flatten();
            let Some(mut deferred) = long.or_else(|| inbox.next_deferred(SHORT)) else { break };
            let is_long = deferred.symbols() > SHORT;
            self.long_lane_taken |= is_long;
            self.running.spawn_blocking(move || {
                deferred.run();
                (deferred, is_long)
            });
        }
        if self.running.is_empty() {
            self.awaited.clear();
        }
    }
}

/// Hands frames to an inbox on a thread that may block.
pub(super) async fn receive(
    inbox: &Arc<Mutex<Inbox>>,
    frames: Vec<Frame>,
    how: fn(&mut Inbox, &[Frame]) -> Vec<Event>,
) -> Decoded {
    let inbox = Arc::clone(inbox);
    let work = move || {
        let mut inbox = lock(&inbox);
        let events = how(&mut inbox, &frames);
        let serial = |frame: &Frame| Some((frame.id().to_owned(), inbox.serial_of(frame)?));
        (events, frames.iter().filter_map(serial).collect())
    };
    unwound(tokio::task::spawn_blocking(work).await).await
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
