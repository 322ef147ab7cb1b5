//! Moving a key to another machine with a short code, as `docs/pairing.md` specifies.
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

pub(crate) use self::{code::Code, inviter::Invitation, joiner::join};

/// How long an invitation stands.
pub(crate) const LIFETIME: Duration = Duration::from_secs(600);
/// How long either side waits for the other's next frame, once both are there.
const PATIENCE: Duration = Duration::from_secs(45);

/// What the joiner may do with the key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Terms {
    Keep,
    /// It is for one conversation, and is not to be saved.
    Once,
}

impl Terms {
    fn word(self) -> &'static str {
        match self {
            Self::Keep => "keep",
            Self::Once => "once",
        }
    }
}
