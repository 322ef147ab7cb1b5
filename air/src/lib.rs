//! Sound with a key, for the `tamlink` command. There is no device or clock here.
//!
//! A [`Reader`] turns what a listener hears into messages, and a [`Station`] takes part in a chat.

mod meter;
mod reader;
mod station;
mod word;

pub use reader::{Reader, Taken};
pub use station::{Fate, Floor, News, RoomId, Station};
pub use word::has_a_words_length;
