//! Whether a group of frames is stored sooner as one atomic batch, or singly.
//!
//! A lone server with `sync_interval: always` syncs each message by itself, but from 2.15 a batch as
//! a whole. A batch has a high fixed cost, though, and is a loss where messages are cheap. A client
//! cannot ask how the server syncs, so both ways are timed.

use std::time::{Duration, Instant};

const SMALLEST_BATCH: usize = 4;
/// A batch cannot gain much on frames that each take less, and is not worth a trial.
const CHEAP_FRAME: Duration = Duration::from_micros(200);
/// Enough frames to tell the cost of each from that of the round trip.
const TRIAL_FRAMES: usize = 16;
/// The slower way is tried again after this many times its own duration, so trials cost about 2%.
const RETRIAL: u32 = 50;

/// How many of the waiting frames go next, and how.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub(super) count: usize,
    pub(super) as_batch: bool,
}

#[derive(Default)]
pub(super) struct Costs {
    of_batches: Timings,
    of_singles: Timings,
}

impl Costs {
    pub(super) fn plan(&self, waiting: usize, now: Instant) -> Plan {
        let scaled = |took: Duration, count| took.mul_f64(waiting as f64 / count as f64);
        let singly = self.of_singles.least(now, scaled);
        // A smaller batch is hardly quicker.
        let batched = self.of_batches.least(now, |took, count| scaled(took, count).max(took));
        match (singly, batched) {
            _ if waiting < SMALLEST_BATCH => Plan { count: waiting, as_batch: false },
            (None, _) => Plan { count: waiting.min(TRIAL_FRAMES), as_batch: false },
            (Some(singly), _) if singly < CHEAP_FRAME * waiting as u32 => {
                Plan { count: waiting, as_batch: false }
            }
            (Some(_), None) => Plan { count: waiting, as_batch: true },
            (Some(singly), Some(batched)) => Plan { count: waiting, as_batch: batched < singly },
        }
    }

    pub(super) fn record(&mut self, plan: Plan, took: Duration, now: Instant) {
        let timings = if plan.as_batch { &mut self.of_batches } else { &mut self.of_singles };
        let [_, last] = timings.recent;
        timings.recent = [last, Some((took, plan.count))];
        timings.stale =
            Some(now + RETRIAL * last.map_or(Duration::ZERO, |(last, _)| last.min(took)));
    }
}

/// The better of two counts, so that one stall of the disk neither decides the matter nor puts off
/// the next trial.
#[derive(Default)]
struct Timings {
    /// Each group's time and size.
    recent: [Option<(Duration, usize)>; 2],
    stale: Option<Instant>,
}

impl Timings {
    fn least(
        &self,
        now: Instant,
        estimate: impl Fn(Duration, usize) -> Duration,
    ) -> Option<Duration> {
        self.stale.filter(|&stale| now < stale)?;
        self.recent.iter().flatten().map(|&(took, count)| estimate(took, count)).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quicker_way_is_found_and_found_again_when_the_server_changes() {
        const WAITING: usize = 64;
        let (mut costs, mut now) = (Costs::default(), Instant::now());
        // Microseconds for a group and for each frame in it: as a batch, and singly.
        for server in [
            [(18_000, 200), (300, 2200)],
            [(18_000, 200), (300, 80)],
            [(2000, 100), (300, 600)],
            [(3000, 250), (3000, 300)],
        ] {
            let time = |Plan { count, as_batch }| {
                let (fixed, each) = server[usize::from(!as_batch)];
                Duration::from_micros(fixed + each * count as u64)
            };
            let (began, mut frames) = (now, 0);
            for _ in 0..5000 {
                let plan = costs.plan(WAITING, now);
                now += time(plan);
                costs.record(plan, time(plan), now);
                frames += plan.count;
            }
            let [batch, singly] =
                [true, false].map(|as_batch| time(Plan { count: WAITING, as_batch }));
            let best = batch.min(singly).mul_f64(frames as f64 / WAITING as f64);
            assert!(now - began < best.mul_f64(1.05), "{:?} against {best:?}", now - began);
        }
    }
}
