//! What Symphonia and FFmpeg have in common here: one track of one part, piece by piece.

use std::{fs::File, sync::Arc};

use super::{error::ReadError, part::Part};

pub(super) const MOST_CHANNELS: usize = 8;

/// The rate of some samples, and their number of channels.
pub(super) type Shape = (u32, usize);

/// Where a decoder gets a part's bytes.
#[derive(Clone)]
pub(super) enum Source {
    InOrder(Part),
    File(Arc<File>),
}

pub(super) trait Decoder: Send + Sync {
    /// Replaces `samples` with the next ones. Gives `None` at the end.
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<Option<Shape>, ReadError>;

    /// Whether some of the sound so far was lost.
    fn is_damaged(&self) -> bool;

    /// How many tracks of sound the part has. It is known by the end.
    fn tracks(&self) -> usize;
}
