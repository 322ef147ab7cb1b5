//! The baselines' cryptography: AES-256-GCM, under a shared key or one that ML-KEM carries.

use aes_gcm::{Aes256Gcm, KeyInit, aead::Aead};
use ml_kem::{Decapsulate, DecapsulationKey, Encapsulate, EncapsulationKey, Kem, MlKem512};
use rand::{CryptoRng, RngExt};

const NONCE_BYTES: usize = 12;
/// ML-KEM-512's. It is the smallest parameter set, and so the kindest to the baseline.
const CAPSULE_BYTES: usize = 768;

pub(crate) enum Envelope {
    /// No cryptography, to compare the codes alone.
    Bare,
    Shared(Box<Aes256Gcm>),
    /// Each message has a fresh key. The sender already holds the receiver's public key.
    Encapsulated(Box<(DecapsulationKey<MlKem512>, EncapsulationKey<MlKem512>)>),
}

impl Envelope {
    pub(crate) fn shared(rng: &mut impl CryptoRng) -> Self {
        Self::Shared(Box::new(Aes256Gcm::new(&rng.random::<[u8; 32]>().into())))
    }

    pub(super) fn encapsulated(rng: &mut impl CryptoRng) -> Self {
        Self::Encapsulated(Box::new(MlKem512::generate_keypair_from_rng(rng)))
    }

    /// The encapsulated key if there is one, the nonce, the ciphertext and the tag.
    pub(super) fn seal(&self, plaintext: &[u8], rng: &mut impl CryptoRng) -> Vec<u8> {
        let (capsule, cipher) = match self {
            Self::Bare => return plaintext.to_vec(),
            Self::Shared(cipher) => (Vec::new(), Aes256Gcm::clone(cipher)),
            Self::Encapsulated(keys) => {
                let (capsule, key) = keys.1.encapsulate_with_rng(rng);
                (capsule.to_vec(), Aes256Gcm::new(&key))
            }
        };
        let nonce: [u8; NONCE_BYTES] = rng.random();
        let ciphertext = cipher.encrypt(&nonce.into(), plaintext).expect("it is far below 64 GiB");
        [&capsule[..], &nonce, &ciphertext].concat()
    }

    /// `None` unless the tag is right.
    pub(super) fn open(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        let decrypt = |cipher: &Aes256Gcm, rest: &[u8]| {
            let (&nonce, ciphertext) = rest.split_first_chunk::<NONCE_BYTES>()?;
            cipher.decrypt(&nonce.into(), ciphertext).ok()
        };
        match self {
            Self::Bare => Some(sealed.to_vec()),
            Self::Shared(cipher) => decrypt(cipher, sealed),
            Self::Encapsulated(keys) => {
                let (capsule, rest) = sealed.split_at_checked(CAPSULE_BYTES)?;
                decrypt(&Aes256Gcm::new(&keys.0.decapsulate_slice(capsule).ok()?), rest)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trials::Trials;

    #[test]
    fn one_wrong_bit_anywhere_loses_the_message() {
        let mut rng = Trials::small().generator("envelope");
        for envelope in [Envelope::shared(&mut rng), Envelope::encapsulated(&mut rng)] {
            let sealed = envelope.seal(b"north gate", &mut rng);
            assert_eq!(envelope.open(&sealed).as_deref(), Some(&b"north gate"[..]));
            for place in [0, sealed.len() / 2, sealed.len() - 1] {
                let mut damaged = sealed.clone();
                damaged[place] ^= 1;
                assert_eq!(envelope.open(&damaged), None);
            }
        }
    }
}
