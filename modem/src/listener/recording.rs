//! One band of all the channels, and the chips that can be gathered from it.

use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::{
    baseband::{Baseband, OUTPUT_LATENCY},
    room::{self, BLOCK, BLOCK_CHIPS, Gatherer, Response},
    tape::Tape,
};
use crate::signal::Band;

/// The room is measured anew for each section of a frame, of at most this many blocks.
const SECTION: usize = 240;

pub(super) struct Recording {
    basebands: Vec<Baseband>,
    tapes: Vec<Tape>,
    gatherer: Gatherer,
}

pub(super) struct Gathered {
    /// From the frame's first on, summed over the channels by how well each has them.
    pub(super) chips: Vec<Complex32>,
    /// The channel that has them best, and the room as it hears it.
    pub(super) clearest: (usize, Response),
}

impl Recording {
    pub(super) fn new(band: Band, channels: usize) -> Self {
        Self {
            basebands: (0..channels).map(|_| Baseband::new(band)).collect(),
            tapes: (0..channels).map(|_| Tape::default()).collect(),
            gatherer: Gatherer::new(band),
        }
    }

    /// Takes a hop of each channel.
    pub(super) fn push(&mut self, channels: &[Vec<f32>]) {
        for ((baseband, tape), sound) in
            self.basebands.iter_mut().zip(&mut self.tapes).zip(channels)
        {
            tape.record(baseband.push(sound));
        }
    }

    /// Brings the tapes up to the present, until the next push.
    pub(super) fn draft(&mut self) {
        for (baseband, tape) in self.basebands.iter().zip(&mut self.tapes) {
            tape.draft(baseband.draft());
        }
    }

    pub(super) fn tapes(&self) -> &[Tape] {
        &self.tapes
    }

    pub(super) fn end(&self) -> i64 {
        self.tapes[0].end()
    }

    /// Where the tapes would end if nothing were held back.
    pub(super) fn present(&self) -> i64 {
        self.tapes[0].settled_end() + OUTPUT_LATENCY as i64
    }

    /// Keeps what a frame that starts here needs.
    pub(super) fn forget_before(&mut self, start: i64) {
        self.tapes.iter_mut().for_each(|tape| tape.forget_before(start - room::HEAD as i64));
    }

    /// Gathers some blocks of the frame at `start`. The chips before them are zero.
    pub(super) fn gather(
        &self,
        start: i64,
        blocks: Range<usize>,
        pilot: impl Fn(usize) -> Option<Complex32>,
    ) -> Gathered {
        let mut chips = vec![Complex32::ZERO; blocks.end * BLOCK_CHIPS];
        let mut clearest = (0, Response::default());
        let sections = blocks.len().div_ceil(SECTION);
        for section in 0..sections {
            let [first, end] =
                [section, section + 1].map(|edge| blocks.start + blocks.len() * edge / sections);
            let within = first * BLOCK_CHIPS..end * BLOCK_CHIPS;
            let pilots: Vec<_> =
                within.clone().map(|chip| pilot(chip).unwrap_or_default()).collect();
            let start = start + (first * BLOCK) as i64;
            for (channel, tape) in self.tapes.iter().enumerate() {
                let (heard, response) = self.gatherer.gather(tape, start, &pilots);
                chips[within.clone()].iter_mut().zip(heard).for_each(|(sum, chip)| *sum += chip);
                if response.share >= clearest.1.share {
                    clearest = (channel, response);
                }
            }
        }
        Gathered { chips, clearest }
    }
}
