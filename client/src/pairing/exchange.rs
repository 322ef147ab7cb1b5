//! The cryptography: SPAKE2 turns the words into a shared secret, and that seals what follows.

use bech32::{Bech32, Hrp};
use hkdf::Hkdf;
use rand_core::CryptoRng;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use sha2::{Digest, Sha256};
use spake2::{Ed25519Group, Identity, Password, Spake2};
use tamlink_core::Key;
use zeroize::Zeroizing;

use super::{Terms, code::Code};

/// The key of the meeting room, which anyone can derive from the digits.
pub(super) fn meeting_key(code: &Code) -> Key {
    let bytes = Sha256::digest(format!("tamlink meeting {}", code.digits));
    let line = bech32::encode::<Bech32>(Hrp::parse_unchecked("tamlink-secret-key-v2-"), &bytes);
    let line = line.expect("32 bytes fit a Bech32 string");
    Key::from_file_contents(line.as_bytes()).expect("this is a format 2 key's line")
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    Inviter,
    Joiner,
}

/// One side's half of the exchange. Finishing uses it up, so it answers one guess.
pub(super) struct Exchange(Spake2<Ed25519Group>, Terms);

/// What both sides hold if they had the same words.
pub(super) struct Secret(Zeroizing<Vec<u8>>, Terms);

/// Each has a key of its own, and is sealed at most once under a secret.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Proof,
    Request,
    Key,
    Refusal,
    Receipt,
}

impl Exchange {
    /// Also gives the share to send to the other side.
    pub(super) fn start(
        role: Role,
        code: &Code,
        terms: Terms,
        rng: &mut impl CryptoRng,
    ) -> (Self, Vec<u8>) {
        let [inviter, joiner] = ["inviter", "joiner"].map(|role| {
            Identity::new(
                format!(
                    "tamlink pairing {} {role} {} {}",
                    terms.version(),
                    code.digits,
                    terms.word()
                )
                .as_bytes(),
            )
        });
        let password = Password::new(code.password());
        let (state, share) = match role {
            Role::Inviter => Spake2::start_a_with_rng(&password, &inviter, &joiner, rng),
            Role::Joiner => Spake2::start_b_with_rng(&password, &inviter, &joiner, rng),
        };
        (Self(state, terms), share)
    }

    /// `None` if that is no share of the other role's.
    pub(super) fn finish(self, share: &[u8]) -> Option<Secret> {
        self.0.finish(share).ok().map(|secret| Secret(Zeroizing::new(secret), self.1))
    }
}

impl Secret {
    pub(super) fn seal(&self, purpose: Purpose, plain: &[u8]) -> Vec<u8> {
        let (key, nonce) = self.cipher(purpose);
        let mut sealed = plain.to_vec();
        let tag = key.seal_in_place_separate_tag(nonce, Aad::empty(), &mut sealed);
        sealed.extend(tag.expect("a gift is not too long to seal").as_ref());
        sealed
    }

    /// `None` unless it was sealed under this secret, for this purpose.
    pub(super) fn open(&self, purpose: Purpose, sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (key, nonce) = self.cipher(purpose);
        let mut plain = Zeroizing::new(sealed.to_vec());
        let length = key.open_in_place(nonce, Aad::empty(), &mut plain).ok()?.len();
        plain.truncate(length);
        Some(plain)
    }

    fn cipher(&self, purpose: Purpose) -> (LessSafeKey, Nonce) {
        let purpose = match purpose {
            Purpose::Proof => "proof",
            Purpose::Request => "request",
            Purpose::Key => "key",
            Purpose::Refusal => "refusal",
            Purpose::Receipt => "receipt",
        };
        let label = format!("tamlink pairing {} {purpose}", self.1.version());
        let mut key = Zeroizing::new([0; 32]);
        Hkdf::<Sha256>::new(None, &self.0)
            .expand(label.as_bytes(), &mut *key)
            .expect("32 bytes is a length that HKDF-SHA-256 gives");
        let key = UnboundKey::new(&CHACHA20_POLY1305, &*key).expect("its keys have 32 bytes");
        (LessSafeKey::new(key), Nonce::assume_unique_for_key([0; 12]))
    }
}
