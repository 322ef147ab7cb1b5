//! Turning noise and foreign keys away before anything is decoded.

use std::array;

use super::code::CodedRows;
use crate::{
    carrier::{Arrival, Carrier, HEADER_ROWS, Sum, Tally},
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
    pub(super) fn of_sum(carrier: &Carrier, sum: &Sum) -> Self {
        let measured = sum.only().map(|copy| copy.presence);
        Self::new(carrier, sum.rows(), |row| sum.cue(row), measured)
    }

    /// `masked` gives each of a frame's `height` rows.
    fn new(
        carrier: &Carrier,
        height: usize,
        masked: impl Fn(usize) -> Cue,
        measured: Option<Presence>,
    ) -> Self {
        let rows: [Cue; _] = array::from_fn(|row| masked(row).times(carrier.header_masks[row]));
        let sent = carrier.codebook.majority(super::pilot((height - HEADER_ROWS) / 2));
        let presence = measured.unwrap_or_else(|| Presence::of(&carrier.codebook, &rows[1..]));
        Self { pilot: rows[0].dot(sent) as f32, rows, presence }
    }

    pub(super) fn is_open(&self) -> bool {
        let pilot = self.pilot / (self.rows[0].power().max(1) as f32).sqrt();
        let is_flawless = self.pilot == self.rows[0].weight() as f32;
        (pilot + self.presence.sigmas()) / 2f32.sqrt() > OPEN
            || (is_flawless && self.rows[0].known().count() >= FLAWLESS)
    }

    /// How to weigh the header's rows.
    pub(super) fn odds(&self) -> Odds {
        self.odds_by(0.5)
    }

    /// What a row of the header says of its symbol, in nats. Wherever that is near enough to read,
    /// the skew measures it three times as well as the pilot.
    pub(super) fn nats(&self) -> f32 {
        self.odds_by(0.15).nats(&self.rows)
    }

    /// `share` is the pilot's in the measure of the noise. The skew has the rest.
    fn odds_by(&self, share: f32) -> Odds {
        let known: usize = self.rows.iter().map(|row| row.known().count()).sum();
        let power = self.rows.iter().map(Cue::power).sum::<i32>() as f32 / known.max(1) as f32;
        let sites = self.rows[0].known().count().max(1) as f32;
        let pilot = self.pilot / sites;
        // With few flips among few sites, the pilot is far surer than the skew.
        let at_least = pilot - 2.0 * ((power - pilot * pilot).max(0.0) / sites).sqrt();
        let gain = (share * pilot + (1.0 - share) * self.gain()).max(at_least);
        Odds::new(Temperature::ZERO, gain.max(FAINTEST * power.sqrt()), power)
    }

    /// A known site's agreement with what was sent, going by the skew.
    fn gain(&self) -> f32 {
        self.presence.lean(0.0) / Temperature::ZERO.overlap()
    }
}

impl CodedRows for Gate {
    fn count(&self) -> usize {
        HEADER_ROWS - 1
    }

    fn row(&self, index: usize) -> &Cue {
        &self.rows[1 + index]
    }
}

/// How one copy fared, for its weight in a sum, and its header's skew.
pub(crate) fn quality(carrier: &Carrier, copy: &Arrival) -> (Tally, Presence) {
    let gate = Gate::new(carrier, copy.rows(), |row| copy.cue(row), None);
    let known = gate.rows[0].known().count();
    let pilots = if gate.presence.sigmas() > TELLING { 2 } else { 0 };
    let balance = gate.pilot + (pilots * known) as f32 * gate.gain().min(1.0);
    (Tally { balance: balance as i64, known: (1 + pilots) * known }, gate.presence)
}
