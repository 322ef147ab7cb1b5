//! The room's key, its file, and everything derived from it.

mod format;
mod typing;

use std::fmt::{self, Write};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use bech32::{Bech32, Hrp, primitives::decode::CheckedHrpstring};
use hkdf::Hkdf;
use rand_core::CryptoRng;
use sha2::Sha256;
use zeroize::Zeroizing;

pub use self::format::{Format, FormatError};
use self::typing::essence;
use crate::wire::RoomToken;

/// The 32 secret bytes that the members of a room share. Wiped on drop, and hidden by `Debug`.
#[derive(Clone)]
pub struct Key {
    secret: Zeroizing<[u8; 32]>,
    format: Format,
}

impl Key {
    /// Draws a new key of format 1. For a new room, prefer [`Self::generate_in`] format 2.
    pub fn generate(rng: &mut impl CryptoRng) -> Self {
        Self::generate_in(Format::V1, rng)
    }

    /// Draws a new key: the next 32 bytes of `rng`.
    pub fn generate_in(format: Format, rng: &mut impl CryptoRng) -> Self {
        let mut key = Self { secret: Zeroizing::default(), format };
        rng.fill_bytes(&mut *key.secret);
        key
    }

    /// The format of the frames that this key sends and reads.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Reads a key file: one key line, among any blank lines and `#` comments.
    ///
    /// Letter case, line ends, blanks and colour codes do not matter, and the file may be in UTF-16.
    pub fn from_file_contents(contents: &[u8]) -> Result<Self, KeyError> {
        let text = Zeroizing::new(encoding_rs::UTF_8.decode(contents).0.into_owned());
        let text = Zeroizing::new(text.replace('\0', "")); // UTF-16 without a byte-order mark
        let lines = text.lines().flat_map(|line| line.split('\r')).zip(1..);
        let mut keys = lines
            .map(|(line, number)| (essence(line), number))
            .filter(|(line, _)| !line.is_empty());

        let (line, number) = keys.next().ok_or(KeyError::Missing)?;
        let key = Self::from_line(&line, number)?;
        match keys.next() {
            Some((_, line)) => Err(KeyError::Extra { line }),
            None => Ok(key),
        }
    }

    fn from_line(text: &str, line: usize) -> Result<Self, KeyError> {
        if !text.starts_with("tamlink") {
            return Err(KeyError::NotAKey { line });
        }
        let number = text.strip_prefix("tamlink-secret-key-v");
        let format = match number.and_then(|rest| rest.split_once('-')?.0.parse::<u16>().ok()) {
            Some(2) => Format::V2,
            Some(format @ 3..) => return Err(KeyError::Newer { line, format }),
            _ => Format::V1,
        };
        let checked = CheckedHrpstring::new::<Bech32>(text).ok();
        let checked = checked.filter(|checked| checked.hrp().as_str() == format.key_prefix());
        let bytes: Zeroizing<Vec<u8>> =
            Zeroizing::new(checked.ok_or(KeyError::Checksum { line })?.byte_iter().collect());
        let bytes = bytes[..].try_into().map_err(|_| KeyError::Checksum { line })?;
        Ok(Self { secret: Zeroizing::new(bytes), format })
    }

    /// The text of a key file, as UTF-8.
    pub fn to_file_contents(&self) -> impl AsRef<[u8]> + use<> {
        // Sized so that the text never moves, which would leave a copy unwiped.
        let mut text = Zeroizing::new(String::with_capacity(512));
        text.push_str("# A tamlink room key. Whoever holds it can read and write the room.\n");
        writeln!(text, "# fingerprint: {}", self.fingerprint()).expect("a string takes any text");
        bech32::encode_upper_to_fmt::<Bech32, String>(
            &mut text,
            Hrp::parse_unchecked(self.format.key_prefix()),
            &*self.secret,
        )
        .expect("32 bytes fit a Bech32 string");
        text.push('\n');
        text
    }

    /// Twelve hex digits that two people can compare aloud. They reveal nothing of the key.
    pub fn fingerprint(&self) -> String {
        let bytes = self.derive("fingerprint");
        let pairs = bytes[..6].chunks(2).map(|pair| format!("{:02x}{:02x}", pair[0], pair[1]));
        pairs.collect::<Vec<_>>().join("-")
    }

    /// The token that opens this key's room on a relay.
    pub fn room_token(&self) -> RoomToken {
        RoomToken(URL_SAFE_NO_PAD.encode(self.derive("room token")))
    }

    /// The key whose subkeys carry this one's parcels.
    pub(crate) fn for_parcels(&self) -> Self {
        Self { secret: self.derive("parcels"), format: Format::V2 }
    }

    /// The subkey for one purpose.
    pub(crate) fn derive(&self, purpose: &str) -> Zeroizing<[u8; 32]> {
        let mut subkey = Zeroizing::new([0; 32]);
        let label = format!("tamlink v{} {purpose}", self.format);
        Hkdf::<Sha256>::new(None, &*self.secret)
            .expand(label.as_bytes(), &mut *subkey)
            .expect("32 bytes is a length that HKDF-SHA-256 gives");
        subkey
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

/// Why a key file was refused. It names a line by its number, never by its content.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The file is empty, or all comments.
    #[error("it holds no key; copy the room's key file again, or make one with `tamlink keygen`")]
    Missing,
    /// Most likely this is some other file.
    #[error(
        "line {line} is not a tamlink key; a key starts with TAMLINK-SECRET-KEY-, and a comment with #"
    )]
    NotAKey {
        /// Counted from 1.
        line: usize,
    },
    /// A character is wrong, missing or extra.
    #[error(
        "the key on line {line} fails its checksum, so it has a typo or is cut short; copy it again"
    )]
    Checksum {
        /// Counted from 1.
        line: usize,
    },
    /// A later release wrote the key.
    #[error(
        "the key on line {line} is of format {format}, and this program reads formats 1 and 2; upgrade tamlink"
    )]
    #[non_exhaustive]
    Newer {
        /// Counted from 1.
        line: usize,
        /// The format that the key names.
        format: u16,
    },
    /// Something other than a comment follows the key: most likely a second key.
    #[error("line {line} follows the key; keep one key a file, and start comments with #")]
    Extra {
        /// Counted from 1.
        line: usize,
    },
}
