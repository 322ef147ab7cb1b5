//! Phrases that the line output, the screen and the demo share.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use tamlink_core::{Reading, Stage};
use tamlink_members::{Summary, What};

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

/// What happened in a members' room, for the member of the name `own`. It is empty for a text.
pub(crate) fn event(what: &What, own: &str) -> String {
    match what {
        What::Created { by } => format!("{by} made the room"),
        What::Joined { name, by } => format!("{name} joined, invited by {by}"),
        What::Removed { name, by } if name == own => {
            format!("{by} removed you from the room; your history stays")
        }
        What::Removed { name, by } => format!("{by} removed {name}"),
        What::Left { name } => format!("{name} left"),
        What::Renewed { by } => format!("{by} renewed their keys"),
        What::Gap(gap) if gap.missing == 1 => format!("1 message from {} is missing", gap.from),
        What::Gap(gap) => format!("{} messages from {} are missing", gap.missing, gap.from),
        What::Skipped => "skipped something malformed or unreadable; if messages stop coming, \
                          upgrade tamlink, or ask to be invited again"
            .to_owned(),
        What::Copied => "something was sent in your name from another copy of this room file; unless \
                         this one is a restored backup, shut that out with `tamlink room renew`"
            .to_owned(),
        What::Behind => "the room has made changes that the relay has forgotten, so you cannot read \
                         it until a member comes online and posts them again, and what you send may \
                         reach someone who was removed; if that does not pass, ask to be invited again"
            .to_owned(),
        _ => String::new(),
    }
}

/// A line a member, under a heading.
pub(crate) fn members(summary: &Summary) -> String {
    let line = |it: &tamlink_members::Member| {
        let you = if it.name == summary.name { " (you)" } else { "" };
        format!("\n{}{you}\n  {}", it.name, it.fingerprint)
    };
    format!(
        "members, and their fingerprints{}",
        summary.members.iter().map(line).collect::<String>()
    )
}

pub(crate) fn unheard(awaited: &[String]) -> String {
    let who = if awaited.is_empty() { "the others".to_owned() } else { awaited.join(", ") };
    format!(
        "the relay has forgotten your place in the room, and since then nothing has come from {who}"
    )
}

/// Why a change must wait, and what may help.
pub(crate) fn awaiting(awaited: &[String]) -> String {
    format!(
        "{}, who may have made a change that you missed; have them run `tamlink recv` or `chat`, \
         or give `invite`, `room remove` or `room renew` --force, which splits the room if they have",
        unheard(awaited)
    )
}

pub(crate) fn local_time(seconds: u64, zone: &TimeZone) -> Option<DateTime> {
    Some(zone.to_datetime(Timestamp::from_second(seconds.try_into().ok()?).ok()?))
}
