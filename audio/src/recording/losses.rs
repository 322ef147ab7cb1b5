//! What has gone unheard, kept for the end so that it does not stop the rest.

use super::error::ReadError;

/// How many things an error lists.
const MOST_NAMED: usize = 4;

#[derive(Default)]
pub(super) struct Losses {
    unheard: Vec<String>,
    /// Why the first of them is.
    cause: Option<ReadError>,
    /// Why some bytes were not taken for sound. That is the cause only if there is nothing else.
    pub(super) junk: Option<ReadError>,
}

impl Losses {
    pub(super) fn add(&mut self, what: String, cause: ReadError) {
        self.cause.get_or_insert(cause);
        match self.unheard.len() {
            ..MOST_NAMED => self.unheard.push(what),
            MOST_NAMED => self.unheard.push("more".to_owned()),
            _ => {}
        }
    }

    /// The recording's outcome, given whether any of it could be decoded.
    pub(super) fn settle(&mut self, started: bool) -> Result<(), ReadError> {
        match (self.cause.take(), started) {
            (None, true) => Ok(()),
            (Some(cause), true) => {
                Err(ReadError::Unheard { what: self.unheard.join(" and "), cause: cause.into() })
            }
            (cause, false) => Err(cause.or(self.junk.take()).unwrap_or(ReadError::NoTrack)),
        }
    }
}
