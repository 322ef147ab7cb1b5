//! All that the screen shows at one moment.

use ratatui::{
    buffer::Buffer,
    layout::{Position, Rect},
};

pub(super) struct Picture {
    pub(super) cells: Buffer,
    pub(super) cursor: Option<Position>,
    /// Each piece of a link, with the whole address that it opens.
    pub(super) links: Vec<(Rect, String)>,
}
