//! What a sender says.

use crate::codebook::Symbol;

/// A name, a time and a text, checked to fit a frame. Its `Debug` form hides them.
#[derive(Clone, PartialEq, Eq)]
pub struct Message {
    pub(crate) from: String,
    pub(crate) time: u64,
    pub(crate) text: String,
}

impl Message {
    /// The longest text, in bytes of UTF-8.
    pub const MAX_TEXT: usize = 32 * 1024;
    /// The longest name, in bytes of UTF-8.
    pub const MAX_NAME: usize = 64;

    /// A message from `from`, written `time` seconds after the Unix epoch.
    pub fn new(from: &str, time: u64, text: &str) -> Result<Self, MessageError> {
        if from.len() > Self::MAX_NAME {
            Err(MessageError::NameTooLong)
        } else if text.len() > Self::MAX_TEXT {
            Err(MessageError::TextTooLong)
        } else if time >= u64::from(Symbol::COUNT).pow(2) {
            Err(MessageError::TimeTooLate)
        } else {
            Ok(Self { from: from.to_owned(), time, text: text.to_owned() })
        }
    }
}

impl std::fmt::Debug for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Message(..)")
    }
}

/// Why a message does not fit a frame.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MessageError {
    /// The text is over [`Message::MAX_TEXT`].
    #[error("the text is over 32 KiB; split it into shorter messages")]
    TextTooLong,
    /// The name is over [`Message::MAX_NAME`].
    #[error("the name is over 64 bytes; choose a shorter one")]
    NameTooLong,
    /// The time is past the year 2406: most likely it is in milliseconds.
    #[error("the time is past the year 2406; check the clock")]
    TimeTooLate,
}
