//! Moving a secret to another machine with a short code, as `docs/pairing.md` specifies.
//!
//! A `code` names a `meeting` room and holds a password. There the `inviter` and the `joiner` post
//! `note`s, whose contents come from the `exchange`.

mod code;
mod exchange;
mod inviter;
mod joiner;
mod meeting;
mod note;

#[cfg(test)]
mod tests;

use std::time::Duration;

use zeroize::Zeroizing;

pub(crate) use self::{
    code::Code,
    inviter::Invitation,
    joiner::{Guest, join},
};

/// How long an invitation stands.
pub(crate) const LIFETIME: Duration = Duration::from_secs(600);

/// What the inviter hands over.
pub(crate) type Gift = Zeroizing<Vec<u8>>;

/// What the gift is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Terms {
    /// A key to save.
    Keep,
    /// A key for one conversation, which is not to be saved.
    Once,
    /// A place in a members' room, made for what the joiner asks.
    Member,
}

/// Why a joiner with the right words gets no place.
#[derive(Clone, Copy)]
pub(crate) enum Objection {
    Taken,
    Full,
    Failed,
}

impl Terms {
    fn word(self) -> &'static str {
        match self {
            Self::Keep => "keep",
            Self::Once => "once",
            Self::Member => "member",
        }
    }

    /// The version of the exchange, which is the name on its notes.
    fn version(self) -> &'static str {
        if self == Self::Member { "v2" } else { "v1" }
    }
}

impl Objection {
    fn word(self) -> &'static [u8] {
        match self {
            Self::Taken => b"taken",
            Self::Full => b"full",
            Self::Failed => b"failed",
        }
    }
}
