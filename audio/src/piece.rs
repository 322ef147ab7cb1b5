//! What recordings and microphones give.

/// The next fraction of a second of sound.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece<'a> {
    /// Samples a second in each channel. It may change where recordings were joined.
    pub rate: u32,
    /// How many channels there are. That may change too.
    pub channels: usize,
    /// The samples, with the channels interleaved.
    pub samples: &'a [f32],
}
