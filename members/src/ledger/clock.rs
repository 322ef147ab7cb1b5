//! Whether to believe the clock. Erasing cannot be undone, so a leap needs a second witness: the
//! relay's date, or the same leap an hour later. A leap back makes all that is stored seem older
//! once it is undone, so it needs more: the relay's date, and the same leap a day later.

use serde::{Deserialize, Serialize};

/// Two times agree if they are no further apart.
const HOUR: u64 = 3_600;
const DAY: u64 = 24 * HOUR;
/// The known time lags by up to this, so that a step which changes nothing else writes nothing.
const GRAIN: u64 = 600;
/// Stands for the time of what is stored while the clock is in question, until that is dated.
const UNDATED: u64 = 1 << 62;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Clock {
    /// The last time that was believed. It is 0 in a file of version 1.
    known: u64,
    /// What the clock showed when it was first seen to have leapt from that.
    leap: Option<u64>,
    /// What it showed when the relay's was first seen to be ahead of it, as when it has stood still.
    slow: Option<u64>,
}

/// The time of one step, in seconds after the Unix epoch.
#[derive(Clone, Copy)]
pub(crate) struct Time {
    /// It is at least this late. What cannot be undone goes by it.
    pub(crate) certain: u64,
    /// What to store as the time of something that will expire.
    pub(crate) stamp: u64,
    /// If stored times can be dated now: those past the first become the second.
    pub(crate) redating: Option<(u64, u64)>,
}

impl Clock {
    pub(crate) fn at(known: u64) -> Self {
        Self { known, leap: None, slow: None }
    }

    pub(crate) fn is_set(&self) -> bool {
        self.known > 0
    }

    /// Whether this reading of the clock needs no witness.
    pub(crate) fn believes(&self, now: u64) -> bool {
        now.abs_diff(self.known) <= HOUR
    }

    /// Takes a reading of the clock, and the relay's if there is one.
    pub(crate) fn observe(&mut self, now: u64, relays: Option<u64>) -> Time {
        let is_witnessed = relays.is_some_and(|date| now.abs_diff(date) <= HOUR);
        let mut redating = None;
        match self.leap {
            Some(leap) if leap > self.known && now >= leap + HOUR => {
                (self.known, self.leap, redating) = (leap + HOUR, None, Some(now));
            }
            Some(leap) if now + HOUR < self.known && now >= leap + DAY && is_witnessed => {
                (self.known, self.leap, redating) = (now, None, Some(leap));
            }
            _ => {}
        }
        if let Some(date) = relays {
            self.slow =
                self.slow.or(Some(now)).filter(|_| date > now + HOUR && now + HOUR >= self.known);
        }
        // After a day it is more likely the relay's clock that is wrong.
        let is_slow = self.slow.is_some_and(|since| now < since + DAY);
        let is_believed = self.believes(now) || is_witnessed && now > self.known;
        if is_believed {
            (self.known, self.leap) =
                (if now < self.known + GRAIN { self.known } else { now }, None);
            redating = redating.or(Some(now));
        } else {
            let is_same_way = |leap: &u64| (*leap > self.known) == (now > self.known);
            self.leap = Some(self.leap.filter(is_same_way).map_or(now, |leap| leap.min(now)));
        }
        Time {
            certain: if is_believed { now } else { now.min(self.known) },
            stamp: if is_believed && !is_slow { now } else { UNDATED },
            redating: redating.filter(|_| !is_slow).map(|time| (now + 2 * HOUR, time)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const START: u64 = 1_800_000_000;
    const YEAR: u64 = 365 * 24 * HOUR;

    #[test]
    fn a_leap_ahead_is_believed_once_it_has_lasted_an_hour() {
        let mut clock = Clock::at(START);
        let certain = [0, HOUR - 1, HOUR].map(|it| clock.observe(START + YEAR + it, None).certain);
        assert_eq!(certain, [START, START, START + YEAR + HOUR]);
    }

    #[test]
    fn a_leap_back_is_believed_only_with_the_relay_and_after_a_day() {
        let mut clock = Clock::at(START + YEAR);
        for (later, has_relay) in [(0, true), (DAY - 1, true), (2 * DAY, false)] {
            let now = START + later;
            assert_eq!(clock.observe(now, has_relay.then_some(now)).stamp, UNDATED);
        }
        let time = clock.observe(START + 3 * DAY, Some(START + 3 * DAY));
        assert_eq!((time.stamp, time.redating.unwrap().1), (START + 3 * DAY, START));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn one_wrong_reading_at_a_time_never_ages_anything(
            readings in prop::collection::vec((0..YEAR, 0..2 * YEAR, any::<[bool; 2]>()), 1..12),
        ) {
            let (mut clock, mut real) = (Clock::at(START), START);
            for (pause, shift, has_relay) in readings {
                real += pause / 30;
                for (now, has_relay) in [real + shift - YEAR, real].into_iter().zip(has_relay) {
                    let time = clock.observe(now, has_relay.then_some(real));
                    prop_assert!(time.certain <= real + 2 * HOUR);
                }
            }
        }
    }
}
