//! The tamlink codec.

mod bits;
pub mod wire;
