//! What clients and relays exchange, and what a channel does to it. Nothing here needs a key.

mod channel;
mod frame;
mod probability;
mod room;

pub use channel::{Channel, Damage};
pub use frame::{Frame, FrameError};
pub use probability::{Probability, ProbabilityError};
pub use room::{RoomToken, RoomTokenError};
