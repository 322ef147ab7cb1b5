//! What the relay will accept and keep.

use std::{num::NonZeroU32, time::Duration};

use bytesize::{ByteSize, KIB, MIB, PIB};
use clap::{Args, FromArgMatches, value_parser};

/// Limits on requests.
#[derive(Clone, Copy, Debug, Args)]
pub(crate) struct Limits {
    /// The largest request body, up to 24MiB; the longest message needs 6MiB
    #[arg(long, env = "TAMLINK_MAX_BODY", value_name = "SIZE", default_value = "8MiB")]
    // Erasures can double a frame, and clients refuse a reply above 64 MiB.
    #[arg(value_parser = size(KIB, 24 * MIB))]
    pub(crate) max_body: u64,

    /// The most frame data in one reply, up to 48MiB; a larger frame is sent alone
    #[arg(long, env = "TAMLINK_MAX_REPLY", value_name = "SIZE", default_value = "8MiB")]
    #[arg(value_parser = size(KIB, 48 * MIB))]
    pub(crate) max_reply: u64,

    /// The memory that all bodies and replies in transit may take together, at least 64MiB
    #[arg(long, env = "TAMLINK_MAX_BUFFERED", value_name = "SIZE", default_value = "512MiB")]
    #[arg(value_parser = size(64 * MIB, PIB))]
    pub(crate) max_buffered: u64,

    /// Requests a second from one client address
    #[arg(long, env = "TAMLINK_MAX_RATE", value_name = "N", default_value = "10000")]
    pub(crate) max_rate: NonZeroU32,

    /// Readers that may wait for a frame at one time
    #[arg(long, env = "TAMLINK_MAX_WAITING", value_name = "N", default_value = "10000")]
    pub(crate) max_waiting: u32,

    /// How long a client may take to send its headers, to send its body, or to read on in a reply
    #[arg(long, env = "TAMLINK_REQUEST_TIMEOUT", value_name = "TIME", default_value = "60s")]
    #[arg(value_parser = duration)]
    pub(crate) request_timeout: Duration,

    #[command(flatten)]
    pub(crate) quota: Quota,
}

/// Limits on the store.
#[derive(Clone, Copy, Debug, Args)]
pub(crate) struct Quota {
    /// The short frames that one room may hold
    #[arg(long, env = "TAMLINK_MAX_ROOM_STORAGE", value_name = "SIZE", default_value = "1GiB")]
    #[arg(value_parser = size(KIB, PIB))]
    pub(crate) max_room_storage: u64,

    /// The long frames that one room may hold; past it the oldest go [default: a quarter of
    /// --max-room-storage, but at least 4MiB]
    #[arg(long, env = "TAMLINK_MAX_ROOM_LONG_STORAGE", value_name = "SIZE")]
    #[arg(value_parser = size(KIB, PIB))]
    max_room_long_storage: Option<u64>,

    /// The frame data that all rooms may hold together
    #[arg(long, env = "TAMLINK_MAX_STORAGE", value_name = "SIZE", default_value = "4GiB")]
    #[arg(value_parser = size(KIB, PIB))]
    pub(crate) max_storage: u64,

    /// Rooms that may hold frames, and rooms that may have a channel of their own
    #[arg(long, env = "TAMLINK_MAX_ROOMS", value_name = "N", default_value = "10000")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    pub(crate) max_rooms: u32,

    /// How long a short frame, or a room's channel, is kept
    #[arg(long, env = "TAMLINK_RETENTION", value_name = "TIME", default_value = "7d")]
    #[arg(value_parser = duration)]
    pub(crate) retention: Duration,

    /// How long a frame that is posted with keep=long is kept, if that is more than --retention
    #[arg(long, env = "TAMLINK_LONG_RETENTION", value_name = "TIME", default_value = "180d")]
    #[arg(value_parser = duration)]
    long_retention: Duration,
}

impl Quota {
    pub(crate) fn max_room_long_storage(&self) -> u64 {
        self.max_room_long_storage.unwrap_or((self.max_room_storage / 4).max(4 * MIB))
    }

    pub(crate) fn long_retention(&self) -> Duration {
        self.long_retention.max(self.retention)
    }

    /// What a health check writes: about a short message's frame, if the quota is not tiny.
    pub(crate) fn probe_size(&self) -> usize {
        (4 * KIB).min(self.max_storage / 4) as usize
    }
}

/// The flags' defaults, whatever the environment holds.
impl Default for Limits {
    fn default() -> Self {
        let flags = Self::augment_args(clap::Command::new("")).mut_args(|flag| flag.env(None));
        Self::from_arg_matches(&flags.get_matches_from([""])).expect("every limit has a default")
    }
}

fn size(least: u64, most: u64) -> impl Fn(&str) -> Result<u64, String> + Clone {
    move |text| match text.trim().parse() {
        Ok(ByteSize(bytes)) if (least..=most).contains(&bytes) => Ok(bytes),
        Ok(_) => Err(format!("it must lie from {} to {}", ByteSize(least), ByteSize(most))),
        Err(_) => Err("write a size like 512KiB, 8MiB or 2GB".into()),
    }
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    const CENTURY: Duration = Duration::from_secs(36_525 * 86_400);
    humantime::parse_duration(text)
        .ok()
        .filter(|time| (Duration::from_secs(1)..=CENTURY).contains(time))
        .ok_or("write a time from 1s to 100years, like 90s, 12h or 7d")
}
