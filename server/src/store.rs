//! Where frames and channels are kept.

#[cfg(feature = "nats")]
mod nats;
mod page;
mod sqlite;

use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use tamlink_core::wire::Channel;

#[cfg(feature = "nats")]
pub(crate) use self::nats::{Nats, NatsOptions};
pub(crate) use self::{
    page::{Page, Reading},
    sqlite::Sqlite,
};
use crate::{cursor::Cursor, refusal::Refusal, room::Room};

/// How long a frame is kept. Once it has passed the retention a short frame is gone, and a long one
/// is *old*: only a reader with an anchor sees it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Keep {
    #[default]
    Short,
    Long,
}

/// An ordered log of frames for each room.
///
/// A store enforces the quota, removes the frames of each kind oldest first, and announces each new
/// frame to the `Arrivals` that it was opened with. It logs the cause of a failure itself. The
/// cursors that it takes and gives carry its `Generation`.
#[async_trait]
pub(crate) trait Store: Send + Sync {
    /// Whether `append` can take `Keep::Long`.
    fn keeps_long(&self) -> bool;

    /// Adds a frame's JSON to the room, and returns once it would survive a crash. Gives the
    /// room's head from before. `held` is how long the post has already waited for the store.
    ///
    /// A long frame must be within the room's quota for them. It evicts others as need be.
    async fn append(
        &self,
        room: Room,
        frame: Bytes,
        keep: Keep,
        held: Duration,
    ) -> Result<Cursor, Refusal>;

    /// The cursor of the room's newest frame, or the start if it has none that is not old.
    async fn head(&self, room: Room) -> Result<Cursor, Refusal>;

    /// The frames after the reader's cursor, or from where `page::Opening` says if that is gone.
    async fn read(&self, room: Room, reading: Reading) -> Result<Page, Refusal>;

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
