//! The input box: editing, history and pasting.

use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use tui_input::{Input, InputRequest, backend::crossterm::to_input_request};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::console::escape;

#[derive(Default)]
pub(super) struct Editor {
    input: Input,
    history: Vec<String>,
    /// While browsing the history: the place in it, and the draft that was set aside.
    browsing: Option<(usize, String)>,
}

/// The text broken into rows, and the cursor as (column, row).
pub(super) struct Layout {
    pub(super) rows: Vec<String>,
    pub(super) cursor: (usize, usize),
}

impl Editor {
    pub(super) fn text(&self) -> &str {
        self.input.value()
    }

    /// Empties the box into the history.
    pub(super) fn commit(&mut self) {
        let text = self.input.value_and_reset();
        self.browsing = None;
        if !text.is_empty() && self.history.last() != Some(&text) {
            self.history.push(text);
        }
    }

    pub(super) fn insert(&mut self, text: &str) {
        let text = text.replace("\r\n", "\n").replace('\r', "\n"); // terminals paste line ends as CR
        let (old, cursor) = (self.input.value().chars(), self.input.cursor());
        let joined = old.clone().take(cursor).chain(text.chars()).chain(old.skip(cursor)).collect();
        self.input = Input::new(joined).with_cursor(cursor + text.chars().count());
    }

    pub(super) fn press(&mut self, key: KeyEvent) {
        let (alt, control) =
            (key.modifiers == KeyModifiers::ALT, key.modifiers == KeyModifiers::CONTROL);
        let request = match key.code {
            KeyCode::Up => return self.older(),
            KeyCode::Down => return self.newer(),
            KeyCode::Char('p') if control => return self.older(),
            KeyCode::Char('n') if control => return self.newer(),
            KeyCode::Char('d') if control => Some(InputRequest::DeleteNextChar),
            KeyCode::Char('u') if control => Some(InputRequest::DeleteFromStart),
            KeyCode::Char('b') | KeyCode::Left if alt => Some(InputRequest::GoToPrevWord),
            KeyCode::Char('f') | KeyCode::Right if alt => Some(InputRequest::GoToNextWord),
            KeyCode::Char('d') if alt => Some(InputRequest::DeleteNextWord),
            _ => to_input_request(&Event::Key(key)),
        };
        if let Some(request) = request {
            self.input.handle(request);
        }
    }

    fn older(&mut self) {
        let (place, _) = self
            .browsing
            .get_or_insert_with(|| (self.history.len(), self.input.value().to_owned()));
        if *place > 0 {
            *place -= 1;
            self.input = Input::new(self.history[*place].clone());
        }
    }

    fn newer(&mut self) {
        match self.browsing.take() {
            Some((place, draft)) if place + 1 < self.history.len() => {
                self.input = Input::new(self.history[place + 1].clone());
                self.browsing = Some((place + 1, draft));
            }
            Some((place, draft)) if place < self.history.len() => self.input = Input::new(draft),
            _ => {}
        }
    }

    pub(super) fn layout(&self, width: usize) -> Layout {
        let mut layout = Layout { rows: vec![String::new()], cursor: (0, 0) };
        let (mut column, mut chars) = (0, 0);
        // The blank at the end gives the cursor a cell to stand in.
        for grapheme in self.text().graphemes(true).chain([" "]) {
            let shown = if grapheme == "\n" { String::new() } else { escape::line(grapheme) };
            if column > 0 && column + shown.width().max(1) > width {
                layout.rows.push(String::new());
                column = 0;
            }
            let row = layout.rows.len() - 1;
            if chars <= self.input.cursor() {
                layout.cursor = (column, row);
            }
            chars += grapheme.chars().count();
            column += shown.width();
            layout.rows[row].push_str(&shown);
            if grapheme == "\n" {
                layout.rows.push(String::new());
                column = 0;
            }
        }
        layout
    }
}
