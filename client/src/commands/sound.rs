//! The sound commands.

mod airtime;
mod ear;
mod listening;
mod origin;
mod speaking;
mod track;

use std::sync::Arc;

use tamlink_core::Codec;

use self::speaking::Voice;
use crate::{cli::sound::Sound, failure::Failure, sender::Sender};

/// `codec` reads the key, so the commands that need none do not call it.
pub(super) fn run(
    command: Sound,
    codec: impl FnOnce() -> Result<Arc<Codec>, Failure>,
) -> Result<(), Failure> {
    match command {
        Sound::Say { source, copies, signal, airtime, output } => {
            let voice = Voice::new(signal, airtime, output)?;
            voice.say(&Sender::new(codec()?, source.author)?, &source.text, source.lines, copies)
        }
        Sound::Modulate { frames, signal, airtime, output } => {
            Voice::new(signal, airtime, Some(output))?.modulate(&frames.files)
        }
        Sound::Listen { json, files } => listening::listen(files, codec()?, json),
        Sound::Demodulate { files } => listening::demodulate(&files),
    }
}
