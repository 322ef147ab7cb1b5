//! A 5G NR LDPC code on base graph 2, fitted to any number of bits and of channel symbols.
//!
//! The graph and the decoder are ldpc-toolbox's. The fitting is 3GPP TS 38.212's in outline: known
//! zeros fill the block, its first two columns are never sent, and the rest is read in a circle,
//! so a long transmission repeats it.

use std::sync::Mutex;

use clap::ValueEnum;
use ldpc_toolbox::{
    codes::nr5g::{BaseGraph, LiftingSize},
    decoder::{
        LdpcDecoder,
        factory::{DecoderFactory, DecoderImplementation},
    },
    sparse::SparseMatrix,
};

/// The base graph's columns of data, and its rows that every rate needs.
const DATA_COLUMNS: usize = 10;
const CORE_ROWS: usize = 4;
/// The most data that one block holds, at the largest lifting size.
pub(super) const MAX_BITS: usize = DATA_COLUMNS * 384;

/// Exact sum-product, on the schedule that gets furthest in a given number of iterations.
pub(super) const STRONGEST: DecoderImplementation = DecoderImplementation::HLTanhf64;

const MAX_ITERATIONS: usize = 50;
/// The log-likelihood ratio of a filler bit.
const CERTAIN: f64 = 100.0;

pub(super) struct Code {
    data_bits: usize,
    lifting: usize,
    /// Only the checks whose parity bit is sent: the others would tell the decoder nothing.
    checks: SparseMatrix,
    /// For each channel symbol, the bit of the codeword that it carries.
    carried: Vec<usize>,
    /// Decoders that are not in use. One costs about as much to build as to run.
    idle: Mutex<Vec<(DecoderImplementation, Box<dyn LdpcDecoder>)>>,
}

impl Code {
    /// `data_bits` is at most [`MAX_BITS`], and less than `symbols`.
    pub(super) fn new(data_bits: usize, symbols: usize) -> Self {
        let sizes = LiftingSize::value_variants().iter().copied();
        let size = sizes
            .filter(|&size| DATA_COLUMNS * usize::from(size) >= data_bits)
            .min_by_key(|&size| usize::from(size))
            .expect("the data fits the largest lifting size");
        let (lifting, whole) = (usize::from(size), BaseGraph::BG2.h(size));
        let first_parity = DATA_COLUMNS * lifting;

        let circle = (2 * lifting..data_bits).chain(first_parity..whole.num_cols());
        let carried: Vec<usize> = circle.cycle().take(symbols).collect();
        let columns =
            carried.iter().fold(first_parity + CORE_ROWS * lifting, |end, bit| end.max(bit + 1));
        let mut checks = SparseMatrix::new(columns - first_parity, columns);
        for row in 0..checks.num_rows() {
            checks.insert_row(row, whole.iter_row(row));
        }
        Self { data_bits, lifting, checks, carried, idle: Mutex::default() }
    }

    /// A 0 bit is sent as +1.
    pub(super) fn encode(&self, data: &[u8]) -> Vec<i8> {
        let codeword = self.codeword(data);
        self.carried.iter().map(|&bit| 1 - 2 * codeword[bit] as i8).collect()
    }

    /// The data, if belief propagation finds a codeword. Each entry of `received` is a sum of
    /// copies of a symbol, and `log_odds` is what one copy is worth.
    pub(super) fn decode(
        &self,
        received: &[i32],
        log_odds: f64,
        kind: DecoderImplementation,
    ) -> Option<Vec<u8>> {
        let mut beliefs = vec![0.0; self.checks.num_cols()];
        beliefs[self.data_bits..DATA_COLUMNS * self.lifting].fill(CERTAIN);
        for (&bit, &sum) in self.carried.iter().zip(received) {
            beliefs[bit] += log_odds * f64::from(sum);
        }
        let idle = || self.idle.lock().expect("nothing panics under this lock");
        let spare = {
            let mut idle = idle();
            idle.iter().position(|it| it.0 == kind).map(|place| idle.swap_remove(place).1)
        };
        let mut decoder = spare.unwrap_or_else(|| kind.build_decoder(self.checks.clone()));
        let outcome = decoder.decode(&beliefs, MAX_ITERATIONS);
        idle().push((kind, decoder));
        Some(outcome.ok()?.codeword[..self.data_bits].to_vec())
    }

    /// Solves the checks one by one. The crate's encoder inverts a dense matrix, whose cost grows
    /// with the cube of the block's length.
    fn codeword(&self, data: &[u8]) -> Vec<u8> {
        let mut bits: Vec<Option<u8>> = data.iter().copied().map(Some).collect();
        bits.resize(DATA_COLUMNS * self.lifting, Some(0));
        bits.resize(self.checks.num_cols(), None);
        // In a sum of one check from each core row, all unknown bits cancel but one. With those
        // found, each check in turn has one unknown bit at most.
        for offset in 0..self.lifting {
            self.solve((0..CORE_ROWS).map(|row| row * self.lifting + offset), &mut bits);
        }
        for row in 0..self.checks.num_rows() {
            self.solve([row].into_iter(), &mut bits);
        }
        bits.into_iter().map(|bit| bit.expect("every parity bit has a check")).collect()
    }

    /// Sets the one bit, if any, that the sum of the checks in `rows` leaves unknown.
    fn solve(&self, rows: impl Iterator<Item = usize>, bits: &mut [Option<u8>]) {
        // Indices that come twice cancel under XOR, and bit 0 is data, so 0 stands for none.
        let (mut parity, mut unknown) = (0, 0);
        for &column in rows.flat_map(|row| self.checks.iter_row(row)) {
            match bits[column] {
                Some(bit) => parity ^= bit,
                None => unknown ^= column,
            }
        }
        if unknown != 0 {
            bits[unknown] = Some(parity);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::trials::Trials;

    #[test]
    fn codewords_pass_every_check_and_decode() {
        let mut rng = Trials::small().generator("ldpc");
        for (data_bits, symbols) in [(464, 928), (464, 21_000), (317, 700), (MAX_BITS, 8000)] {
            let code = Code::new(data_bits, symbols);
            let data: Vec<u8> = (0..data_bits).map(|_| rng.random_range(0..2)).collect();
            let codeword = code.codeword(&data);
            for row in 0..code.checks.num_rows() {
                assert_eq!(code.checks.iter_row(row).fold(0, |sum, &bit| sum ^ codeword[bit]), 0);
            }
            let received: Vec<i32> = code.encode(&data).into_iter().map(i32::from).collect();
            assert_eq!(received.len(), symbols);
            assert_eq!(code.decode(&received, 5.0, STRONGEST), Some(data));
        }
    }
}
