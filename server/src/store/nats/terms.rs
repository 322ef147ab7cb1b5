//! What the relays agree on, in the metadata of the stream of frames. A snapshot takes it along.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{generation::Generation, limits::Quota};

const GENERATION: &str = "tamlink.generation";
const RETENTION: &str = "tamlink.retention";
/// The stream's `max_age`, by which to tell that a relay without long frames has set its own.
const MAX_AGE: &str = "tamlink.max-age";

pub(super) struct Terms {
    pub(super) generation: Generation,
    /// Oldest first, and each longer than the last. Empty where frames cannot be kept long: there
    /// the stream's `max_age` is the retention, and no frame is ever old.
    periods: Vec<Period>,
}

/// The retention of the frames after a sequence number. A frame's TTL cannot be extended, so a
/// longer retention must not apply to its long neighbours either: a cursor on one would seem held.
#[derive(Clone, Copy, Deserialize, Serialize)]
struct Period {
    after: u64,
    millis: u64,
}

impl Terms {
    pub(super) fn read(config: &Value) -> Self {
        let text = |key| config["metadata"][key].as_str().unwrap_or_default();
        let periods = serde_json::from_str(text(RETENTION)).ok();
        Self {
            generation: Generation::from_number(text(GENERATION).parse().unwrap_or_default()),
            periods: periods.filter(|_| config["allow_msg_ttl"] == true).unwrap_or_default(),
        }
    }

    /// Sets a stream whose newest frame is `last_sequence` up for long frames.
    pub(super) fn write(config: &mut Value, quota: &Quota, last_sequence: u64) {
        let mut periods = Self::read(config).periods;
        let millis = quota.retention.as_millis() as u64;
        let shorter = periods.iter().take_while(|period| period.millis < millis).count();
        let after = periods.get(shorter).map_or(last_sequence, |period| period.after);
        periods.truncate(shorter);
        periods.push(Period { after, millis });

        let max_age = quota.long_retention().as_nanos() as u64;
        config["allow_msg_ttl"] = true.into();
        config["max_age"] = max_age.into();
        config["metadata"][MAX_AGE] = max_age.to_string().into();
        config["metadata"][RETENTION] = serde_json::json!(periods).to_string().into();
    }

    /// Whether `write` has yet to be done, or has been undone.
    pub(super) fn are_missing(config: &Value) -> bool {
        config["allow_msg_ttl"] != true
            || config["metadata"][MAX_AGE].as_str() != Some(&config["max_age"].to_string())
    }

    pub(super) fn draw_generation(config: &mut Value) {
        let generation = Self::read(config).generation.another();
        config["metadata"][GENERATION] = generation.number().to_string().into();
    }

    /// No frame up to this sequence number is long. `None` if no frame can be.
    pub(super) fn long_after(&self) -> Option<u64> {
        self.periods.first().map(|period| period.after)
    }

    /// The age at which the frame with this number is old, or is to be removed.
    pub(super) fn retention(&self, sequence: u64) -> Option<Duration> {
        let own = self.periods.iter().rfind(|period| period.after < sequence);
        own.or(self.periods.first()).map(|period| Duration::from_millis(period.millis))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::Limits;

    #[test]
    fn a_shorter_retention_applies_to_all_frames_and_a_longer_one_to_new_frames() {
        let (mut config, mut quota) = (serde_json::json!({}), Limits::default().quota);
        assert!(Terms::are_missing(&config));
        for (last_sequence, seconds, expected) in [
            (10, 7, [7, 7, 7, 7]),
            (20, 9, [7, 7, 9, 9]),
            (25, 9, [7, 7, 9, 9]),
            (30, 30, [7, 7, 9, 30]),
            (40, 8, [7, 7, 8, 8]),
            (50, 1, [1, 1, 1, 1]),
        ] {
            quota.retention = Duration::from_secs(seconds);
            Terms::write(&mut config, &quota, last_sequence);
            let terms = Terms::read(&config);
            assert_eq!([5, 20, 21, 31].map(|n| terms.retention(n).unwrap().as_secs()), expected);
            assert_eq!(terms.long_after(), Some(10));
            assert!(!Terms::are_missing(&config));
        }
    }
}
