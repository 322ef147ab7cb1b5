//! The receiving half of the pipeline: from the copies of a frame to a [`Reading`].

mod arrival;
mod attempt;
mod mend;
mod partial;
mod reading;
mod sum;
mod trace;

pub(crate) use arrival::Arrival;
pub use reading::{Decoder, Noise, Reading, Stage, Status};
pub use trace::Trace;

use self::attempt::Attempt;
use crate::{
    Codec,
    format::{cipher::Tag, header::Nonce},
};

/// A [`Reading`], with what tells its message from others.
pub(crate) struct Outcome {
    pub(crate) reading: Reading,
    /// Known once the body has borne it out: for a partial reading or a verified one.
    pub(crate) nonce: Option<Nonce>,
    /// Known for a verified reading.
    pub(crate) tag: Option<Tag>,
}

impl Outcome {
    pub(crate) fn unreadable(decoder: Decoder) -> Self {
        Self { reading: Reading::unreadable(decoder), nonce: None, tag: None }
    }
}

/// Adds up one or more copies that have the same layout, and reads the sum.
pub(crate) fn read(codec: &Codec, copies: &[&Arrival], decoder: Decoder, traced: bool) -> Outcome {
    let mut attempt = Attempt::new(codec, copies);
    let mut outcome = attempt.run(decoder).unwrap_or_else(|| Outcome::unreadable(decoder));
    outcome.reading.noise = attempt.noise(outcome.nonce);
    outcome.reading.trace = traced.then(|| Box::new(trace::record(&attempt, outcome.nonce)));
    outcome
}

/// Tries the sum and then each copy alone, until one verifies. Copies of another length than the
/// first are left out of the sum.
pub(crate) fn read_every_way(codec: &Codec, arrivals: &[Arrival], decoder: Decoder) -> Reading {
    let alike: Vec<&Arrival> =
        arrivals.iter().filter(|arrival| arrival.layout == arrivals[0].layout).collect();
    let sum = (alike.len() > 1).then_some(alike);
    let mut best = Reading::unreadable(decoder);
    for copies in sum.into_iter().chain(arrivals.iter().map(|arrival| vec![arrival])) {
        let reading = read(codec, &copies, decoder, false).reading;
        if reading.status == Status::Verified {
            return reading;
        }
        best = best.or_better(reading);
    }
    best
}
