//! Every way in which the relay says no. Each message gives the cause, then the remedy.

use bytesize::ByteSize;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Refusal {
    /// Holds the whole message.
    #[error("{0}")]
    Malformed(String),
    #[error(
        "the room token is missing or malformed; send `Authorization: Bearer TOKEN` or \
         `Tamlink-Token: TOKEN`, with 32 to 128 characters from A-Z, a-z, 0-9 and -_.~"
    )]
    Unauthorized,
    #[error("this relay's channel is locked; only its operator can change the noise")]
    Locked,
    #[error("there is no such route; use /v1/frames, /v1/channel, /healthz or /metrics")]
    NoRoute,
    #[error("this route does not take that method; use one from the Allow header")]
    WrongMethod,
    #[error("the request body took too long to arrive; send it again over a faster link")]
    TooSlow,
    #[error("the body is over this relay's limit of {}; send a shorter message", ByteSize(*.0))]
    TooLarge(u64),
    #[error("too many requests from this address; wait a second and try again")]
    TooFast,
    #[error("too many readers are waiting on this relay; wait a second and try again")]
    TooManyWaiting,
    #[error("the relay's buffers are full; wait a second and try again")]
    Busy,
    #[error("the relay cannot reach its store; wait a second and try again")]
    Unavailable,
    #[error(
        "the relay cannot reach its store: too few of its servers are up, or they are electing a \
         leader; try again soon, and tell its operator if it lasts"
    )]
    #[cfg(feature = "nats")]
    NoQuorum,
    #[error("the relay's store takes no writes, as when its disk is full; tell its operator")]
    #[cfg(feature = "nats")]
    NotStoring,
    #[error("this room's storage is full; wait for old frames to expire, or use a new key")]
    RoomFull,
    #[error(
        "the frame is over the {} that a room may keep long; post it without `keep=long`, or ask \
         the relay's operator to raise --max-room-long-storage",
        ByteSize(*.0)
    )]
    TooLargeToKeep(u64),
    #[error("the relay's storage is full; wait for old frames to expire, or tell its operator")]
    StoreFull,
    #[error(
        "the relay has no space for another room; wait for one to expire, or tell its operator"
    )]
    TooManyRooms,
}

impl Refusal {
    /// The HTTP status, and the `reason` label in the metrics.
    pub(crate) fn class(&self) -> (u16, &'static str) {
        match self {
            Self::Malformed(_) => (400, "malformed"),
            Self::Unauthorized => (401, "unauthorized"),
            Self::Locked => (403, "locked"),
            Self::NoRoute => (404, "no_route"),
            Self::WrongMethod => (405, "wrong_method"),
            Self::TooSlow => (408, "too_slow"),
            Self::TooLarge(_) => (413, "too_large"),
            Self::TooFast => (429, "too_fast"),
            Self::TooManyWaiting => (429, "too_many_waiting"),
            Self::Busy => (503, "busy"),
            Self::Unavailable => (503, "unavailable"),
            #[cfg(feature = "nats")]
            Self::NoQuorum => (503, "unavailable"),
            #[cfg(feature = "nats")]
            Self::NotStoring => (503, "not_storing"),
            Self::RoomFull | Self::TooLargeToKeep(_) => (507, "room_full"),
            Self::StoreFull => (507, "store_full"),
            Self::TooManyRooms => (507, "too_many_rooms"),
        }
    }
}
