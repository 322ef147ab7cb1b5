//! One reply's worth of frames.

use crate::cursor::Cursor;

#[derive(Clone, Copy)]
pub(crate) struct PageSize {
    pub(crate) frames: usize,
    pub(crate) bytes: u64,
}

/// Frames are stored as JSON, so a page joins them into the reply without parsing them.
pub(crate) struct Page {
    size: PageSize,
    joined: Vec<u8>,
    frames: usize,
    cursor: Cursor,
}

impl Page {
    /// An empty page that begins after `cursor`.
    pub(crate) fn new(cursor: Cursor, size: PageSize) -> Self {
        Self { size, joined: br#"{"frames":["#.to_vec(), frames: 0, cursor }
    }

    /// Adds a frame if it fits, as the first always does. Says whether to offer another.
    pub(crate) fn offer(&mut self, cursor: Cursor, frame: &[u8]) -> bool {
        /// More than the comma and the closing cursor take.
        const TRAILER: usize = 64;

        if self.frames > 0 {
            if (self.joined.len() + frame.len() + TRAILER) as u64 > self.size.bytes {
                return false;
            }
            self.joined.push(b',');
        }
        self.joined.reserve(frame.len() + TRAILER);
        self.joined.extend_from_slice(frame);
        self.frames += 1;
        self.cursor = cursor;
        self.frames < self.size.frames
    }

    pub(crate) fn frames(&self) -> usize {
        self.frames
    }

    /// Where the next page begins.
    pub(crate) fn cursor(&self) -> Cursor {
        self.cursor
    }

    pub(crate) fn into_json(mut self) -> Vec<u8> {
        self.joined.extend_from_slice(format!(r#"],"cursor":"{}"}}"#, self.cursor).as_bytes());
        self.joined
    }
}
