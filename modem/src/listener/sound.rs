//! A sound whose label is known, from then until its whole frame would have ended.

use std::time::Duration;

use super::{
    baseband::{DELAY, RATE},
    hearing::{self, Hearing},
    label,
    recording::{Gathered, Recording},
    room::{self, BLOCK, BLOCK_CHIPS, SLOT_BLOCKS},
    watch::Watch,
};
use crate::signal::{self, Band, Label, SLOT_SYMBOLS};

/// A row is seldom read before its symbols are worth this many clear ones.
const WORTH_HEARING: f32 = 23.0;
/// Each early hearing is this many times as long as the one before, and there are this many.
const GROWTH: f32 = 1.4;
const EARLY_HEARINGS: usize = 4;
/// The room cannot be measured on fewer blocks.
const FEWEST: usize = 4;
/// The rest of a frame holds its sound if the label fits there by this many standard deviations.
const GOES_ON: f32 = 4.0;

/// When a sound is handed over.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// As soon as it may be readable, at growing lengths, and when it stops.
    Early,
    /// Once, when nothing more of it can come.
    Once,
}

pub(super) struct Sound {
    band: Band,
    pub(super) start: i64,
    pub(super) label: Label,
    /// `None` if it is too faint to watch. It is then taken to go on.
    watch: Option<Watch>,
    /// The lengths in blocks at which it is still to be heard early, the next one last.
    early: Vec<usize>,
    /// The blocks in its latest hearing, and whether that was called the last.
    given: (usize, bool),
    is_dismissed: bool,
}

impl Sound {
    /// `look` holds the chips that showed the label.
    pub(super) fn new(band: Band, start: i64, label: Label, look: &Gathered) -> Self {
        let clarity = label::clarity(&look.chips, label);
        let first =
            WORTH_HEARING / clarity / SLOT_SYMBOLS as f32 * (label.slots * SLOT_BLOCKS) as f32;
        let first = first.max((look.chips.len() / BLOCK_CHIPS) as f32);
        let lengths = (0..EARLY_HEARINGS).map(|index| first * GROWTH.powi(index as i32));
        let is_early = |blocks: &f32| GROWTH.sqrt() * blocks < (label.slots * SLOT_BLOCKS) as f32;
        let early = lengths.filter(is_early).map(|blocks| blocks as usize).rev().collect();
        let watch = Watch::new(start, label, &look.clearest, clarity);
        Self { band, start, label, watch, early, given: (0, false), is_dismissed: false }
    }

    /// No two sounds of a band start together, and none starts a minute before its stream.
    pub(super) fn number(&self) -> u64 {
        (self.start + 60 * RATE as i64) as u64 * 2 + u64::from(self.band == Band::Voice)
    }

    pub(super) fn band(&self) -> Band {
        self.band
    }

    pub(super) fn whole_length(&self) -> Duration {
        duration(self.whole_end() - self.start)
    }

    pub(super) fn whole_end(&self) -> i64 {
        self.place(self.blocks())
    }

    /// How far it is known to have gone.
    pub(super) fn heard_until(&self, recording: &Recording) -> i64 {
        self.place(self.heard(recording))
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.watch.as_ref().is_some_and(Watch::has_stopped)
    }

    pub(super) fn dismiss(&mut self) {
        self.is_dismissed = true;
    }

    /// The first sample that is still needed.
    pub(super) fn needs(&self) -> i64 {
        match &self.watch {
            _ if !self.is_dismissed => self.start,
            Some(watch) => watch.next(),
            None => i64::MAX,
        }
    }

    pub(super) fn watch(&mut self, recording: &Recording) {
        let blocks = self.blocks();
        if let Some(watch) = &mut self.watch {
            watch.follow(recording.tapes(), blocks);
        }
    }

    /// Whether the sound up to `end` holds all of it that is wanted.
    pub(super) fn is_over(&self, end: i64) -> bool {
        self.whole_end() + if self.is_dismissed { 0 } else { room::TAIL as i64 } <= end
    }

    /// A hearing, if it has stopped or has reached the next length. In a hurry any length will do.
    pub(super) fn hear_early(&mut self, recording: &Recording, hurry: bool) -> Option<Hearing> {
        let (heard, is_last) = (self.heard(recording), self.has_stopped());
        let is_due = self.early.last().is_some_and(|&blocks| blocks <= heard);
        if !(is_last || is_due || hurry) {
            return None;
        }
        self.early.retain(|&blocks| blocks as f32 > GROWTH.sqrt() * heard as f32);
        self.hear(recording, heard, is_last)
    }

    /// The last hearing, unless that has been given.
    ///
    /// A sound may seem to stop when it only fades, or its room changes. So the rest of its frame is
    /// searched afresh, if that `is_free` of later sounds.
    pub(super) fn conclude(&mut self, recording: &Recording, is_free: bool) -> Option<Hearing> {
        let (heard, all) = (self.heard(recording), self.recorded(recording));
        let goes_on = || {
            let rest = recording.gather(self.start, heard..all, signal::sync_pilot);
            label::fit(&rest.chips, self.label) > GOES_ON
        };
        let is_whole = !self.has_stopped()
            || (!self.is_dismissed && is_free && heard + FEWEST <= all && goes_on());
        self.hear(recording, if is_whole { all } else { heard }, true)
    }

    fn hear(&mut self, recording: &Recording, blocks: usize, is_last: bool) -> Option<Hearing> {
        let blocks = blocks.max(FEWEST);
        if self.is_dismissed || (blocks, is_last) <= self.given {
            return None;
        }
        self.given = (blocks, is_last);
        let chips = recording.gather(self.start, 0..blocks, |chip| self.label.pilot(chip)).chips;
        let start = self.start - DELAY as i64;
        Some(Hearing {
            sound: self.number(),
            frame: hearing::frame(self.label, &chips),
            start: duration(start),
            length: duration((blocks * BLOCK) as i64),
            is_last,
        })
    }

    fn heard(&self, recording: &Recording) -> usize {
        self.watch.as_ref().map_or_else(|| self.recorded(recording), Watch::heard)
    }

    fn recorded(&self, recording: &Recording) -> usize {
        ((recording.end() - self.start).max(0) as usize / BLOCK).min(self.blocks())
    }

    fn blocks(&self) -> usize {
        self.label.slots * SLOT_BLOCKS
    }

    fn place(&self, block: usize) -> i64 {
        self.start + (block * BLOCK) as i64
    }
}

fn duration(samples: i64) -> Duration {
    Duration::from_secs_f64(samples.max(0) as f64 / RATE)
}
