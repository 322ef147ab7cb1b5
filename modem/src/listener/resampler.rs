//! Interleaved sound at any rate to separate channels at one rate, in pieces of a fixed size.

use rubato::{
    Fft, FixedSync, Resampler as _,
    audioadapter_buffers::direct::{InterleavedSlice, SequentialSliceOfVecs},
};

use super::baseband::{HOP, INPUT_RATE, LATENCY};

pub(super) struct Resampler {
    inner: Fft<f32>,
    rate: usize,
    waiting: Vec<f32>,
    output: Vec<Vec<f32>>,
}

impl Resampler {
    pub(super) fn new(rate: u32, channels: usize) -> Self {
        let rate = rate as usize;
        let inner = Fft::new(rate, INPUT_RATE, HOP, channels, FixedSync::Output)
            .expect("the rates and the size are not zero");
        Self { inner, rate, waiting: Vec::new(), output: vec![vec![0.0; HOP]; channels] }
    }

    /// Calls `take` with each [`HOP`] of samples that is complete.
    pub(super) fn push(
        &mut self,
        mut samples: impl Iterator<Item = f32>,
        mut take: impl FnMut(&[Vec<f32>]),
    ) {
        let channels = self.output.len();
        loop {
            let needed = self.inner.input_frames_next();
            self.waiting.extend(samples.by_ref().take(needed * channels - self.waiting.len()));
            let Ok(input) = InterleavedSlice::new(&self.waiting, channels, needed) else { return };
            let mut output = SequentialSliceOfVecs::new_mut(&mut self.output, channels, HOP)
                .expect("the output has this size");
            self.inner
                .process_into_buffer(&input, &mut output, None)
                .expect("both sizes are those that it asked for");
            self.waiting.clear();
            take(&self.output);
        }
    }

    /// Enough silence to push all that came before through this stage and the next.
    pub(super) fn flushing_silence(&self) -> Vec<f32> {
        let held = self.inner.output_delay() + LATENCY;
        let frames = held * self.rate / INPUT_RATE + 2 * self.inner.input_frames_max();
        vec![0.0; frames * self.output.len()]
    }
}
