//! Phrases that the line output, the screen and the demo share.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use tamlink_core::{Reading, Stage};
use tamlink_members::{Summary, What};

pub(crate) const SPLIT_FOR_SOUND: &str =
    "split it into messages of at most 240 tokens, or about 1,000 letters";

const REPAIR: &str = "to mend it, a member of one side removes those of the other and invites them \
                      again, and they run `tamlink join`, which keeps their history";

pub(crate) const STAYS_QUEUED: &str =
    "what you wrote is queued and will still be sent, so do not send it again";

pub(crate) fn sounds(count: usize) -> String {
    if count == 1 { "1 sound".to_owned() } else { format!("{count} sounds") }
}

/// A peak's bars on a meter of twelve: one for each 6 dB, up from 72 dB below full scale.
pub(crate) fn bars(peak: f32) -> usize {
    (12.5 + peak.min(1.0).log2()) as usize
}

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
        What::Skipped => "skipped something that could not be read".to_owned(),
        What::Split => format!(
            "the room has split: messages keep coming that you cannot read, and their senders \
             cannot read yours; {REPAIR}"
        ),
        What::Undelivered(texts) => format!(
            "{} of your messages may not have reached {}, and will not be sent again; if they \
             should have it, write it again",
            texts.count(),
            texts.names().join(", ")
        ),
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

/// What a member should know before relying on the room, if anything.
pub(crate) fn warning(summary: &Summary) -> Option<String> {
    let cause = match (&summary.split, &summary.awaited) {
        (Some(unheard), _) => format!(
            "the room seems to have split, so {} may not get what you send; {REPAIR}",
            unheard.join(", ")
        ),
        _ if summary.is_behind => event(&What::Behind, ""),
        (_, Some(awaited)) => format!(
            "{}; until they are heard, or for 14 days, your keys are not renewed, and someone \
             whose removal you have missed can read what you send",
            unheard(awaited)
        ),
        _ => return None,
    };
    Some(format!("warning: {cause}"))
}

fn unheard(awaited: &[String]) -> String {
    let who = if awaited.is_empty() { "the others".to_owned() } else { awaited.join(", ") };
    format!(
        "the relay has forgotten your place in the room, and since then nothing has come from {who}"
    )
}

/// Why a change or a text must wait, and what may help.
pub(crate) fn awaiting(summary: &Summary) -> String {
    match &summary.obstacle {
        Some(obstacle) => obstacle.to_string(),
        None if summary.is_behind => event(&What::Behind, ""),
        None => format!(
            "{}, who may have made a change that you missed; have them run `tamlink recv` or \
             `chat`; only if you know that they have made none, give `invite`, `room remove` or \
             `room renew` --force, as that splits the room if they have",
            unheard(summary.awaited.as_deref().unwrap_or_default())
        ),
    }
}

pub(crate) fn local_time(seconds: u64, zone: &TimeZone) -> Option<DateTime> {
    Some(zone.to_datetime(Timestamp::from_second(seconds.try_into().ok()?).ok()?))
}
