//! Where frames and channels are kept.

#[cfg(feature = "nats")]
mod nats;
mod page;
mod sqlite;

use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use tamlink_core::wire::Channel;

#[cfg(feature = "nats")]
pub(crate) use self::nats::{Nats, NatsOptions};
pub(crate) use self::{
    page::{Page, PageSize},
    sqlite::Sqlite,
};
use crate::{cursor::Cursor, refusal::Refusal, room::Room};

/// An ordered log of frames for each room.
///
/// A store enforces the quota, expires frames oldest first, and announces each new frame to the
/// `Arrivals` that it was opened with. It logs the cause of a failure itself.
#[async_trait]
pub(crate) trait Store: Send + Sync {
    /// Adds a frame's JSON to the room, and returns once it would survive a crash. Gives the
    /// room's head from before. `held` is how long the post has already waited for the store.
    async fn append(&self, room: Room, frame: Bytes, held: Duration) -> Result<Cursor, Refusal>;

    /// The cursor of the room's newest frame, or the start if it has none.
    async fn head(&self, room: Room) -> Result<Cursor, Refusal>;

    /// The frames after `after`, or from the start if the room does not hold that frame.
    async fn read(&self, room: Room, after: Cursor, size: PageSize) -> Result<Page, Refusal>;

    /// The room's own channel, if it has set one.
    async fn channel(&self, room: Room) -> Result<Option<Channel>, Refusal>;

    async fn set_channel(&self, room: Room, channel: Channel) -> Result<(), Refusal>;

    /// Succeeds if a short message could be stored now. It leaves nothing behind.
    async fn check(&self) -> Result<(), Refusal>;
}

/// Why a store could not be opened. Each holds the cause and the remedy.
#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    /// The flags name something that cannot serve as this relay's store.
    #[error("{0}")]
    Unsuitable(String),
    /// The store is out of reach, perhaps only for now.
    #[error("{0}")]
    Unreachable(String),
}
