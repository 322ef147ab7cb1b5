//! One band: from finds, by way of their labels, to frames.

use std::time::Duration;

use rustfft::num_complex::Complex32;
use tamlink_core::wire::Frame;

use super::{
    baseband::{self, Baseband, RATE, SLOT_SAMPLES},
    label,
    room::{self, Gatherer},
    search::{Find, Search},
    tape::Tape,
};
use crate::signal::{self, Band, Label, Role, SLOT_CHIPS};

/// Finds this close are echoes of one start. It is half of the shortest frame.
const SAME_START: i64 = 8 * SLOT_SAMPLES as i64;
/// A label is sought in this many slots, and then in the next many, until it is clear.
const LOOKS: [usize; 4] = [10, 24, 46, 80];
/// A label is clear at this many standard deviations. Noise gives that once in 100,000 looks.
const CLEAR: f32 = 6.8;
/// Less will do after a find that noise cannot have made.
const CLEAR_WHEN_SURE: f32 = 6.0;
const SURE: f32 = 24.0;
/// Less again will do for a copy of one of the last few frames, as few labels are then tried.
const CLEAR_AGAIN: f32 = 4.5;
const RECENT: usize = 4;
/// The first look is spent only on a find with this much surprise.
const LOUD: f32 = 80.0;
/// The room is measured anew for each section of a frame, of at most this many slots.
const SECTION: usize = 80;

pub(super) struct Receiver {
    band: Band,
    basebands: Vec<Baseband>,
    tapes: Vec<Tape>,
    searches: Vec<Search>,
    gatherer: Gatherer,
    /// In the order of their starts. Frames may overlap, as when one is broken off for another.
    leads: Vec<(Find, State)>,
    recent: Vec<Label>,
}

#[derive(Clone, Copy)]
enum State {
    /// This many looks have shown no label.
    Unlabelled(usize),
    Labelled(Label),
    /// Remembered, so that a slower search does not find it again.
    Delivered,
}

impl Receiver {
    pub(super) fn new(band: Band, channels: usize) -> Self {
        Self {
            band,
            basebands: (0..channels).map(|_| Baseband::new(band)).collect(),
            tapes: (0..channels).map(|_| Tape::default()).collect(),
            searches: Search::all(band),
            gatherer: Gatherer::new(band),
            leads: Vec::new(),
            recent: Vec::new(),
        }
    }

    /// Takes a hop of each channel.
    pub(super) fn push(&mut self, channels: &[Vec<f32>]) -> Vec<Frame> {
        for ((baseband, tape), sound) in
            self.basebands.iter_mut().zip(&mut self.tapes).zip(channels)
        {
            tape.record(baseband.push(sound));
        }
        let end = self.tapes[0].end();
        self.search(|search| search.is_due(end));
        let frames = self.follow(end);
        self.forget();
        frames.into_iter().map(|(_, frame)| frame).collect()
    }

    /// The remaining frames, with their starts.
    pub(super) fn finish(mut self) -> Vec<(i64, Frame)> {
        let last_start = self.tapes[0].end() - SAME_START;
        self.search(|search| search.next < last_start);
        self.follow(i64::MAX)
    }

    pub(super) fn hearing(&self) -> Option<(Band, Duration)> {
        self.leads.iter().rev().find_map(|(_, state)| {
            let State::Labelled(label) = state else { return None };
            Some((self.band, Duration::from_secs_f64((label.slots * SLOT_SAMPLES) as f64 / RATE)))
        })
    }

    /// Whether a frame ends within the sound that has come, give or take a slot or two.
    pub(super) fn awaits_only_echoes(&self) -> bool {
        let heard = self.tapes[0].end() + (baseband::OUTPUT_LATENCY + 2 * SLOT_SAMPLES) as i64;
        self.leads.iter().any(|(find, state)| match state {
            State::Labelled(label) => find.start + (label.slots * SLOT_SAMPLES) as i64 <= heard,
            _ => false,
        })
    }

    fn search(&mut self, is_due: impl Fn(&Search) -> bool) {
        let mut finds = Vec::new();
        for search in &mut self.searches {
            while is_due(search) {
                finds.extend(search.step(&self.tapes));
            }
        }
        finds.sort_by(|a, b| b.surprise.total_cmp(&a.surprise));
        for find in finds {
            let is_near = |other: &Find| (other.start - find.start).abs() < SAME_START;
            self.leads.retain(|(other, state)| {
                let open = matches!(state, State::Unlabelled(_));
                !(open && is_near(other) && other.surprise < find.surprise)
            });
            if !self.leads.iter().any(|(other, _)| is_near(other)) {
                let place = self.leads.partition_point(|(other, _)| other.start < find.start);
                self.leads
                    .insert(place, (find, State::Unlabelled(usize::from(find.surprise < LOUD))));
            }
        }
    }

    /// Takes each lead as far as the sound up to `end` allows.
    fn follow(&mut self, end: i64) -> Vec<(i64, Frame)> {
        let mut frames = Vec::new();
        for index in 0..self.leads.len() {
            let (find, mut state) = self.leads[index];
            let has = |slots: usize| find.start + (slots * SLOT_SAMPLES + room::TAIL) as i64 <= end;
            while let State::Unlabelled(looks) = state
                && let Some(&slots) = LOOKS.get(looks).filter(|&&slots| has(slots))
            {
                state =
                    self.look(find, slots).map_or(State::Unlabelled(looks + 1), State::Labelled);
            }
            if let State::Labelled(label) = state
                && has(label.slots)
            {
                let chips = self.chips(find.start, label.slots, |chip| label.pilot(chip));
                frames.push((find.start, frame(label, &chips)));
                state = State::Delivered;
                self.recent.retain(|other| *other != label);
                self.recent.insert(0, label);
                self.recent.truncate(RECENT);
            }
            self.leads[index].1 = state;
        }
        frames
    }

    fn look(&self, find: Find, slots: usize) -> Option<Label> {
        let chips = self.chips(find.start, slots, signal::sync_pilot);
        let (best, fit) = label::read(&chips);
        let clear = fit > if find.surprise > SURE { CLEAR_WHEN_SURE } else { CLEAR };
        let again =
            || self.recent.iter().copied().find(|&label| label::fit(&chips, label) > CLEAR_AGAIN);
        clear.then_some(best).or_else(again)
    }

    /// The chips of a frame's first slots, summed over the channels by how well each has them.
    fn chips(
        &self,
        start: i64,
        slots: usize,
        pilot: impl Fn(usize) -> Option<Complex32>,
    ) -> Vec<Complex32> {
        let mut chips = vec![Complex32::ZERO; slots * SLOT_CHIPS];
        let sections = slots.div_ceil(SECTION);
        for section in 0..sections {
            let [first, end] = [section, section + 1].map(|edge| slots * edge / sections);
            let within = first * SLOT_CHIPS..end * SLOT_CHIPS;
            let pilots: Vec<_> =
                within.clone().map(|chip| pilot(chip).unwrap_or_default()).collect();
            let start = start + (first * SLOT_SAMPLES) as i64;
            for tape in &self.tapes {
                let heard = self.gatherer.gather(tape, start, &pilots);
                chips[within.clone()].iter_mut().zip(heard).for_each(|(sum, chip)| *sum += chip);
            }
        }
        chips
    }

    fn forget(&mut self) {
        let searched = self.searches.iter().map(|search| search.next).min().unwrap_or(0);
        let is_open = |state: &State| match state {
            State::Unlabelled(looks) => *looks < LOOKS.len(),
            State::Labelled(_) => true,
            State::Delivered => false,
        };
        self.leads.retain(|(find, state)| is_open(state) || find.start + SAME_START > searched);
        let needed = self.leads.iter().map(|(find, _)| find.start).fold(searched, i64::min);
        self.tapes.iter_mut().for_each(|tape| tape.forget_before(needed - room::HEAD as i64));
    }
}

fn frame(label: Label, chips: &[Complex32]) -> Frame {
    let data = chips.iter().enumerate().filter(|(chip, _)| Role::of(*chip) == Role::Data);
    let values: Vec<f32> =
        data.flat_map(|(chip, &heard)| signal::unscrambled(chip, heard)).collect();
    let faint = erasure_threshold(&values);
    let symbol = |&value: &f32| i8::from(value > faint) - i8::from(value < -faint);
    let symbols: Vec<i8> = values.iter().map(symbol).collect();
    Frame::from_symbols(&format!("sound-{:03x}", label.mark), &symbols)
        .expect("the id is short, and a label has slots")
}

/// Lloyd's rule for three levels: half the mean size of what is kept. In deep noise that erases
/// 46%, and gains 1 dB over keeping every sign. In clean sound even a small value is right, so the
/// threshold goes no higher than the sizes' scatter warrants.
fn erasure_threshold(values: &[f32]) -> f32 {
    let mean = |sizes: &mut dyn Iterator<Item = f32>| {
        let (sum, count) = sizes.fold((0.0, 0.0), |(sum, count), size| (sum + size, count + 1.0));
        sum / f32::max(count, 1.0)
    };
    let sizes = || values.iter().map(|value| value.abs());
    let lloyd =
        (0..8).fold(0.0, |threshold, _| 0.5 * mean(&mut sizes().filter(|&size| size > threshold)));
    let typical = mean(&mut sizes());
    lloyd.min(1.2 * mean(&mut sizes().map(|size| (size - typical).powi(2))).sqrt())
}
