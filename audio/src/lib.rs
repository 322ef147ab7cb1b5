//! Sound files, loudspeakers and microphones for tamlink. Samples are floats from -1 to 1.
//!
//! | to | use |
//! |---|---|
//! | read a file or a pipe, whatever its format | [`Recording`] |
//! | write a file or a pipe | [`WavWriter`] |
//! | play, or record | [`play`], [`Microphone`] |
//!
//! ```
//! use tamlink_audio::{Recording, WavWriter};
//!
//! let mut file = Vec::new();
//! WavWriter::new(&mut file, 8_000, 3)?.write(&[0.0, 0.5, -0.5])?;
//!
//! let mut recording = Recording::from_stream(std::io::Cursor::new(file))?;
//! let piece = recording.next_piece()?.expect("it is not empty");
//! assert_eq!((piece.rate, piece.channels, piece.samples), (8_000, 1, &[0.0, 0.5, -0.5][..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Live sound goes through the system's own programs, so that building needs no sound library.
//! So do the formats that Symphonia lacks, if the caller asks for [FFmpeg](Recording::from_file_or_ffmpeg).

mod live;
mod piece;
mod program;
mod recording;
mod wav;

pub use live::{DeviceError, Microphone, play};
pub use piece::Piece;
pub use recording::{ReadError, Recording, is_panic_contained};
pub use wav::WavWriter;
