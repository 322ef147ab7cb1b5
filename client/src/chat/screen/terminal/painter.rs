//! Turns a picture into the codes that show it.
//!
//! Ratatui would send only the cells that changed, which works while it and the terminal agree on
//! each glyph's width. For joined emoji they often do not. So a row that changed is erased and
//! written whole, its text runs on as the terminal sees fit, and only the borders are placed.

use std::{fmt::Write, ops::Range};

use ratatui::{
    backend::IntoCrossterm,
    buffer::{Cell, CellWidth},
    crossterm::{
        Command,
        cursor::{Hide, MoveTo, Show},
        style::{Attribute, SetAttribute, SetForegroundColor},
        terminal::{Clear, ClearType, DisableLineWrap, EnableLineWrap},
    },
    layout::Position,
    style::{Color, Modifier},
};

use crate::chat::screen::picture::Picture;

/// Buttons and the wheel. Crossterm's own command would also report every move of the pointer.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
pub(super) const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

/// Remembers what the terminal shows.
pub(super) struct Painter {
    shown: Shown,
    hyperlinks: bool,
}

enum Shown {
    Unknown,
    Text,
    Picture { width: u16, rows: Vec<String>, cursor: Option<Position> },
}

/// Codes for the terminal, with the style and the link that they leave in force.
#[derive(Default)]
struct Codes<'a> {
    text: String,
    style: (Color, Modifier),
    link: Option<&'a str>,
}

impl Painter {
    pub(super) fn from_env() -> Self {
        // The Linux console may print the code for a link as text.
        let hyperlinks = std::env::var_os("TERM").is_none_or(|term| term != "linux");
        Self { shown: Shown::Unknown, hyperlinks }
    }

    /// Empty if the terminal shows this picture already.
    pub(super) fn picture(&mut self, picture: &Picture) -> String {
        let area = picture.cells.area;
        let rows: Vec<String> = (0..area.height).map(|y| self.row(picture, y, None)).collect();
        let mut codes = Codes::default();
        codes.add(Hide);
        let old: &[String] = match &self.shown {
            Shown::Picture { width, rows: old, cursor }
                if (*width, old.len()) == (area.width, rows.len()) =>
            {
                if (old, *cursor) == (&rows, picture.cursor) {
                    return String::new();
                }
                old
            }
            _ => {
                codes.add(SetAttribute(Attribute::Reset)).add(Clear(ClearType::All));
                codes.text.push_str(MOUSE_ON);
                &[]
            }
        };
        // A row that the terminal makes too long must not run into the next.
        codes.add(DisableLineWrap);
        let changed = rows.iter().enumerate().filter(|(y, row)| old.get(*y) != Some(row));
        codes.text.extend(changed.map(|(_, row)| row.as_str()));
        if let Some(cursor) = picture.cursor {
            // Only the terminal knows where the text before the cursor ends, so it is written again.
            codes.text += &self.row(picture, cursor.y, Some(cursor.x));
            codes.add(Show);
        }
        codes.add(EnableLineWrap);
        self.shown = Shown::Picture { width: area.width, rows, cursor: picture.cursor };
        codes.text
    }

    /// Empty if the terminal shows text already: writing it again would undo a selection.
    pub(super) fn text(&mut self, text: &str) -> String {
        let mut codes = Codes::default();
        if !matches!(std::mem::replace(&mut self.shown, Shown::Text), Shown::Text) {
            codes.add(Hide).add(Clear(ClearType::All)).add(MoveTo(0, 0));
            codes.text.extend([MOUSE_OFF, &text.replace('\n', "\r\n")]);
        }
        codes.text
    }

    /// The whole row on an erased line or, given `until`, its start over what is there.
    fn row(&self, picture: &Picture, y: u16, until: Option<u16>) -> String {
        let mut codes = Codes::default();
        let (mut x, mut blanks, mut on_border) = (0, 0, false);
        while x < until.unwrap_or(picture.cells.area.width) {
            let cell = &picture.cells[(x, y)];
            if x == 0 || is_border(cell) && !on_border && until.is_none() {
                blanks = 0;
                codes.add(MoveTo(x, y));
                if until.is_none() {
                    codes.add(Clear(ClearType::UntilNewLine));
                }
            }
            on_border = is_border(cell);
            if cell.symbol() == " " {
                blanks += 1; // those before a border or the row's end are never written
            } else {
                let covers = |columns: Range<u16>, row| columns.contains(&x) && row == y;
                let link =
                    picture.links.iter().find(|(area, _)| covers(area.x..area.right(), area.y));
                codes.blanks(std::mem::take(&mut blanks));
                codes.set_link(
                    link.map(|(_, address)| address.as_str()).filter(|_| self.hyperlinks),
                );
                codes.set_style((cell.fg, cell.modifier));
                codes.text.push_str(cell.symbol());
            }
            x = x.saturating_add(cell.cell_width().max(1));
        }
        codes.blanks(until.map_or(0, |_| blanks));
        codes.set_link(None);
        codes.set_style(Default::default());
        codes.text
    }
}

fn is_border(cell: &Cell) -> bool {
    matches!(cell.symbol(), "│" | "─" | "╮") && cell.modifier.contains(Modifier::DIM)
}

impl<'a> Codes<'a> {
    fn add(&mut self, command: impl Command) -> &mut Self {
        command.write_ansi(&mut self.text).expect("a string takes any text");
        self
    }

    fn blanks(&mut self, count: usize) {
        if count > 0 && self.style.1.contains(Modifier::UNDERLINED) {
            self.set_link(None);
            self.set_style(Default::default());
        }
        self.text.extend(std::iter::repeat_n(' ', count));
    }

    fn set_style(&mut self, style: (Color, Modifier)) {
        if std::mem::replace(&mut self.style, style) == style {
            return;
        }
        self.add(SetAttribute(Attribute::Reset));
        for (modifier, attribute) in [
            (Modifier::BOLD, Attribute::Bold),
            (Modifier::DIM, Attribute::Dim),
            (Modifier::UNDERLINED, Attribute::Underlined),
        ] {
            if style.1.contains(modifier) {
                self.add(SetAttribute(attribute));
            }
        }
        if style.0 != Color::Reset {
            self.add(SetForegroundColor(style.0.into_crossterm()));
        }
    }

    /// OSC 8. Pieces with one id and one address are one link to the terminal.
    fn set_link(&mut self, link: Option<&'a str>) {
        if std::mem::replace(&mut self.link, link) != link {
            let (id, address) = link.map_or(("", ""), |address| ("id=tamlink", address));
            write!(self.text, "\x1b]8;{id};{address}\x1b\\").expect("a string takes any text");
        }
    }
}
