//! A room's identity.

/// The SHA-256 of a room's token.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Room(pub(crate) [u8; 32]);

impl Room {
    /// The room that health checks write to. No token has this hash.
    pub(crate) const PROBE: Self = Self([0; 32]);
}
