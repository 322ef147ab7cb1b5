//! The shared store: two JetStream streams, used by any number of relays that keep no state.
//!
//! Each room is a subject. All reads go to the stream's leader, so a frame acknowledged by one
//! relay is there on every other. What a relay remembers, it has the server confirm before use.
//!
//! The stream's age is the long retention, and a short frame has a TTL of its own.
//!
//! `frames`, `channels` and `health` answer the requests, through `api`. At the start, `layout` sets
//! the streams up. After it, `notices`, `sweeper` and `upkeep` run by themselves.

mod api;
mod batches;
mod channels;
mod connection;
mod costs;
mod entry;
mod frames;
mod heads;
mod health;
mod layout;
mod lookout;
mod notices;
mod quotas;
mod reading;
mod search;
mod setback;
mod streams;
mod sweeper;
mod terms;
mod upkeep;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use tamlink_core::wire::Channel;
use tokio::task::JoinSet;

pub(crate) use self::connection::NatsOptions;
use self::{
    api::Api,
    batches::Batches,
    channels::Channels,
    frames::Frames,
    heads::Heads,
    health::Health,
    layout::Layout,
    lookout::Lookout,
    setback::{PATIENCE, persist},
    streams::{CHANNELS, FRAMES},
    sweeper::Sweeper,
};
use super::{Keep, OpenError, Page, Reading, Store};
use crate::{arrivals::Arrivals, cursor::Cursor, limits::Limits, refusal::Refusal, room::Room};

pub(crate) struct Nats {
    frames: Frames,
    channels: Channels,
    health: Arc<Health>,
    _tasks: JoinSet<()>,
}

impl Nats {
    pub(crate) async fn open(
        options: &NatsOptions,
        limits: &Limits,
        restored: bool,
        arrivals: Arc<Arrivals>,
    ) -> Result<Self, OpenError> {
        let (api, quota) = (Api::new(options.connect(limits.max_body).await?), limits.quota);
        let layout =
            Layout { quota, replicas: options.replicas, named_servers: options.count(), restored };
        let mut tasks = JoinSet::new();
        let lookout = Arc::new(Lookout::new(api.clone(), layout.establish(&api, FRAMES).await?));
        layout.establish(&api, CHANNELS).await?;
        for stream in [FRAMES, CHANNELS] {
            tasks.spawn(upkeep::start(api.clone(), layout, stream).await?);
        }

        let (heads, health) = (Arc::new(Heads::new()), Arc::new(Health::new(api.clone(), &quota)));
        let (batches, committer) = Batches::new(api.clone());
        tasks.spawn(committer);
        tasks.spawn(notices::start(&api, lookout.clone(), heads.clone(), arrivals).await?);
        tasks.spawn(health.clone().settle_doubts());
        let sweeper = Arc::new(Sweeper::new(api.clone(), lookout.clone()));
        tasks.spawn(sweeper.clone().run());
        Ok(Self {
            frames: Frames::new(
                api.clone(),
                quota,
                heads,
                batches,
                health.clone(),
                lookout,
                sweeper,
            ),
            channels: Channels::new(api, quota.max_rooms),
            health,
            _tasks: tasks,
        })
    }
}

#[async_trait]
impl Store for Nats {
    fn keeps_long(&self) -> bool {
        self.frames.keeps_long()
    }

    async fn append(
        &self,
        room: Room,
        frame: Bytes,
        keep: Keep,
        held: Duration,
    ) -> Result<Cursor, Refusal> {
        self.frames.append(room, frame, keep, held).await
    }

    async fn head(&self, room: Room) -> Result<Cursor, Refusal> {
        persist(PATIENCE, || self.frames.head(room)).await
    }

    async fn read(&self, room: Room, reading: Reading) -> Result<Page, Refusal> {
        persist(PATIENCE, || self.frames.read(room, reading)).await
    }

    async fn channel(&self, room: Room) -> Result<Option<Channel>, Refusal> {
        persist(PATIENCE, || self.channels.get(room)).await
    }

    async fn set_channel(&self, room: Room, channel: Channel) -> Result<(), Refusal> {
        persist(PATIENCE, || self.channels.set(room, channel)).await
    }

    async fn check(&self) -> Result<(), Refusal> {
        self.health.check().await
    }
}
