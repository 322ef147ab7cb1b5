//! Encrypted text that stays readable through a channel that flips two in five of its bits.
//!
//! This crate is the whole protocol, with no sockets, files or clock: time and randomness are
//! passed in.
//!
//! | to | use |
//! |---|---|
//! | turn a [`Message`] into a frame, or the copies of one frame back into text | [`Codec`] |
//! | read a stream of frames, with copies and replays among them | [`Inbox`] |
//! | carry bytes in place of a message | [`ParcelCodec`] |
//! | damage, store or relay frames without a key | [`wire`] |
//! | follow each token of a message through the receiver | [`Specimen`] |
//! | study single rows: mixtures, masks and both decoders | [`codebook`] |
//! | study the network at any size | [`tam`] |
//!
//! ```
//! use rand_core::SeedableRng;
//! use tamlink_core::{Codec, Decoder, Format, Key, Message, Status, Temperature, wire::Channel};
//!
//! // Outside an example, seed the generator from the operating system.
//! let mut rng = rand_chacha::ChaCha20Rng::seed_from_u64(7);
//! let codec = Codec::new(&Key::generate_in(Format::V2, &mut rng));
//! let message = Message::new("ada", 1_800_000_000, "Meet me at the north gate.")?;
//! let frame = codec.encode(&message, Temperature::default(), &mut rng);
//!
//! let mut channel = Channel::default();
//! channel.flip = "38%".parse()?;
//! let (damaged, _) = channel.transmit(frame, &mut rng).expect("this channel drops nothing");
//!
//! let reading = codec.decode(&[damaged], Decoder::Full);
//! assert_eq!(reading.status, Status::Verified);
//! assert_eq!(reading.text, "Meet me at the north gate.");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The layers
//!
//! 1. **Symbols.** A message becomes integers modulo a prime: its time, then its name and text as
//!    tokens. They are encrypted and tagged, parity is added, and a header goes in front. The
//!    key's [`Format`] says how.
//! 2. **Rows.** Each symbol names three of 90 secret patterns, and travels as their noisy mixture
//!    under a mask: 500 signs.
//! 3. **Frames.** The rows are interleaved, so that a burst thins them all alike.
//! 4. **Receiving.** Copies are added up and unmasked, and the network's dynamics pull each mixture
//!    apart. If the tag fails they are re-cued, and then a likelihood search tries again. If that
//!    fails too, the tokens that are likely right are shown as unverified.

mod bits;
mod carrier;
pub mod codebook;
mod codec;
mod format;
mod inbox;
mod kernels;
mod key;
mod message;
mod parcel;
mod reading;
mod row;
pub mod tam;
mod text;
mod trace;
pub mod wire;

pub use codebook::temperature::{Temperature, TemperatureError};
pub use codec::{Codec, Journey, ParcelCodec, Specimen};
pub use inbox::{Deferred, Event, Inbox};
pub use key::{Format, FormatError, Key, KeyError};
pub use message::{Message, MessageError};
pub use parcel::{Parcel, ParcelError};
pub use reading::{Decoder, Noise, Reading, Stage, Status};
pub use trace::{Candidate, Step, Trace};

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
