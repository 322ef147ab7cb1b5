//! Waiting out an outage.

use std::time::{Duration, Instant};

const FIRST: Duration = Duration::from_millis(100);
/// Short enough that a sender is back before a reader stops waiting for its next copy.
const LONGEST: Duration = Duration::from_secs(3);

/// How long a relay may stay away before messages are given up.
const PATIENCE: Duration = Duration::from_secs(45);

/// Pauses that double for as long as a relay stays away.
pub(super) struct Backoff {
    began: Instant,
    pause: Duration,
}

impl Backoff {
    pub(super) fn start() -> Self {
        Self { began: Instant::now(), pause: FIRST }
    }

    pub(super) fn is_too_long(&self) -> bool {
        self.began.elapsed() > PATIENCE
    }

    pub(super) async fn wait(&mut self) {
        // Jitter, so that the clients of a restarted relay do not all return at once.
        let share = 0.5 + getrandom::u32().unwrap_or_default() as f32 / u32::MAX as f32 / 2.0;
        tokio::time::sleep(self.pause.mul_f32(share)).await;
        self.pause = LONGEST.min(2 * self.pause);
    }
}
