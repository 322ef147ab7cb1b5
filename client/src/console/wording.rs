//! Phrases that the line output, the screen and the demo share.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use tamlink_core::{Reading, Stage};

pub(crate) fn copies(count: usize) -> String {
    if count == 1 { "1 copy".to_owned() } else { format!("{count} copies") }
}

pub(crate) fn copy_limit(most: u16) -> String {
    format!("a message is now given up after {}", copies(most.into()))
}

pub(crate) fn stage(stage: Stage) -> &'static str {
    if stage == Stage::Dynamics { "dynamics" } else { "search" }
}

/// Why there is nothing to show, and what may help.
pub(crate) fn unreadable(reading: &Reading) -> String {
    format!(
        "unreadable message ({}, about {}): the key is another, or it needs more copies",
        copies(reading.copies),
        reading.noise
    )
}

pub(crate) fn skipped(count: usize) -> String {
    format!("skipped {count} of the relay's frames: they are malformed, or need a newer tamlink")
}

pub(crate) fn local_time(seconds: u64, zone: &TimeZone) -> Option<DateTime> {
    Some(zone.to_datetime(Timestamp::from_second(seconds.try_into().ok()?).ok()?))
}
