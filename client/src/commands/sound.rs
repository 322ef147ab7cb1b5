//! The sound commands.

use std::sync::Arc;

use tamlink_core::Codec;

use crate::{cli::sound::Sound, failure::Failure};

/// `codec` reads the key, so the commands that need none do not call it.
pub(super) fn run(
    command: Sound,
    _codec: impl FnOnce() -> Result<Arc<Codec>, Failure>,
) -> Result<(), Failure> {
    match command {}
}
