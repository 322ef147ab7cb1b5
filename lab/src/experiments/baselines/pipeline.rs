//! A conventional link: tokens are packed, encrypted, LDPC-coded, and sent as a frame.

use ldpc_toolbox::decoder::factory::DecoderImplementation;
use rand::{CryptoRng, seq::SliceRandom};
use tamlink_core::wire::Frame;

use super::{
    envelope::Envelope,
    ldpc::{self, Code},
};
use crate::{
    noise::Noise,
    sentence::{Sentence, TOKEN_BITS},
};

/// How many channel symbols a pipeline spends.
#[derive(Clone, Copy)]
pub(crate) enum Budget {
    /// Two for each bit, in the code's own order.
    HalfRate,
    /// This many, in a random order that both ends know.
    Matched(usize),
}

/// Both ends know how many tokens a message has, as tamlink's do from the frame's length.
pub(crate) struct Pipeline {
    envelope: Envelope,
    tokens: usize,
    sealed_bits: usize,
    /// Each of the equal blocks takes this many bits, and gives this many symbols.
    block_bits: usize,
    block_symbols: usize,
    code: Code,
    /// For each symbol of the frame, its place among the blocks' symbols.
    order: Vec<usize>,
}

impl Pipeline {
    pub(crate) fn new(
        envelope: Envelope,
        tokens: usize,
        budget: Budget,
        rng: &mut impl CryptoRng,
    ) -> Self {
        let sealed_bits = 8 * envelope.seal(&vec![0; (tokens * TOKEN_BITS).div_ceil(8)], rng).len();
        let blocks = sealed_bits.div_ceil(ldpc::MAX_BITS);
        let block_bits = sealed_bits.div_ceil(blocks);
        let block_symbols = match budget {
            Budget::HalfRate => 2 * block_bits,
            Budget::Matched(symbols) => symbols / blocks,
        };
        let mut order: Vec<usize> = (0..blocks * block_symbols).collect();
        if let Budget::Matched(_) = budget {
            order.shuffle(rng);
        }
        let code = Code::new(block_bits, block_symbols);
        Self { envelope, tokens, sealed_bits, block_bits, block_symbols, code, order }
    }

    /// The length of a frame.
    pub(super) fn symbols(&self) -> usize {
        self.order.len()
    }

    /// How many bits the code carries.
    pub(super) fn bits(&self) -> usize {
        self.sealed_bits
    }

    /// The sentence's tokens, and then random ones up to the number that this pipeline carries.
    pub(crate) fn load(&self, sentence: &Sentence, rng: &mut impl CryptoRng) -> Vec<u32> {
        let mut tokens = sentence.tokens();
        tokens.resize_with(self.tokens, || rng.next_u32() >> (32 - TOKEN_BITS));
        tokens
    }

    pub(crate) fn send(&self, tokens: &[u32], rng: &mut impl CryptoRng) -> Frame {
        let sealed = self.envelope.seal(&bytes(&split(tokens.iter().copied(), TOKEN_BITS)), rng);
        let mut bits = split(sealed.into_iter().map(u32::from), 8);
        bits.resize(bits.len().next_multiple_of(self.block_bits), 0);
        let coded: Vec<i8> =
            bits.chunks(self.block_bits).flat_map(|block| self.code.encode(block)).collect();
        let symbols: Vec<i8> = self.order.iter().map(|&place| coded[place]).collect();
        Frame::from_symbols("ldpc", &symbols).expect("a codeword is not empty")
    }

    /// The tokens, if the tag is right. The receiver is told the channel, and adds up the copies.
    pub(crate) fn receive(
        &self,
        copies: &[Frame],
        noise: Noise,
        decoder: DecoderImplementation,
    ) -> Option<Vec<u32>> {
        let mut sums = vec![0; self.order.len()];
        for copy in copies {
            for (&place, symbol) in self.order.iter().zip(copy.symbols()) {
                sums[place] += i32::from(symbol);
            }
        }
        let mut bits = Vec::with_capacity(self.sealed_bits);
        for block in sums.chunks(self.block_symbols) {
            bits.extend(self.code.decode(block, noise.log_odds(), decoder)?);
        }
        let sealed = bytes(&bits[..self.sealed_bits]);
        let packed = split(self.envelope.open(&sealed)?.into_iter().map(u32::from), 8);
        Some(join(&packed, TOKEN_BITS).take(self.tokens).collect())
    }
}

/// The low `width` bits of each number, lowest first.
fn split(numbers: impl Iterator<Item = u32>, width: usize) -> Vec<u8> {
    numbers.flat_map(|number| (0..width).map(move |bit| (number >> bit & 1) as u8)).collect()
}

/// The inverse of [`split`]. Missing bits of the last number are 0.
fn join(bits: &[u8], width: usize) -> impl Iterator<Item = u32> {
    let number = |bits: &[u8]| bits.iter().rev().fold(0, |sum, &bit| sum << 1 | u32::from(bit));
    bits.chunks(width).map(number)
}

fn bytes(bits: &[u8]) -> Vec<u8> {
    join(bits, 8).map(|byte| byte as u8).collect()
}
