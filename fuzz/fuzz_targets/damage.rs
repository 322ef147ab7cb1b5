//! Frames for a decoder: one of two real ones, or an invented one, with arbitrary damage.

use arbitrary::Arbitrary;
use rand_chacha::ChaCha20Rng;
use tamlink_core::wire::{Channel, Frame, Probability};

const ROW: usize = 500;
const MAX_EDITS: usize = 6;

#[derive(Arbitrary, Debug)]
pub struct Arrival {
    id: u8,
    source: Source,
    edits: Vec<Edit>,
}

#[derive(Arbitrary, Debug)]
enum Source {
    First,
    Second,
    /// The pattern, repeated to the length.
    Invented {
        rows: u8,
        extra: Option<u8>,
        pattern: Vec<i8>,
    },
}

#[derive(Arbitrary, Debug)]
enum Edit {
    /// Rates in 255ths.
    Channel {
        flip: u8,
        erase: u8,
        burst: u8,
    },
    /// Multiplies a run by -1, 0 or 1.
    Scale {
        start: u16,
        len: u16,
        factor: i8,
    },
    /// Overwrites a run with the same run of one of the real frames.
    Splice {
        start: u16,
        len: u16,
        second: bool,
    },
    Resize {
        rows: u8,
    },
}

impl Arrival {
    pub fn frame(&self, sent: &[Vec<i8>; 2], rng: &mut ChaCha20Rng) -> Option<Frame> {
        let mut symbols = match &self.source {
            Source::First => sent[0].clone(),
            Source::Second => sent[1].clone(),
            Source::Invented { rows, extra, pattern } => {
                let len = ROW * usize::from(*rows) + usize::from(extra.unwrap_or(0));
                pattern.iter().cycle().take(len).map(|symbol| symbol.signum()).collect()
            }
        };
        for edit in self.edits.iter().take(MAX_EDITS) {
            edit.apply(&mut symbols, sent, rng)?;
        }
        Frame::from_symbols(&(self.id % 3).to_string(), &symbols).ok()
    }
}

impl Edit {
    fn apply(
        &self,
        symbols: &mut Vec<i8>,
        sent: &[Vec<i8>; 2],
        rng: &mut ChaCha20Rng,
    ) -> Option<()> {
        match *self {
            Self::Channel { flip, erase, burst } => {
                let rate = |share: u8| Probability::new(f64::from(share) / 255.0).unwrap();
                let mut channel = Channel::default();
                (channel.flip, channel.erase, channel.burst) =
                    (rate(flip), rate(erase), rate(burst));
                let frame = Frame::from_symbols("id", symbols).ok()?;
                *symbols = channel.transmit(frame, rng)?.0.symbols().collect();
            }
            Self::Scale { start, len, factor } => {
                let run = symbols.iter_mut().skip(start.into()).take(len.into());
                run.for_each(|symbol| *symbol *= factor % 2);
            }
            Self::Splice { start, len, second } => {
                let pairs = symbols.iter_mut().zip(&sent[usize::from(second)]);
                pairs
                    .skip(start.into())
                    .take(len.into())
                    .for_each(|(ours, theirs)| *ours = *theirs);
            }
            Self::Resize { rows } => symbols.resize(ROW * usize::from(rows), 1),
        }
        Some(())
    }
}
