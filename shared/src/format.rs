//! Frame format 1, above and below the rows. `docs/protocol.md` is its specification.

pub(crate) mod cipher;
pub(crate) mod header;
pub(crate) mod interleave;
pub(crate) mod layout;
pub(crate) mod parity;
pub(crate) mod payload;
pub(crate) mod tokens;
