//! Frames to samples of sound, and samples to frames. It needs no key, and touches no file or device.
//!
//! A [`Modulator`] plays a frame in a [`Band`]. A [`Demodulator`] is told only the sampling rate and
//! the number of channels, and finds the frames in a stream of any length. A [`Listener`] does so
//! while they play: any opening stretch of a sound holds its whole frame, more faintly.
//!
//! ```
//! use tamlink_core::wire::Frame;
//! use tamlink_modem::{Band, Demodulator, Modulator};
//!
//! let symbols: Vec<i8> = (0..11_000).map(|index| if index % 7 < 3 { 1 } else { -1 }).collect();
//! let sound = Modulator::new(Band::Voice, 8_000)?.modulate(&Frame::from_symbols("x", &symbols)?)?;
//!
//! let mut demodulator = Demodulator::new(8_000, 1)?;
//! let mut heard = demodulator.push(&sound);
//! heard.extend(demodulator.finish());
//! assert!(heard[0].symbols().eq(symbols));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The modem has no code of its own: a frame stands many flips, so the job is to find it, and to
//! hand over symbols that are right more often than not. The project's `docs/sound.md` specifies
//! the signal.

mod demodulator;
mod error;
mod listener;
mod modulator;
mod signal;

pub use demodulator::Demodulator;
pub use error::Error;
pub use listener::{Hearing, Listener};
pub use modulator::Modulator;
pub use signal::Band;
