//! How much room text needs, when terminals disagree about it.
//!
//! One terminal draws 👩‍🔬 as a single glyph of two cells, and another as two glyphs of four. Rows
//! are broken for the wider reading, so that both have room.

use std::ops::Range;

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The most cells that a terminal may give this text, which has been escaped.
pub(super) fn widest(text: &str) -> usize {
    if text.is_ascii() {
        return text.len();
    }
    let apart = |c: char| if matches!(c, '🇦'..='🇿') { 2 } else { c.width().unwrap_or(0) };
    text.graphemes(true).map(|glyph| glyph.width().max(glyph.chars().map(apart).sum())).sum()
}

/// Breaks a line into rows, after a blank where it can and never within a glyph. Blanks at the end
/// of a row may run past `room`.
pub(super) fn wrap(line: &str, room: usize) -> Vec<Range<usize>> {
    let (mut rows, mut start, mut used) = (Vec::new(), 0, 0);
    let mut after_blank = None;
    for (at, glyph) in line.grapheme_indices(true) {
        let width = widest(glyph);
        while glyph != " " && at > start && used + width > room {
            let (end, spent) = after_blank.take().unwrap_or((at, used));
            rows.push(start..end);
            (start, used) = (end, used - spent);
        }
        used += width;
        if glyph == " " {
            after_blank = Some((at + 1, used));
        }
    }
    rows.push(start..line.len());
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_hold_the_whole_line_and_fit_on_any_terminal() {
        let line = "Kia ora 🇳🇿🇳🇿🇳🇿  from the 👩‍🔬👩‍🔬 of 你好你好你好, a\u{303}nd ❤️ unbreakablewords ";
        let glyphs: Vec<&str> = line.graphemes(true).collect();
        for room in 4..40 {
            let rows: Vec<&str> = wrap(line, room).into_iter().map(|row| &line[row]).collect();
            assert!(rows.iter().all(|row| widest(row.trim_end()) <= room), "{rows:?}");
            assert_eq!(rows.iter().flat_map(|row| row.graphemes(true)).collect::<Vec<_>>(), glyphs);
        }
        assert_eq!(wrap("one two three", 7), [0..8, 8..13]);
    }
}
