//! What keeps a recording, or some of it, from being heard.

use std::io;

/// Why a recording cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// It has no bytes at all.
    #[error("it is empty")]
    Empty,
    /// It is not sound, or its format is a rare one.
    #[error("it is not WAV, AIFF, FLAC, MP3, Ogg Vorbis or M4A")]
    NotSound,
    /// It is sound in this codec or container, which needs FFmpeg.
    #[error("it is in {0}, which tamlink cannot read by itself")]
    Codec(&'static str),
    /// It has this many channels.
    #[error("it has {0} channels, and must have from 1 to 8")]
    Channels(usize),
    /// It starts as sound does, but none can be had from it. Holds the decoder's reason.
    #[error("it is damaged, or of a rare kind ({0})")]
    Damaged(String),
    /// The system could not read it.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It must be read out of order, and the copy for that could not be made.
    #[error("it needs a temporary file, which cannot be written ({0})")]
    Temporary(io::Error),
    /// It is a film with no sound.
    #[error("it has no sound track")]
    NoTrack,
    /// It has several tracks, and is not in a file that could be read again for each.
    #[error("a pipe can be read only once")]
    Piped,
    /// FFmpeg was tried too, and knows of no sound that starts as it does.
    #[error("it is in no format of sound that tamlink or FFmpeg knows")]
    Unknown,
    /// FFmpeg knows its format, and failed. Holds what it said.
    #[error("FFmpeg says \"{0}\"")]
    Ffmpeg(String),
    /// The rest was heard, but this much was not.
    #[error("{what} went unheard, as {cause}")]
    #[non_exhaustive]
    Unheard {
        /// Which tracks or bytes, in words.
        what: String,
        /// What is wrong with the first of them.
        cause: Box<ReadError>,
    },
}
