//! Text as the rows of a pane, with its links marked.

use std::ops::Range;

use linkify::{LinkFinder, LinkKind};
use ratatui::{
    style::{Modifier, Style},
    text::{Line, Span},
};
use unicode_width::UnicodeWidthStr;

use crate::{chat::screen::width, console::escape};

const INDENT: &str = "  ";
/// Terminals ignore a longer address.
const MAX_ADDRESS: usize = 2083;

pub(super) struct Row {
    pub(super) line: Line<'static>,
    /// The columns of each piece of a link, with its whole address.
    pub(super) links: Vec<(Range<usize>, String)>,
    /// What it adds to the text as that was before wrapping.
    pub(super) unwrapped: String,
}

impl From<Line<'static>> for Row {
    fn from(line: Line<'static>) -> Self {
        Self { unwrapped: format!("\n{line}"), line, links: Vec::new() }
    }
}

/// Escapes and wraps the text. `mark` stands before its first row, and every other is indented.
pub(super) fn wrap(
    text: &str,
    mark: &'static str,
    style: Style,
    linked: bool,
    width: usize,
) -> Vec<Row> {
    let mut rows = Vec::new();
    for line in escape::lines(text, "\n").split('\n') {
        let links = if linked { links(line) } else { Vec::new() };
        for part in width::wrap(line, width.saturating_sub(INDENT.len())) {
            let margin = if rows.is_empty() { mark } else { INDENT };
            let start = if part.start == 0 { format!("\n{margin}") } else { String::new() };
            let unwrapped = start + &line[part.clone()];
            let mut row = Row { line: Line::styled(margin, style), links: Vec::new(), unwrapped };
            let mut done = part.start;
            for (link, address) in &links {
                let piece = link.start.max(part.start)..link.end.min(part.end);
                if !piece.is_empty() {
                    row.line.push_span(line[done..piece.start].to_owned());
                    let (column, shown) = (row.line.width(), &line[piece.clone()]);
                    row.links.push((column..column + shown.width(), address.clone()));
                    row.line.push_span(Span::styled(shown.to_owned(), Modifier::UNDERLINED));
                    done = piece.end;
                }
            }
            row.line.push_span(line[done..part.end].trim_end_matches(' ').to_owned());
            rows.push(row);
        }
    }
    rows
}

/// The web addresses in a line, each also in the printable ASCII that a terminal takes.
fn links(line: &str) -> Vec<(Range<usize>, String)> {
    let is_web =
        |link: &str| ["http://", "https://"].iter().any(|web| link.to_lowercase().starts_with(web));
    let byte = |byte: u8| {
        if byte.is_ascii_graphic() { char::from(byte).into() } else { format!("%{byte:02X}") }
    };
    LinkFinder::new()
        .kinds(&[LinkKind::Url])
        .links(line)
        .filter(|link| is_web(link.as_str()))
        .map(|link| (link.start()..link.end(), link.as_str().bytes().map(byte).collect::<String>()))
        .filter(|(_, address)| address.len() <= MAX_ADDRESS)
        .collect()
}
