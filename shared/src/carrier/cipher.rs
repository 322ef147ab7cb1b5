//! The keyed streams and the tag.

use std::array;

use hmac::{Hmac, KeyInit, Mac};
use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use sha2::Sha256;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::{Key, codebook::Symbol};

pub(crate) const TAG_SYMBOLS: usize = 6;

pub(crate) type Tag = [Symbol; TAG_SYMBOLS];

pub(crate) struct Cipher {
    stream_key: Zeroizing<[u8; 32]>,
    mask_key: Zeroizing<[u8; 32]>,
    tag_key: Zeroizing<[u8; 32]>,
}

impl Cipher {
    pub(crate) fn new(key: &Key) -> Self {
        Self {
            stream_key: key.derive("cipher"),
            mask_key: key.derive("mask"),
            tag_key: key.derive("tag"),
        }
    }

    /// What is added to the payload, symbol by symbol.
    pub(crate) fn keystream(&self, nonce: &[Symbol]) -> impl Iterator<Item = Symbol> + use<> {
        let mut stream = ChaCha20Rng::from_seed(mac(&self.stream_key, &[nonce]));
        std::iter::repeat_with(move || Symbol::random(&mut stream))
    }

    pub(crate) fn encrypt(&self, nonce: &[Symbol], plain: &[Symbol]) -> Vec<Symbol> {
        plain.iter().zip(self.keystream(nonce)).map(|(&symbol, pad)| symbol + pad).collect()
    }

    pub(crate) fn decrypt(&self, nonce: &[Symbol], sealed: &[Symbol]) -> Vec<Symbol> {
        sealed.iter().zip(self.keystream(nonce)).map(|(&symbol, pad)| symbol - pad).collect()
    }

    /// The source of the masks' `τ`, one ChaCha20 block a row. The header's has an empty nonce.
    pub(crate) fn mask_stream(&self, nonce: &[Symbol]) -> ChaCha20Rng {
        ChaCha20Rng::from_seed(mac(&self.mask_key, &[nonce]))
    }

    pub(crate) fn tag(&self, parts: &[&[Symbol]]) -> Tag {
        let digest = mac(&self.tag_key, parts);
        array::from_fn(|index| {
            let bytes = digest[5 * index..][..5].iter().rev();
            Symbol::reduce(bytes.fold(0, |value, &byte| value << 8 | u64::from(byte)))
        })
    }

    /// Compares in constant time.
    pub(crate) fn verifies(&self, tag: &Tag, parts: &[&[Symbol]]) -> bool {
        self.tag(parts).map(Symbol::get).ct_eq(&tag.map(Symbol::get)).into()
    }
}

/// HMAC-SHA-256 over symbols, each as three bytes, least significant first.
fn mac(key: &[u8; 32], parts: &[&[Symbol]]) -> [u8; 32] {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    for symbol in parts.iter().copied().flatten() {
        mac.update(&symbol.get().to_le_bytes()[..3]);
    }
    mac.finalize().into_bytes().into()
}
