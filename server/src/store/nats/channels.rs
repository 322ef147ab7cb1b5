//! The rooms' own channels.
//!
//! Every post needs its room's channel, and must see a change made through any relay. So posts
//! that arrive together share one look at the stream's state, and use what the relay remembers for
//! as long as that state stays the same.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use async_nats::HeaderMap;
use tamlink_core::wire::Channel;

use super::{
    api::{Api, Message, State},
    setback::Setback,
    streams::{CHANNELS, channel_subject},
};
use crate::{errand::Errand, room::Room};

/// Anybody can make up a room, so the memory starts afresh at this many.
const MOST_REMEMBERED: usize = 50_000;

pub(super) struct Channels {
    api: Api,
    max_rooms: u32,
    look: Errand<Result<Version, Setback>>,
    memory: Mutex<Memory>,
}

/// Changes with each write and each expiry, and when the stream is replaced.
#[derive(Clone, Default, PartialEq)]
struct Version {
    created: String,
    state: State,
}

#[derive(Default)]
struct Memory {
    /// No entry was read before the stream reached this version.
    version: Version,
    rooms: HashMap<Room, Option<Channel>>,
}

impl Channels {
    pub(super) fn new(api: Api, max_rooms: u32) -> Self {
        Self { api, max_rooms, look: Errand::new(), memory: Mutex::default() }
    }

    pub(super) async fn get(&self, room: Room) -> Result<Option<Channel>, Setback> {
        let look = async {
            let info = self.api.info(CHANNELS).await?;
            Ok(Version { created: info.created, state: info.state })
        };
        let version = self.look.share(look).await?;
        if version.state.messages == 0 {
            return Ok(None);
        }
        if let Some(&channel) = self.memory(&version).rooms.get(&room) {
            return Ok(channel);
        }
        let channel = self.fetch(room).await?;
        self.memory(&version).rooms.insert(room, channel);
        Ok(channel)
    }

    pub(super) async fn set(&self, room: Room, channel: Channel) -> Result<(), Setback> {
        if self.fetch(room).await?.is_none() {
            self.api.admit_room(CHANNELS, self.max_rooms).await?;
        }
        let (subject, payload) = (channel_subject(room), serde_json::to_vec(&channel)?.into());
        self.api.publish(Message { subject, headers: HeaderMap::new(), payload }).await.map(drop)
    }

    async fn fetch(&self, room: Room) -> Result<Option<Channel>, Setback> {
        let message = self.api.newest(CHANNELS, &channel_subject(room)).await?;
        Ok(message.map(|message| serde_json::from_slice(&message.payload)).transpose()?)
    }

    /// What is remembered of this version.
    fn memory(&self, version: &Version) -> MutexGuard<'_, Memory> {
        let mut memory = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        if memory.version != *version || memory.rooms.len() >= MOST_REMEMBERED {
            *memory = Memory { version: version.clone(), rooms: HashMap::new() };
        }
        memory
    }
}
