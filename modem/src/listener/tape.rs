//! The recent past of a stream.

use std::collections::VecDeque;

use rustfft::num_complex::Complex32;

/// Samples by their place in the whole stream. All that it does not hold reads as silence.
#[derive(Default)]
pub(super) struct Tape {
    first: i64,
    samples: VecDeque<Complex32>,
    /// This many of the last samples are a draft, which the next ones replace.
    drafted: usize,
}

impl Tape {
    pub(super) fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    pub(super) fn settled_end(&self) -> i64 {
        self.end() - self.drafted as i64
    }

    pub(super) fn record(&mut self, samples: Vec<Complex32>) {
        self.samples.truncate(self.samples.len() - std::mem::take(&mut self.drafted));
        self.samples.extend(samples);
    }

    pub(super) fn draft(&mut self, samples: Vec<Complex32>) {
        let drafted = samples.len();
        self.record(samples);
        self.drafted = drafted;
    }

    pub(super) fn read(&self, start: i64, len: usize) -> Vec<Complex32> {
        let held = |place: i64| (place.clamp(self.first, self.end()) - self.first) as usize;
        let mut samples = vec![Complex32::ZERO; (self.first - start).clamp(0, len as i64) as usize];
        samples.extend(self.samples.range(held(start)..held(start + len as i64)));
        samples.resize(len, Complex32::ZERO);
        samples
    }

    pub(super) fn forget_before(&mut self, place: i64) {
        let first = place.clamp(self.first, self.settled_end());
        self.samples.drain(..(first - self.first) as usize);
        self.first = first;
    }
}
