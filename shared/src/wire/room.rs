//! The secret that opens a room on a relay.

use std::{fmt, str::FromStr};

use sha2::{Digest, Sha256};

/// A bearer token of 32 to 128 URL-safe characters. Its `Debug` form hides it.
#[derive(Clone)]
pub struct RoomToken(pub(crate) String);

impl RoomToken {
    /// The token itself, for the `Authorization` header.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The room's identity on a relay: the SHA-256 of the token.
    pub fn room_id(&self) -> [u8; 32] {
        Sha256::digest(&self.0).into()
    }
}

impl FromStr for RoomToken {
    type Err = RoomTokenError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url_safe = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte);
        if (32..=128).contains(&text.len()) && text.bytes().all(url_safe) {
            Ok(Self(text.to_owned()))
        } else {
            Err(RoomTokenError)
        }
    }
}

impl fmt::Debug for RoomToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RoomToken(..)")
    }
}

/// A token was too short, too long, or held other characters.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a room token must be 32 to 128 characters from A-Z, a-z, 0-9 and -_.~")]
#[non_exhaustive]
pub struct RoomTokenError;
