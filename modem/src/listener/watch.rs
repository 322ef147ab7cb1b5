//! Whether a sound goes on: each new block is searched for its pilots, as its room would give them.
//!
//! Only the size of the match counts, against its size at other delays. So neither the level, nor
//! the carrier's phase, nor the kind of noise matters.

use std::sync::{Arc, LazyLock};

use rustfft::{Fft, FftPlanner, num_complex::Complex32};

use super::{
    baseband::CHIP_SAMPLES,
    room::{BLOCK, BLOCK_CHIPS, EARLY, Response},
    tape::Tape,
};
use crate::signal::Label;

const SIZE: usize = 1_280;
/// The taps that are matched, and how many of them come before the start that was found.
const TAPS: usize = 640;
const BEFORE: usize = 128;
/// Delays of this many samples either way are tried, as a recorder may drop a few milliseconds.
const REACH: usize = 192;
/// A clock or a hand moves the delay by less than this many samples before that is noticed.
const NEAR: usize = 3;
/// The matches at each delay are summed with this weight for each block that has passed.
const MEMORY: f32 = 0.875;
/// A sound has come back if such a sum reaches this. In noise they are 8, give or take 2.
const BACK: f32 = 36.0;
/// One block counts for at most this much of it, as the edge of a click may match by chance.
const ONE_BLOCK: f32 = 12.0;
/// A sound has stopped when the logarithm of the odds for that reaches this.
const STOPPED: f32 = 15.0;
/// The match that a block is expected to give is kept within these, in units of the noise. A fainter
/// sound cannot be followed, and a stronger one may fade by the difference.
const FAINTEST: f32 = 1.0;
const STRONGEST: f32 = 6.0;

static TRANSFORMS: LazyLock<[Arc<dyn Fft<f32>>; 2]> = LazyLock::new(|| {
    let mut planner = FftPlanner::new();
    [planner.plan_fft_forward(SIZE), planner.plan_fft_inverse(SIZE)]
});

pub(super) struct Watch {
    label: Label,
    channel: usize,
    /// The spectrum of the room's early echoes.
    room: Vec<Complex32>,
    expected: f32,
    /// Where the frame would have started, at the delay that it has now.
    start: i64,
    sums: Vec<f32>,
    /// The blocks that have been searched, and those up to the last that held the sound.
    searched: usize,
    heard: usize,
    /// The logarithm of the odds that the blocks between the two hold none of it.
    doubt: f32,
}

impl Watch {
    /// `clarity` is the signal's share in the power of the chips. `None` if that is too little.
    pub(super) fn new(
        start: i64,
        label: Label,
        (channel, response): &(usize, Response),
        clarity: f32,
    ) -> Option<Self> {
        // Half of what a block's pilots should give, as only the early echoes are matched.
        let expected = (0.5 * clarity * BLOCK_CHIPS as f32 / 3.0).min(STRONGEST);
        (expected >= FAINTEST).then(|| Self {
            label,
            channel: *channel,
            room: spectrum(response.taps[EARLY - BEFORE..][..TAPS].to_vec()),
            expected,
            start,
            sums: vec![0.0; 2 * REACH + 1],
            searched: 0,
            heard: 0,
            doubt: 0.0,
        })
    }

    /// The blocks up to the last that held the sound.
    pub(super) fn heard(&self) -> usize {
        self.heard
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.doubt >= STOPPED
    }

    /// The first sample that is still needed.
    pub(super) fn next(&self) -> i64 {
        self.start + (self.searched * BLOCK) as i64 - (BEFORE + REACH) as i64
    }

    /// Searches the blocks that have come, of the frame's first `blocks`.
    pub(super) fn follow(&mut self, tapes: &[Tape], blocks: usize) {
        let tape = &tapes[self.channel];
        while self.searched < blocks && self.next() + (SIZE - REACH) as i64 <= tape.end() {
            let matches = self.matches(tape);
            self.searched += 1;
            let most = if self.has_stopped() { ONE_BLOCK } else { f32::INFINITY };
            for (sum, new) in self.sums.iter_mut().zip(&matches) {
                *sum = MEMORY * *sum + new.min(most);
            }
            if self.has_stopped() { self.await_return() } else { self.weigh(matches[REACH]) }
        }
    }

    fn weigh(&mut self, matched: f32) {
        // Rice's density over Rayleigh's, with an approximation to the logarithm of Bessel's I₀.
        let root = (4.0 * self.expected * matched + 1.0).sqrt();
        let for_sound = root - 1.0 - f32::midpoint(1.0, root).ln() - self.expected;
        self.doubt = (self.doubt - for_sound).max(0.0);
        if self.doubt == 0.0 {
            self.heard = self.searched;
        }
        if self.has_stopped() { self.sums.fill(0.0) } else { self.move_to_best(NEAR) }
    }

    fn await_return(&mut self) {
        if self.sums.iter().any(|&sum| sum > BACK) {
            self.move_to_best(REACH);
            (self.doubt, self.heard) = (0.0, self.searched);
        }
    }

    fn move_to_best(&mut self, reach: usize) {
        let better =
            |best: usize, lag: usize| if self.sums[lag] > self.sums[best] { lag } else { best };
        let shift = (REACH - reach..=REACH + reach).fold(REACH, better) as i64 - REACH as i64;
        let turn = shift.rem_euclid(self.sums.len() as i64);
        self.sums.rotate_left(turn as usize);
        self.start += shift;
    }

    /// The power of the next block's match at each delay, over their mean.
    fn matches(&self, tape: &Tape) -> Vec<f32> {
        let mut pilots = vec![Complex32::ZERO; BLOCK];
        let chips = self.searched * BLOCK_CHIPS..;
        for (sample, chip) in pilots.iter_mut().step_by(CHIP_SAMPLES).zip(chips) {
            *sample = self.label.pilot(chip).unwrap_or_default();
        }
        let mut product = spectrum(tape.read(self.next(), SIZE));
        for ((sound, pilots), room) in product.iter_mut().zip(spectrum(pilots)).zip(&self.room) {
            *sound *= (pilots * room).conj();
        }
        TRANSFORMS[1].process(&mut product);
        let powers = product[..self.sums.len()].iter().map(Complex32::norm_sqr);
        let mean = powers.clone().sum::<f32>() / self.sums.len() as f32;
        powers.map(|power| power / mean.max(f32::MIN_POSITIVE)).collect()
    }
}

fn spectrum(mut samples: Vec<Complex32>) -> Vec<Complex32> {
    samples.resize(SIZE, Complex32::ZERO);
    TRANSFORMS[0].process(&mut samples);
    samples
}
