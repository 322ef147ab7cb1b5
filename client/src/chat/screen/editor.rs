//! The input box: editing, history, completion and pasting.

mod layout;

use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use tui_input::{Input, InputRequest, backend::crossterm::to_input_request};

pub(super) use self::layout::Layout;

#[derive(Default)]
pub(super) struct Editor {
    input: Input,
    /// Each with the time at which it was typed.
    history: Vec<(u64, String)>,
    /// While browsing the history: the place in it, and the draft that was set aside.
    browsing: Option<(usize, String)>,
    /// The box's width as last drawn.
    width: Option<usize>,
    streak: Option<Streak>,
}

/// What the same key has been doing, until another is pressed.
enum Streak {
    /// Up and Down keep to this column, through rows that are too short for it.
    Column(usize),
    /// Tab goes round these. The first is the one in the box.
    Completions(Vec<String>),
}

impl Editor {
    pub(super) fn text(&self) -> &str {
        self.input.value()
    }

    /// Empties the box into the history.
    pub(super) fn commit(&mut self, time: u64) {
        let text = self.input.value_and_reset();
        (self.browsing, self.streak) = (None, None);
        if !text.is_empty() {
            self.history.pop_if(|(_, last)| *last == text);
            self.history.push((time, text));
        }
    }

    /// Drops from the history what was typed before this time.
    pub(super) fn forget(&mut self, time: u64) {
        let count =
            self.history.iter().rposition(|(typed, _)| *typed < time).map_or(0, |at| at + 1);
        self.history.drain(..count);
        match self.browsing.take() {
            Some((place, draft)) if place < count => self.input = Input::new(draft),
            browsing => self.browsing = browsing.map(|(place, draft)| (place - count, draft)),
        }
    }

    pub(super) fn insert(&mut self, text: &str) {
        let text = text.replace("\r\n", "\n").replace('\r', "\n"); // terminals paste line ends as CR
        self.streak = None;
        self.replace(0, &text);
    }

    /// `candidates` takes the text before the cursor, and gives how many bytes at its end to replace
    /// and with what. Asked again at once, this puts in the next of them.
    pub(super) fn complete(&mut self, candidates: impl FnOnce(&str) -> (usize, Vec<String>)) {
        let (bytes, choices) = match self.streak.take() {
            Some(Streak::Completions(mut choices)) => {
                let bytes = choices[0].len();
                choices.rotate_left(1);
                (bytes, choices)
            }
            _ => candidates(self.halves().0),
        };
        if let Some(choice) = choices.first() {
            self.replace(bytes, choice);
            self.streak = (choices.len() > 1).then_some(Streak::Completions(choices));
        }
    }

    /// The text before the cursor, and from it on.
    fn halves(&self) -> (&str, &str) {
        let text = self.text();
        text.split_at(text.char_indices().nth(self.input.cursor()).map_or(text.len(), |(at, _)| at))
    }

    /// Puts `text` in place of the last bytes before the cursor.
    fn replace(&mut self, bytes: usize, text: &str) {
        let (before, after) = self.halves();
        let start = [&before[..before.len() - bytes], text].concat();
        let cursor = start.chars().count();
        self.input = Input::new(start + after).with_cursor(cursor);
    }

    pub(super) fn press(&mut self, key: KeyEvent) {
        let (alt, control) =
            (key.modifiers == KeyModifiers::ALT, key.modifiers == KeyModifiers::CONTROL);
        let streak = self.streak.take();
        let request = match key.code {
            KeyCode::Up if self.change_row(-1, &streak) => return,
            KeyCode::Down if self.change_row(1, &streak) => return,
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

    /// Says whether there is such a row.
    fn change_row(&mut self, by: isize, streak: &Option<Streak>) -> bool {
        let layout = Layout::new(&self.input, self.width.unwrap_or(usize::MAX));
        let column =
            if let Some(Streak::Column(column)) = streak { *column } else { layout.cursor.0 };
        let place =
            layout.cursor.1.checked_add_signed(by).and_then(|row| layout.place(column, row));
        if let Some(place) = place {
            self.input.handle(InputRequest::SetCursor(place));
            self.streak = Some(Streak::Column(column));
        }
        place.is_some()
    }

    fn older(&mut self) {
        let (place, _) = self
            .browsing
            .get_or_insert_with(|| (self.history.len(), self.input.value().to_owned()));
        if *place > 0 {
            *place -= 1;
            self.input = Input::new(self.history[*place].1.clone());
        }
    }

    fn newer(&mut self) {
        match self.browsing.take() {
            Some((place, draft)) if place + 1 < self.history.len() => {
                self.input = Input::new(self.history[place + 1].1.clone());
                self.browsing = Some((place + 1, draft));
            }
            Some((place, draft)) if place < self.history.len() => self.input = Input::new(draft),
            _ => {}
        }
    }

    pub(super) fn layout(&mut self, width: usize) -> Layout {
        self.width = Some(width);
        Layout::new(&self.input, width)
    }
}
