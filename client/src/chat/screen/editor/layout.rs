//! The draft as rows of the input box.

use tui_input::Input;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::{chat::screen::width, console::escape};

pub(in crate::chat::screen) struct Layout {
    pub(in crate::chat::screen) rows: Vec<String>,
    /// As (column, row).
    pub(in crate::chat::screen) cursor: (usize, usize),
    /// Wherever the cursor can stand: the column and row, and the characters before it.
    stops: Vec<((usize, usize), usize)>,
}

impl Layout {
    pub(super) fn new(input: &Input, room: usize) -> Self {
        let mut layout = Self { rows: vec![String::new()], cursor: (0, 0), stops: Vec::new() };
        let (mut column, mut used, mut chars) = (0, 0, 0);
        let mut line_ended = false;
        // The blank at the end gives the cursor a cell to stand in.
        for glyph in input.value().graphemes(true).chain([" "]) {
            let shown = if glyph == "\n" { String::new() } else { escape::line(glyph) };
            let widest = width::widest(&shown);
            if line_ended || used > 0 && used + widest.max(1) > room {
                layout.rows.push(String::new());
                (column, used) = (0, 0);
            }
            let row = layout.rows.len() - 1;
            layout.stops.push(((column, row), chars));
            if chars <= input.cursor() {
                layout.cursor = (column, row);
            }
            layout.rows[row].push_str(&shown);
            chars += glyph.chars().count();
            (column, used, line_ended) = (column + shown.width(), used + widest, glyph == "\n");
        }
        layout
    }

    /// The characters before the last stop in this row that is not past the column.
    pub(super) fn place(&self, column: usize, row: usize) -> Option<usize> {
        self.stops.iter().rfind(|((x, y), _)| *y == row && *x <= column).map(|(_, chars)| *chars)
    }
}
