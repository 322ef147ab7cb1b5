//! The convolutional code: after each symbol comes a parity of it and the two before.

use std::{array, iter};

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;

use super::payload::Cargo;
use crate::{Key, carrier::TAG_SYMBOLS, codebook::Symbol, row::Cue};

/// One key's taps, and what they code.
pub(crate) struct Code {
    pub(super) cargo: Cargo,
    /// One for each symbol of the tag, and one for the tail.
    pub(super) header_taps: [Taps; TAG_SYMBOLS + 1],
    body_stream: ChaCha20Rng,
}

/// The factors of a symbol, the one before and the one before that. None is 0.
#[derive(Clone, Copy)]
pub(super) struct Taps(pub(super) [Symbol; 3]);

/// A path's latest symbol, and the one before.
pub(super) type Recent = [Symbol; 2];

/// A coded run as it was received: each symbol's data and parity rows, and then any tail.
pub(super) trait CodedRows: Sync {
    fn count(&self) -> usize;
    /// Unmasked.
    fn row(&self, index: usize) -> &Cue;
}

impl Code {
    pub(crate) fn new(key: &Key, cargo: Cargo) -> Self {
        let mut stream = ChaCha20Rng::from_seed(*key.derive("taps"));
        let header_taps = array::from_fn(|_| Taps::draw(&mut stream));
        Self { cargo, header_taps, body_stream: stream }
    }

    pub(super) fn body_taps(&self, count: usize) -> Vec<Taps> {
        let mut stream = self.body_stream.clone();
        iter::repeat_with(|| Taps::draw(&mut stream)).take(count).collect()
    }

    /// The body's parity rows that symbol `index` of `sealed` enters, and what they hold.
    pub(crate) fn checks(&self, sealed: &[Symbol], index: usize) -> Vec<(usize, Symbol)> {
        let end = sealed.len().min(index + 3);
        let rows = encode(&sealed[..end], &self.body_taps(end));
        let placed = (0..).map(placement(2 * sealed.len())).zip(rows);
        placed.skip(2 * index + 1).step_by(2).collect()
    }
}

impl Taps {
    fn draw(stream: &mut ChaCha20Rng) -> Self {
        Self(array::from_fn(|_| {
            loop {
                let tap = Symbol::random(stream);
                if tap != Symbol::ZERO {
                    break tap;
                }
            }
        }))
    }

    /// What the earlier symbols add to this parity.
    pub(super) fn past(self, recent: Recent) -> Symbol {
        self.0[1] * recent[0] + self.0[2] * recent[1]
    }

    pub(super) fn parity(self, symbol: Symbol, recent: Recent) -> Symbol {
        self.0[0] * symbol + self.past(recent)
    }

    /// The symbol that gives this parity.
    pub(super) fn solve(self, parity: Symbol, recent: Recent) -> Symbol {
        (parity - self.past(recent)) * self.0[0].inverse()
    }
}

/// Each symbol and its parity, in turn. Taps that are left over give the tail: parities alone, as
/// if the symbols went on as zeros.
pub(super) fn encode(symbols: &[Symbol], taps: &[Taps]) -> Vec<Symbol> {
    let (mut rows, mut recent) = (Vec::with_capacity(2 * taps.len()), Recent::default());
    for (index, taps) in taps.iter().enumerate() {
        let symbol = symbols.get(index).copied();
        rows.extend(symbol);
        rows.push(taps.parity(symbol.unwrap_or_default(), recent));
        recent = [symbol.unwrap_or_default(), recent[0]];
    }
    rows
}

/// The row of a body of `count` rows that each of its coded symbols takes.
///
/// A block of erasures thins neighbouring rows together, and the code cannot bridge a long thin
/// stretch. Strides of about the golden section put neighbours in the code far apart.
pub(super) fn placement(count: usize) -> impl Fn(usize) -> usize {
    let is_coprime = |&stride: &usize| {
        let (mut a, mut b) = (stride, count);
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    let stride = (count * 382 / 1000..).find(is_coprime).expect("count - 1 is coprime to count");
    move |index| (index as u64 * stride as u64 % count as u64) as usize
}
