//! A reader's place in a room.

use std::{
    fmt,
    hash::{BuildHasher, RandomState},
    str::FromStr,
};

/// The start of a room, or the last frame that a reader has seen.
///
/// A sequence number alone would not do: a store that was replaced, or restored from a backup,
/// gives the same numbers to other frames, and a reader would skip them. So each frame also has a
/// random stamp, and a cursor counts only where the room holds that very frame. Anywhere else it
/// means the start. That is right for an expired frame too, as all before it are gone or old.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub(crate) sequence: u64,
    pub(crate) stamp: u64,
}

impl Cursor {
    pub(crate) const START: Self = Self { sequence: 0, stamp: 0 };

    /// A stamp for a new frame. It need not be secret, only unlikely to repeat.
    pub(crate) fn fresh_stamp() -> u64 {
        RandomState::new().hash_one(())
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::START => f.write_str("0"),
            Self { sequence, stamp } => write!(f, "{sequence}-{stamp:016x}"),
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct MalformedCursor;

impl FromStr for Cursor {
    type Err = MalformedCursor;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() || text == "0" {
            return Ok(Self::START);
        }
        let (sequence, stamp) = text.split_once('-').ok_or(MalformedCursor)?;
        let cursor = Self {
            sequence: sequence.parse().map_err(|_| MalformedCursor)?,
            stamp: u64::from_str_radix(stamp, 16).map_err(|_| MalformedCursor)?,
        };
        // Only the exact spelling, so that a cursor that was cut short is noticed.
        let issued = (1..1 << 63).contains(&cursor.sequence) && cursor.to_string() == text;
        issued.then_some(cursor).ok_or(MalformedCursor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_trips() {
        let last = Cursor { sequence: (1 << 63) - 1, stamp: u64::MAX };
        for cursor in [Cursor::START, Cursor { sequence: 1, stamp: 0 }, last] {
            assert_eq!(cursor.to_string().parse(), Ok(cursor));
        }
    }

    #[test]
    fn refuses_what_no_relay_issues() {
        let too_far = "9223372036854775808-00000000000000ab";
        for text in ["7", "-", "7-ab", "+7-00000000000000ab", "0-00000000000000ab", too_far] {
            assert_eq!(text.parse::<Cursor>(), Err(MalformedCursor), "{text}");
        }
    }
}
