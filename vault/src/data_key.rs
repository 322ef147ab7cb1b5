//! ChaCha20-Poly1305 under a random nonce.

use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use zeroize::Zeroizing;

use crate::{Error, random};

/// 32 secret bytes that seal any number of records.
#[derive(Clone)]
pub struct DataKey(pub(crate) Zeroizing<[u8; 32]>);

impl DataKey {
    /// Draws a new one.
    pub fn generate() -> Result<Self, Error> {
        Ok(Self(Zeroizing::new(random()?)))
    }

    /// `None` unless there are 32.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Some(Self(Zeroizing::new(bytes.try_into().ok()?)))
    }

    /// The key itself.
    pub fn expose(&self) -> &[u8] {
        &*self.0
    }

    /// The nonce, the ciphertext and the tag. `place` says where the record belongs, so that it
    /// opens nowhere else.
    pub fn seal(&self, place: &str, plain: &[u8]) -> Result<Vec<u8>, Error> {
        let nonce: [u8; NONCE_LEN] = random()?;
        let mut sealed = [&nonce, plain].concat();
        let (nonce, text) = (Nonce::assume_unique_for_key(nonce), &mut sealed[NONCE_LEN..]);
        let tag = self.cipher().seal_in_place_separate_tag(nonce, Aad::from(place), text);
        sealed.extend(tag.expect("a record is far below 256 GiB").as_ref());
        Ok(sealed)
    }

    /// `None` unless this key sealed just that, for this place.
    pub fn open(&self, place: &str, sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, rest) = sealed.split_first_chunk()?;
        let (nonce, mut plain) =
            (Nonce::assume_unique_for_key(*nonce), Zeroizing::new(rest.to_vec()));
        let length = self.cipher().open_in_place(nonce, Aad::from(place), &mut plain).ok()?.len();
        plain.truncate(length);
        Some(plain)
    }

    fn cipher(&self) -> LessSafeKey {
        let key = UnboundKey::new(&CHACHA20_POLY1305, &*self.0);
        LessSafeKey::new(key.expect("its keys have 32 bytes"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_opens_only_whole_and_in_its_place() {
        let key = DataKey::from_bytes(&[7; 32]).unwrap();
        let sealed = key.seal("history 1", b"hello").unwrap();
        assert_eq!(**key.open("history 1", &sealed).unwrap(), *b"hello");
        assert!(key.open("history 2", &sealed).is_none());
        assert!((0..sealed.len()).all(|end| key.open("history 1", &sealed[..end]).is_none()));
        assert_ne!(sealed, key.seal("history 1", b"hello").unwrap());
    }
}
