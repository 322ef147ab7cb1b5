//! The screen's colours. They only ever repeat what a symbol or a word says.

use ratatui::style::{Color, Modifier, Style};

#[derive(Clone, Copy)]
pub(super) enum Tone {
    Good,
    Doubtful,
    Bad,
    Quiet,
    Own,
    Other,
    Graph,
}

#[derive(Clone, Copy)]
pub(super) struct Palette {
    pub(super) coloured: bool,
}

impl Palette {
    pub(super) fn from_env() -> Self {
        Self { coloured: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) }
    }

    pub(super) fn style(self, tone: Tone) -> Style {
        let (colour, modifier) = match tone {
            Tone::Good => (Color::Green, Modifier::empty()),
            Tone::Doubtful => (Color::Yellow, Modifier::empty()),
            Tone::Bad => (Color::Red, Modifier::empty()),
            Tone::Quiet => (Color::Reset, Modifier::DIM),
            Tone::Own => (Color::Cyan, Modifier::BOLD),
            Tone::Other => (Color::Magenta, Modifier::BOLD),
            Tone::Graph => (Color::Cyan, Modifier::empty()),
        };
        let style = Style::new().add_modifier(modifier);
        if self.coloured { style.fg(colour) } else { style }
    }
}
