//! When a station may speak. It listens first, leaves a gap for acknowledgements, and waits a random
//! while more, so that of two who want the air one hears the other start.

use std::time::Duration;

use rand_core::Rng;

const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// How long after a short sound has faded it may still turn out to be someone's acknowledgement.
const READING: Duration = millis(700);
/// The most that an answer waits at random, and a message.
const ANSWER_SPREAD: Duration = millis(500);
const MESSAGE_SPREAD: Duration = millis(900);
/// What a message leaves for the answer to the one before, and after an answer.
const ANSWER_SLOT: Duration = millis(1_500);
const BREATH: Duration = millis(300);
/// Loudness with no pilots in it, such as music, holds a station up for no longer than this.
const NOISE_PATIENCE: Duration = millis(3_000);
/// Nor does anything for longer than the longest sound.
const PATIENCE: Duration = millis(75_000);

pub(super) struct Turns {
    rng: Box<dyn Rng + Send>,
    /// When another's pilots were last heard, and when the band was last loud.
    sounded: Option<Duration>,
    loud: Option<Duration>,
    /// When this station's last sound ended. `None` while one is playing.
    spoke: Option<Duration>,
    /// Whether the last sound asks for no answer, and whether it was this station's.
    was_answer: bool,
    was_own: bool,
    /// From 0 to 1, drawn anew whenever the air is taken.
    luck: f32,
}

impl Turns {
    pub(super) fn new(rng: Box<dyn Rng + Send>) -> Self {
        let spoke = Some(Duration::ZERO);
        Self { rng, sounded: None, loud: None, spoke, was_answer: true, was_own: false, luck: 0.0 }
    }

    /// A time from nothing to `most`.
    pub(super) fn draw(&mut self, most: Duration) -> Duration {
        most.mul_f64(f64::from(self.rng.next_u32()) / f64::from(u32::MAX))
    }

    pub(super) fn sense(&mut self, now: Duration, has_pilots: bool, is_loud: bool) {
        // What is loud just after its own sound is that sound.
        let is_loud = is_loud && self.spoke.is_some_and(|end| now > end + BREATH);
        self.sounded = has_pilots.then_some(now).or(self.sounded);
        self.loud = is_loud.then_some(now).or(self.loud);
        if has_pilots || is_loud {
            self.luck = self.draw(Duration::from_secs(1)).as_secs_f32();
        }
    }

    /// Another's sound has been heard, which is an answer or a message.
    pub(super) fn note_kind(&mut self, is_answer: bool) {
        (self.was_answer, self.was_own) = (is_answer, false);
    }

    pub(super) fn start(&mut self, is_answer: bool) {
        (self.spoke, self.was_answer, self.was_own) = (None, is_answer, true);
    }

    pub(super) fn end(&mut self, now: Duration) {
        self.spoke = Some(now);
    }

    pub(super) fn is_speaking(&self) -> bool {
        self.spoke.is_none()
    }

    pub(super) fn is_taken(&self, now: Duration) -> bool {
        self.sounded.max(self.loud) == Some(now)
    }

    /// Whether an answer that has been due since then may go.
    pub(super) fn may_answer(&self, due: Duration, now: Duration) -> bool {
        let gap = ANSWER_SPREAD.mul_f32(self.luck);
        self.is_clear(due + gap, now, gap, gap + READING)
    }

    /// Whether a message that has been due since then may go.
    pub(super) fn may_say(&self, due: Duration, now: Duration) -> bool {
        let gap = match (self.was_answer, self.spoke) {
            // Whoever has just answered keeps the air, as the others are still reading that.
            (true, Some(end)) if self.was_own && now <= end + BREATH => Duration::ZERO,
            (true, _) => BREATH + MESSAGE_SPREAD.mul_f32(self.luck),
            (false, _) => ANSWER_SLOT + MESSAGE_SPREAD.mul_f32(self.luck),
        };
        self.is_clear(due, now, gap, gap)
    }

    fn is_clear(
        &self,
        due: Duration,
        now: Duration,
        after_pilots: Duration,
        after_noise: Duration,
    ) -> bool {
        let after =
            |busy: Option<Duration>, gap| busy.map_or(due, |busy| due.max(busy + gap + millis(1)));
        let ready = after(self.sounded, after_pilots);
        let ready = after(self.loud, after_noise).clamp(ready, ready + NOISE_PATIENCE);
        !self.is_speaking() && now >= ready.min(due + PATIENCE)
    }
}
