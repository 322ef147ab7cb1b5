//! One band: from finds, by way of their labels, to sounds.

use super::{
    baseband::{SLOT_SAMPLES, STRIDE},
    hearing::Hearing,
    label,
    recording::Recording,
    room::{self, SLOT_BLOCKS},
    search::{Find, Search},
    sound::{Pace, Sound},
};
use crate::signal::{self, Band, Label};

/// Finds this close are echoes of one start: 0.42 s, about as long as the room's response.
const SAME_START: i64 = 3 * SLOT_SAMPLES as i64;
/// Up to this far apart they are too, if they have one label and go on together.
const LATEST_ECHO: i64 = 8 * SLOT_SAMPLES as i64;
/// A label is sought in this many slots, and then in the next many, until it is clear. Each look is
/// spent only on a find with this much surprise for each slot that was searched.
const LOOKS: [(usize, f32); 6] = [(4, 8.0), (7, 2.5), (12, 2.5), (24, 0.0), (46, 0.0), (80, 0.0)];
/// Looks of fewer slots than this do not wait for late echoes.
const PATIENT: usize = 24;
/// A label is clear at this many standard deviations. Noise gives that once in 100,000 looks.
const CLEAR: f32 = 6.8;
/// Less will do for a patient look, after a find that noise cannot have made.
const CLEAR_WHEN_SURE: f32 = 6.0;
const SURE: f32 = 24.0;
/// Less again will do for a copy of one of the last few frames, as few labels are then tried.
const CLEAR_AGAIN: f32 = 4.5;
const RECENT: usize = 4;

pub(super) struct Receiver {
    band: Band,
    pace: Pace,
    recording: Recording,
    hops: usize,
    searches: Vec<Search>,
    /// Finds with no label yet, and the index of each one's next look.
    leads: Vec<(Find, usize)>,
    /// In the order of their starts. They may overlap.
    sounds: Vec<Sound>,
    /// The start, the label and the end of each sound that is over, so that a slower search does not
    /// find it again.
    past: Vec<(i64, Label, i64)>,
    recent: Vec<Label>,
}

impl Receiver {
    pub(super) fn new(band: Band, channels: usize, pace: Pace) -> Self {
        Self {
            band,
            pace,
            recording: Recording::new(band, channels),
            hops: 0,
            searches: Search::all(band),
            leads: Vec::new(),
            sounds: Vec::new(),
            past: Vec::new(),
            recent: Vec::new(),
        }
    }

    /// Takes a hop of each channel.
    pub(super) fn push(&mut self, channels: &[Vec<f32>]) -> Vec<Hearing> {
        self.recording.push(channels);
        self.hops += 1;
        // The draft is best just after the noise has been judged anew.
        if self.hops % STRIDE != 1 {
            return Vec::new();
        }
        self.recording.draft();
        let end = self.recording.end();
        self.search(|search| search.is_due(end));
        self.look(end);
        let hearings = self.follow(end, false);
        self.forget();
        hearings
    }

    /// Hears all that has come, with no loss to what may follow.
    pub(super) fn hurry(&mut self) -> Vec<Hearing> {
        if self.pace == Pace::Once {
            return Vec::new();
        }
        self.recording.draft();
        let end = self.recording.end();
        let mut ahead = self.searches[0].clone();
        while ahead.next < end - SAME_START {
            let finds = ahead.step(self.recording.tapes());
            self.take_up(finds);
        }
        self.look(end + 2 * SLOT_SAMPLES as i64);
        self.follow(end, true)
    }

    pub(super) fn finish(mut self) -> Vec<Hearing> {
        self.recording.draft();
        let last_start = self.recording.end() - LATEST_ECHO;
        self.search(|search| search.next < last_start);
        self.look(i64::MAX);
        self.follow(i64::MAX, false)
    }

    pub(super) fn dismiss(&mut self, number: u64) {
        self.sounds.iter_mut().filter(|sound| sound.number() == number).for_each(Sound::dismiss);
    }

    pub(super) fn sounding(&self) -> impl Iterator<Item = &Sound> {
        self.sounds.iter().filter(|sound| !sound.has_stopped())
    }

    /// Whether a frame ends within the sound that has come, give or take a slot or two.
    pub(super) fn awaits_only_echoes(&self) -> bool {
        let heard = self.recording.present() + 2 * SLOT_SAMPLES as i64;
        self.sounding().any(|sound| sound.whole_end() <= heard)
    }

    fn search(&mut self, is_due: impl Fn(&Search) -> bool) {
        let mut finds = Vec::new();
        for search in &mut self.searches {
            while is_due(search) {
                finds.extend(search.step(self.recording.tapes()));
            }
        }
        self.take_up(finds);
    }

    fn take_up(&mut self, mut finds: Vec<Find>) {
        finds.sort_by(|a, b| b.surprise.total_cmp(&a.surprise));
        for find in finds {
            let is_near = |start: i64| (start - find.start).abs() < SAME_START;
            self.leads.retain(|(lead, _)| !(is_near(lead.start) && lead.surprise < find.surprise));
            let leads = self.leads.iter().map(|(lead, _)| lead.start);
            if !leads.chain(self.known().map(|(start, ..)| start)).any(is_near) {
                let place = self.leads.partition_point(|(lead, _)| lead.start < find.start);
                self.leads.insert(place, (find, 0));
            }
        }
    }

    /// The start and the label of each sound, and how far it has gone.
    fn known(&self) -> impl Iterator<Item = (i64, Label, i64)> {
        let open = |sound: &Sound| (sound.start, sound.label, sound.heard_until(&self.recording));
        self.sounds.iter().map(open).chain(self.past.iter().copied())
    }

    /// Takes each lead as far as the sound up to `end` allows.
    fn look(&mut self, end: i64) {
        self.sounds.iter_mut().for_each(|sound| sound.watch(&self.recording));
        for (find, mut next) in std::mem::take(&mut self.leads) {
            let has = |slots: usize| {
                let tail = if slots < PATIENT { 0 } else { room::TAIL };
                find.start + (slots * SLOT_SAMPLES + tail) as i64 <= end
            };
            let mut sound = None;
            while sound.is_none()
                && let Some(&(slots, least)) = LOOKS.get(next).filter(|(slots, _)| has(*slots))
            {
                next += 1;
                let is_promising = find.surprise >= least * find.slots as f32;
                sound = is_promising.then(|| self.identify(find, slots)).flatten();
            }
            match sound {
                Some(sound) => self.admit(sound),
                None => self.leads.push((find, next)),
            }
        }
    }

    fn identify(&self, find: Find, slots: usize) -> Option<Sound> {
        let look = self.recording.gather(find.start, 0..slots * SLOT_BLOCKS, signal::sync_pilot);
        let (best, fit) = label::read(&look.chips);
        let is_sure = slots >= PATIENT && find.surprise > SURE;
        let clear = fit > if is_sure { CLEAR_WHEN_SURE } else { CLEAR };
        let fits_again = |&label: &Label| label::fit(&look.chips, label) > CLEAR_AGAIN;
        let label =
            clear.then_some(best).or_else(|| self.recent.iter().copied().find(fits_again))?;
        Some(Sound::new(self.band, find.start, label, &look))
    }

    fn admit(&mut self, mut sound: Sound) {
        sound.watch(&self.recording);
        let is_echo = |(start, label, end): (i64, Label, i64)| {
            let together = end.min(sound.heard_until(&self.recording)) - start.max(sound.start);
            label == sound.label
                && (start - sound.start).abs() < LATEST_ECHO
                && together > 2 * SLOT_SAMPLES as i64
        };
        if self.known().any(is_echo) {
            return;
        }
        self.recent.retain(|label| *label != sound.label);
        self.recent.insert(0, sound.label);
        self.recent.truncate(RECENT);
        let place = self.sounds.partition_point(|other| other.start < sound.start);
        self.sounds.insert(place, sound);
    }

    /// Hears the sounds that are due, and lets go of those that are over by `end`.
    fn follow(&mut self, end: i64, hurry: bool) -> Vec<Hearing> {
        let starts: Vec<i64> = self.known().map(|(start, ..)| start).collect();
        let (mut hearings, mut must_wait) = (Vec::new(), false);
        self.sounds.retain_mut(|sound| {
            if must_wait || !sound.is_over(end) {
                match self.pace {
                    Pace::Early => hearings.extend(sound.hear_early(&self.recording, hurry)),
                    // Its frame must come out before those of the sounds that followed it.
                    Pace::Once => must_wait |= sound.has_stopped(),
                }
                return true;
            }
            let stop = sound.heard_until(&self.recording);
            let rest = (stop - SAME_START).max(sound.start + 1)..sound.whole_end() - SAME_START;
            let is_free = !starts.iter().any(|start| rest.contains(start));
            hearings.extend(sound.conclude(&self.recording, is_free));
            self.past.push((sound.start, sound.label, stop));
            false
        });
        hearings
    }

    fn forget(&mut self) {
        let searched = self.searches.iter().map(|search| search.next).min().unwrap_or(0);
        self.leads.retain(|(find, next)| *next < LOOKS.len() || find.start + SAME_START > searched);
        let leads = self.leads.iter().map(|(find, _)| find.start).fold(searched, i64::min);
        let needed = self.sounds.iter().map(Sound::needs).fold(leads, i64::min);
        self.past.retain(|(start, ..)| start + LATEST_ECHO > needed);
        self.recording.forget_before(needed);
    }
}
