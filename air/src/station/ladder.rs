//! How much of a message is played: a quick sound, three times that, the whole, and the whole again.
//! Each starts at the frame's start, and a listener adds them all up.

use std::time::Duration;

use tamlink_core::wire::Frame;
use tamlink_modem::{Error, Modulator};

use super::turns::Turns;
use crate::word::Name;

/// A message that has been played whole twice is given up this long after its first sound, and after
/// anyone was last heard in its room. While others are heard, it is tried for longer. Two who are
/// faint to each other can speak at once several times running, and hear no sign of it.
const PATIENCE: Duration = Duration::from_secs(120);
const PATIENCE_IN_COMPANY: Duration = Duration::from_secs(300);
const WHOLE: usize = 2;
/// The wait for an acknowledgement of a first quick sound, and of any other, whose answer is longer
/// and is read later. Any sound in the air prolongs it.
const SHORT_WAIT: Duration = Duration::from_secs(4);
const LONG_WAIT: Duration = Duration::from_secs(7);
/// Two who spoke at once wait apart by up to this for each try so far, counting four at most.
const BACKOFF: Duration = Duration::from_millis(2_500);
/// After this many messages that were heard at once, the next starts a rung lower.
const STREAK: usize = 3;

/// The rung on which the next message starts.
#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    rung: usize,
    streak: usize,
}

/// How a message fared.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fate {
    /// Whether it was acknowledged.
    pub is_heard: bool,
    /// How often it was played.
    pub sounds: usize,
    /// For how long in all.
    pub air_time: Duration,
}

/// A message of this station's.
pub(super) struct Ladder {
    pub(super) frame: Frame,
    pub(super) name: Name,
    lengths: [Duration; WHOLE + 1],
    /// The rung of its last sound, or of its first if that is to come.
    rung: usize,
    wholes: usize,
    began: Option<Duration>,
    pub(super) fate: Fate,
    /// When it is to be played next. `None` while it plays, or if nobody waits for it.
    pub(super) due: Option<Duration>,
}

impl Pace {
    /// Takes a message that has just been acknowledged. A sound that was lost to another speaker
    /// says nothing of the room, so the listener's word that a quick one would do counts for more.
    pub(super) fn learn(&mut self, heard: &Ladder, was_quick: bool) {
        let streak = if heard.fate.sounds == 1 { self.streak + 1 } else { 0 };
        let rung = if was_quick { 0 } else { heard.rung.saturating_sub(streak / STREAK) };
        *self = Self { rung, streak: streak % STREAK };
    }

    pub(super) fn is_slow(self) -> bool {
        self.rung > 0
    }

    /// Takes a message that someone has asked for again.
    pub(super) fn slow_down(&mut self, missed: &Ladder) {
        *self = Self { rung: self.rung.max(WHOLE.min(missed.rung + 1)), streak: 0 };
    }
}

impl Ladder {
    pub(super) fn new(frame: Frame, name: Name, pace: Pace, now: Duration) -> Result<Self, Error> {
        let (quick, whole) = (Modulator::quick_length(&frame)?, Modulator::length(&frame)?);
        let (lengths, fate) = ([quick, whole.min(3 * quick), whole], Fate::default());
        Ok(Self {
            frame,
            name,
            lengths,
            rung: pace.rung,
            wholes: 0,
            began: None,
            fate,
            due: Some(now),
        })
    }

    /// Whether its next sound is its first, and a quick one.
    pub(super) fn is_fresh(&self) -> bool {
        self.rung == 0 && self.fate.sounds == 0
    }

    /// The next sound.
    pub(super) fn play(&mut self, turns: &Turns) -> (Frame, Duration) {
        self.rung = WHOLE.min(self.rung + self.fate.sounds.min(1));
        self.wholes += usize::from(self.rung == WHOLE);
        self.began.get_or_insert(turns.now());
        self.due = None;
        self.fate.sounds += 1;
        self.fate.air_time += self.lengths[self.rung];
        (self.frame.clone(), self.lengths[self.rung])
    }

    /// Its sound has ended, and an acknowledgement is awaited.
    pub(super) fn wait(&mut self, turns: &mut Turns) {
        let wait = if self.rung == 0 { SHORT_WAIT } else { LONG_WAIT };
        self.due = Some(turns.now() + wait + turns.draw(BACKOFF * self.fate.sounds.min(4) as u32));
    }

    /// `company` is when another's sound was last read in its room.
    pub(super) fn is_spent(&self, max_sounds: usize, company: Duration, now: Duration) -> bool {
        let end =
            |began: Duration| (began.max(company) + PATIENCE).min(began + PATIENCE_IN_COMPANY);
        let is_late = self.wholes >= 2 && self.began.is_some_and(|began| now >= end(began));
        self.due.is_some_and(|due| now >= due) && (is_late || self.fate.sounds >= max_sounds)
    }
}
