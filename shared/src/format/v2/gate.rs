//! Turning noise and foreign keys away before anything is decoded.

use std::array;

use crate::{
    carrier::{Arrival, Carrier, HEADER_ROWS, Tally},
    codebook::{Odds, Presence, Temperature},
    row::Cue,
};

/// The pilot and the header's skew together must stand this many standard deviations above noise.
/// Noise does so once in 3,000 frames, and a frame at 41% flips 19 times in 20.
const OPEN: f32 = 3.4;
/// With 96% erased the skew is erratic, and a pilot that is right at this many sites and wrong at
/// none is enough.
const FLAWLESS: usize = 9;
/// A skew of this many standard deviations measures a copy's noise about as well as two pilots do.
const TELLING: f32 = 3.5;
/// A header is weighed as if it had at most 42% flips, since none with more can be read.
const FAINTEST: f32 = 0.16;

/// A frame's header rows, and what they show without a decoding.
pub(super) struct Gate {
    /// Unmasked. The pilot is the first.
    pub(super) rows: [Cue; HEADER_ROWS],
    pub(super) presence: Presence,
    /// The pilot's inner product with what was sent.
    pilot: f32,
}

impl Gate {
    /// `masked` gives a row of the frame.
    pub(super) fn new(
        carrier: &Carrier,
        payload_len: usize,
        masked: impl Fn(usize) -> Cue,
    ) -> Self {
        let rows: [Cue; _] = array::from_fn(|row| masked(row).times(carrier.header_masks[row]));
        let pilot = rows[0].dot(carrier.codebook.majority(super::pilot(payload_len))) as f32;
        Self { presence: Presence::of(&carrier.codebook, &rows[1..]), rows, pilot }
    }

    pub(super) fn is_open(&self) -> bool {
        let pilot = self.pilot / (self.rows[0].power().max(1) as f32).sqrt();
        let is_flawless = self.pilot == self.rows[0].weight() as f32;
        (pilot + self.presence.sigmas()) / 2f32.sqrt() > OPEN
            || (is_flawless && self.rows[0].known().count() >= FLAWLESS)
    }

    /// How to weigh the header's rows.
    pub(super) fn odds(&self) -> Odds {
        let known: usize = self.rows.iter().map(|row| row.known().count()).sum();
        let power = self.rows.iter().map(Cue::power).sum::<i32>() as f32 / known.max(1) as f32;
        let sites = self.rows[0].known().count().max(1) as f32;
        let pilot = self.pilot / sites;
        // With few flips among few sites, the pilot is far surer than the skew.
        let at_least = pilot - 2.0 * ((power - pilot * pilot).max(0.0) / sites).sqrt();
        let gain = ((pilot + self.gain()) / 2.0).max(at_least);
        Odds::new(Temperature::ZERO, gain.max(FAINTEST * power.sqrt()), power)
    }

    /// A known site's agreement with what was sent, going by the skew.
    fn gain(&self) -> f32 {
        self.presence.lean(0.0) / Temperature::ZERO.overlap()
    }
}

/// How one copy fared, for its weight in a sum.
pub(crate) fn quality(carrier: &Carrier, copy: &Arrival) -> Tally {
    let gate = Gate::new(carrier, (copy.rows() - HEADER_ROWS) / 2, |row| copy.cue(row));
    let known = gate.rows[0].known().count();
    let pilots = if gate.presence.sigmas() > TELLING { 2 } else { 0 };
    let balance = gate.pilot + (pilots * known) as f32 * gate.gain().min(1.0);
    Tally { balance: balance as i64, known: (1 + pilots) * known }
}
