//! When a station may speak. It listens first, leaves a gap for the acknowledgement of what has just
//! been said, and waits a random while more, so that of two who want the air one hears the other start.

use std::time::Duration;

use rand_core::Rng;

use crate::meter::Loudness;

const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// How long after a short sound has faded it may still turn out to be someone's acknowledgement.
const READING: Duration = millis(700);
/// The most that an acknowledgement waits at random.
const ANSWER_SPREAD: Duration = millis(500);
/// The same for anything else, with no strain, and what each step of strain adds.
const SPREAD: Duration = millis(900);
const STRAIN_SPREAD: Duration = millis(2_000);
const MOST_STRAIN: u32 = 3;
/// What is left for the answer to a message, and after an answer.
const ANSWER_SLOT: Duration = millis(1_500);
const BREATH: Duration = millis(300);
/// Loudness with no pilots in it, such as music, holds a station up for no longer than this. Those of
/// a faint sound take longer to find.
const NOISE_PATIENCE: Duration = millis(3_000);
const FAINT_PATIENCE: Duration = millis(8_000);
/// Nor does anything for longer than the longest sound.
const PATIENCE: Duration = millis(75_000);

pub(super) struct Turns {
    rng: Box<dyn Rng + Send>,
    now: Duration,
    /// For how long in all others have had the air, and this station.
    taken: Duration,
    spoken: Duration,
    /// When another's pilots were last heard, and when the band was last loud, and raised.
    sounded: Option<Duration>,
    loud: Option<Duration>,
    raised: Option<Duration>,
    /// When this station's last sound ended.
    spoke: Option<Duration>,
    is_speaking: bool,
    /// Whether the last sound asks for no answer, and whether it was this station's.
    was_answer: bool,
    was_own: bool,
    /// How often of late a sound of this station's has come to nothing.
    strain: u32,
    /// From 0 to 1, drawn anew whenever the air is taken.
    luck: f32,
}

impl Turns {
    pub(super) fn new(rng: Box<dyn Rng + Send>) -> Self {
        let (now, taken, spoken, sounded, loud, raised, spoke) = Default::default();
        Self {
            rng,
            now,
            taken,
            spoken,
            sounded,
            loud,
            raised,
            spoke,
            is_speaking: false,
            was_answer: true,
            was_own: false,
            strain: 0,
            luck: 0.0,
        }
    }

    pub(super) fn now(&self) -> Duration {
        self.now
    }

    /// For how long in all the air has been free.
    pub(super) fn free(&self) -> Duration {
        self.now - self.taken - self.spoken
    }

    /// A time from nothing to `most`.
    pub(super) fn draw(&mut self, most: Duration) -> Duration {
        most.mul_f64(f64::from(self.rng.next_u32()) / f64::from(u32::MAX))
    }

    pub(super) fn sense(&mut self, now: Duration, has_pilots: bool, loudness: Loudness) {
        let passed = now - std::mem::replace(&mut self.now, now);
        match (self.is_speaking, has_pilots) {
            (true, _) => self.spoken += passed,
            (_, true) => self.taken += passed,
            _ => {}
        }
        // What is loud just after its own sound is that sound.
        let is_other = !self.is_speaking && self.spoke.is_none_or(|end| now > end + BREATH);
        let [is_raised, is_loud] =
            [Loudness::Raised, Loudness::Loud].map(|it| is_other && loudness >= it);
        self.sounded = has_pilots.then_some(now).or(self.sounded);
        self.loud = is_loud.then_some(now).or(self.loud);
        self.raised = is_raised.then_some(now).or(self.raised);
        if has_pilots || is_loud || self.is_speaking {
            self.luck = self.draw(Duration::from_secs(1)).as_secs_f32();
        }
    }

    /// Another's sound has been heard, which is an answer or a message.
    pub(super) fn note_kind(&mut self, is_answer: bool) {
        (self.was_answer, self.was_own) = (is_answer, false);
    }

    /// Two may have spoken at once, so the waits grow. They shrink again with each success.
    pub(super) fn note_outcome(&mut self, is_success: bool) {
        self.strain =
            self.strain.saturating_add_signed(if is_success { -1 } else { 1 }).min(MOST_STRAIN);
    }

    pub(super) fn start(&mut self, is_answer: bool) {
        (self.is_speaking, self.was_answer, self.was_own) = (true, is_answer, true);
    }

    pub(super) fn end(&mut self) {
        (self.is_speaking, self.spoke) = (false, Some(self.now));
    }

    pub(super) fn is_speaking(&self) -> bool {
        self.is_speaking
    }

    pub(super) fn is_taken(&self) -> bool {
        self.sounded.max(self.loud) == Some(self.now)
    }

    /// Whether a message that was read then may be acknowledged, ahead of all else.
    pub(super) fn may_answer(&self, read: Duration) -> bool {
        let gap = ANSWER_SPREAD.mul_f32(self.luck);
        self.spoke.is_none_or(|end| end <= read) && self.is_clear(read + gap, gap, gap + READING)
    }

    /// Whether a station that has just answered may go on, while the others are still reading that.
    pub(super) fn may_go_on(&self) -> bool {
        let has_just_answered = self.was_answer
            && self.was_own
            && self.spoke.is_some_and(|end| self.now <= end + BREATH);
        has_just_answered && self.is_clear(self.now, Duration::ZERO, Duration::ZERO)
    }

    pub(super) fn is_calm(&self) -> bool {
        self.strain == 0
    }

    /// Whether anything else may go, that has been due since then. A station heeds a slight rise of
    /// the noise only if it has reason to think that sounds are faint here.
    pub(super) fn may_say(&self, due: Duration, is_faint: bool) -> bool {
        let spread = SPREAD + STRAIN_SPREAD * self.strain;
        let gap = spread.mul_f32(self.luck) + if self.was_answer { BREATH } else { ANSWER_SLOT };
        let due = after(due, self.spoke, gap);
        let ready = after(due, self.sounded, gap);
        let has_waited = self.now >= after(due, self.raised, gap).min(ready + FAINT_PATIENCE);
        self.is_clear(due, gap, gap) && (has_waited || self.is_calm() && !is_faint)
    }

    fn is_clear(&self, due: Duration, after_pilots: Duration, after_noise: Duration) -> bool {
        let ready = after(due, self.sounded, after_pilots);
        let ready = after(due, self.loud, after_noise).clamp(ready, ready + NOISE_PATIENCE);
        !self.is_speaking && self.now >= ready.min(due + PATIENCE)
    }
}

/// `due`, or else a gap after the air was last busy.
fn after(due: Duration, busy: Option<Duration>, gap: Duration) -> Duration {
    busy.map_or(due, |busy| due.max(busy + gap + millis(1)))
}
