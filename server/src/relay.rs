//! What the relay does, apart from HTTP.

use std::{sync::Arc, time::Duration};

use prometheus_client::metrics::gauge::Gauge;
use tamlink_core::wire::{Channel, Frame};
use tokio::{
    sync::Mutex,
    time::{Instant, sleep_until},
};
use tokio_util::sync::CancellationToken;

use crate::{
    arrivals::Arrivals,
    cursor::Cursor,
    errand::Errand,
    limits::Limits,
    metrics::Metrics,
    noise::Noise,
    refusal::Refusal,
    room::Room,
    store::{Keep, Page, Reading, Store},
};

/// A body above this size takes over a millisecond to corrupt, so it leaves the request threads.
const INLINE_BYTES: usize = 128 * 1024;
/// A health check writes to the store, and needs no token. This bounds what such checks can cost.
const CHECK_INTERVAL: Duration = Duration::from_millis(250);

pub(crate) struct Relay {
    pub(crate) limits: Limits,
    pub(crate) metrics: Metrics,
    /// Cancelled at shutdown. It ends every wait.
    pub(crate) stopping: CancellationToken,
    store: Box<dyn Store>,
    arrivals: Arc<Arrivals>,
    noise: Noise,
    health: Errand<Result<(), Refusal>>,
    next_check: Mutex<Instant>,
}

impl Relay {
    /// `store` must announce its new frames to `arrivals`.
    pub(crate) fn new(
        store: Box<dyn Store>,
        arrivals: Arc<Arrivals>,
        noise: Noise,
        limits: Limits,
    ) -> Self {
        let (metrics, stopping) = (Metrics::new(), CancellationToken::new());
        let (health, next_check) = (Errand::new(), Mutex::new(Instant::now()));
        Self { limits, metrics, stopping, store, arrivals, noise, health, next_check }
    }

    /// Whether the store can keep frames long.
    pub(crate) fn keeps_long(&self) -> bool {
        self.store.keeps_long()
    }

    /// Sends the frame in `body` through the room's channel and stores what comes out. Gives the
    /// cursor just before it, which does not tell whether the channel dropped it.
    pub(crate) async fn post(
        &self,
        room: Room,
        body: Vec<u8>,
        keep: Keep,
    ) -> Result<Cursor, Refusal> {
        let start = Instant::now();
        let channel = self.channel(room).await?;
        let held = start.elapsed();
        let mut generator = self.noise.next_generator();
        let inline = body.len() <= INLINE_BYTES;
        let transmit = move || -> Result<_, Refusal> {
            let frame: Frame = parse(&body, r#"{"v":1,"id":"…","len":…,"bits":"…"}"#)?;
            let symbols = frame.symbols().len();
            Ok(channel.transmit(frame, &mut generator).map(|(frame, damage)| {
                let mut json = body;
                json.clear();
                serde_json::to_writer(&mut json, &frame).expect("a frame is valid JSON");
                (json, symbols, damage)
            }))
        };
        let received = if inline {
            transmit()?
        } else {
            tokio::task::spawn_blocking(transmit).await.map_err(|_| Refusal::Unavailable)??
        };

        let Some((json, symbols, damage)) = received else {
            self.metrics.dropped.inc();
            return self.store.head(room).await;
        };
        let long_quota = self.limits.quota.max_room_long_storage();
        if keep == Keep::Long && json.len() as u64 > long_quota {
            return Err(Refusal::TooLargeToKeep(long_quota));
        }
        let start = Instant::now();
        let before = self.store.append(room, json.into(), keep, held).await?;
        self.metrics.commit_seconds.observe(start.elapsed().as_secs_f64());
        self.metrics.stored.inc();
        self.metrics.symbols.inc_by(symbols as u64);
        self.metrics.flipped.inc_by(damage.flipped as u64);
        self.metrics.erased.inc_by(damage.erased as u64);
        Ok(before)
    }

    /// Gives a page of frames. If there are none, waits up to `wait` for one.
    pub(crate) async fn read(
        &self,
        room: Room,
        reading: Reading,
        wait: Duration,
    ) -> Result<Page, Refusal> {
        let deadline = Instant::now() + wait;
        let mut watch = self.arrivals.watch(room);
        loop {
            let page = self.store.read(room, reading).await?;
            // The cursor moves when there are frames, and when it was unknown here. Both are news.
            if page.cursor() != reading.after || Instant::now() >= deadline {
                return Ok(page);
            }
            let _seat = Seat::take(&self.metrics.waiting, self.limits.max_waiting)?;
            tokio::select! {
                () = watch.arrival() => {}
                () = sleep_until(deadline) => return Ok(page),
                () = self.stopping.cancelled() => return Ok(page),
            }
        }
    }

    pub(crate) async fn channel(&self, room: Room) -> Result<Channel, Refusal> {
        let own = if self.noise.is_locked() { None } else { self.store.channel(room).await? };
        Ok(own.unwrap_or_else(|| self.noise.default_channel()))
    }

    /// Replaces the room's channel with the one in `body`.
    pub(crate) async fn set_channel(&self, room: Room, body: &[u8]) -> Result<Channel, Refusal> {
        if self.noise.is_locked() {
            return Err(Refusal::Locked);
        }
        let channel = parse(body, r#"{"flip":0.3,"erase":0,"burst":0,"drop":0}"#)?;
        self.store.set_channel(room, channel).await?;
        Ok(channel)
    }

    /// Succeeds if a post could be stored now.
    pub(crate) async fn check_health(&self) -> Result<(), Refusal> {
        let check = async {
            let mut next_check = self.next_check.lock().await;
            sleep_until(*next_check).await;
            *next_check = Instant::now() + CHECK_INTERVAL;
            self.store.check().await
        };
        self.health.share(check).await
    }
}

fn parse<T: serde::de::DeserializeOwned>(body: &[u8], example: &str) -> Result<T, Refusal> {
    // Some Windows tools put a byte-order mark before the JSON that they save.
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    serde_json::from_slice(body).map_err(|error| {
        // serde quotes the value that it refuses, which may be megabytes long.
        Refusal::Malformed(format!("{:.200}; send JSON like {example}", error.to_string()))
    })
}

/// One place among the waiting readers. It is given up on drop, as when the reader hangs up.
struct Seat<'a>(&'a Gauge);

impl<'a> Seat<'a> {
    fn take(taken: &'a Gauge, seats: u32) -> Result<Self, Refusal> {
        let ahead = taken.inc();
        let seat = Self(taken);
        if ahead < i64::from(seats) { Ok(seat) } else { Err(Refusal::TooManyWaiting) }
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.0.dec();
    }
}
