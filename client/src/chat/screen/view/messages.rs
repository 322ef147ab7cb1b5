//! The conversation's pane.
//!
//! A message is a heading and its text. Every line of text is indented, so no text can pass for a
//! heading, whatever line ends or padding it holds.

use ratatui::{
    buffer::Buffer,
    layout::Rect,
    text::{Line, Span},
    widgets::{Paragraph, Widget},
};
use tamlink_core::{Reading, Stage, Status};
use tamlink_members::Text;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use super::rows::{self, Row};
use crate::{
    chat::screen::{
        App,
        palette::Tone,
        scrollback::{Content, Progress},
    },
    console::{escape, wording},
    link::Delivery,
};

/// A longer name is cut, so that it cannot push the message's state off the line. A proven one is
/// not, or two that start alike would look the same.
const NAME_WIDTH: usize = 14;

/// Gives the pieces of the links that it drew.
pub(super) fn draw(cells: &mut Buffer, area: Rect, app: &mut App) -> Vec<(Rect, String)> {
    let mut block = super::pane("tamlink", app.palette);
    let inner = block.inner(area);
    let (width, height) = (usize::from(inner.width), usize::from(inner.height));

    let mut heights = Vec::with_capacity(app.scrollback.entries.len());
    for index in 0..app.scrollback.entries.len() {
        let entry = &app.scrollback.entries[index];
        let known = entry.height.filter(|(at, _)| *at == width).map(|(_, lines)| lines);
        heights.push(known.unwrap_or_else(|| rows(app, &entry.content, width).len()));
        app.scrollback.entries[index].height = Some((width, heights[index]));
    }
    let scroll = &mut app.scroll;
    scroll.page = height.saturating_sub(2).max(1);
    scroll.last_top = heights.iter().sum::<usize>().saturating_sub(height);
    scroll.top = scroll.top.filter(|top| *top < scroll.last_top);
    if app.show_mouse_hint {
        block = block.title_bottom(" To select, hold Shift or press F3 ");
    } else if let Some(top) = scroll.top {
        block = block.title_bottom(format!(" {} more lines: PgDn, Esc ", scroll.last_top - top));
    }

    let (mut first, mut skip) = (0, scroll.top.unwrap_or(scroll.last_top));
    while first < heights.len() && heights[first] <= skip {
        skip -= heights[first];
        first += 1;
    }
    let entries = app.scrollback.entries.iter().skip(first);
    let shown: Vec<Row> = entries
        .flat_map(|entry| rows(app, &entry.content, width))
        .skip(skip)
        .take(height)
        .collect();
    app.window_text = shown.iter().map(|row| row.unwrapped.as_str()).collect();

    let (mut lines, mut links) = (Vec::new(), Vec::new());
    for (row, y) in shown.into_iter().zip(inner.y..) {
        for (columns, address) in row.links {
            let piece = Rect::new(inner.x + columns.start as u16, y, columns.len() as u16, 1);
            links.push((piece.intersection(inner), address));
        }
        lines.push(row.line);
    }
    Paragraph::new(lines).block(block).render(area, cells);
    links
}

fn rows(app: &App, content: &Content, width: usize) -> Vec<Row> {
    // A wrong letter in an unverified address could lead anywhere.
    let trusted =
        !matches!(content, Content::Received(reading) if reading.status != Status::Verified);
    let wrapped = |text: &str, mark: &'static str, tone: Option<Tone>| {
        let style = tone.map(|tone| app.palette.style(tone)).unwrap_or_default();
        rows::wrap(text, mark, style, trusted && tone.is_none(), width)
    };
    let (heading, text, footnote) = match content {
        Content::Notice(text) => return wrapped(text, "· ", Some(Tone::Quiet)),
        Content::Warning(text) => return wrapped(text, "! ", Some(Tone::Doubtful)),
        Content::Received(reading) => {
            let name = (reading.from.as_deref().unwrap_or("?"), Tone::Other);
            let text = (reading.status != Status::Unreadable).then_some(&reading.text);
            (heading(app, reading.time, name, received_state(reading)), text, None)
        }
        Content::Stored(text, time) => {
            let whose = if text.ticket.is_some() { Tone::Own } else { Tone::Other };
            (
                heading(app, Some(*time), (&text.from, whose), stored_state(app, text)),
                Some(&text.text),
                None,
            )
        }
        Content::Own { message, time, progress } => {
            let cause = if let Progress::Failed(cause) = progress { Some(cause) } else { None };
            (
                heading(app, Some(*time), (&message.name, Tone::Own), own_state(progress)),
                Some(&message.text),
                cause,
            )
        }
    };
    let text = text.into_iter().flat_map(|text| wrapped(text, "  ", None));
    let footnote = footnote.into_iter().flat_map(|cause| wrapped(cause, "! ", Some(Tone::Bad)));
    std::iter::once(heading.into()).chain(text).chain(footnote).collect()
}

/// A mark and a word, their tone, and a detail that a narrow screen may cut.
type State = (&'static str, Tone, String);

fn received_state(reading: &Reading) -> State {
    let copies = wording::copies(reading.copies);
    match reading.status {
        Status::Verified => verified_state(reading.copies, reading.stage),
        Status::Partial => ("~ partial, unverified", Tone::Doubtful, copies),
        _ => ("✗ unreadable", Tone::Bad, copies),
    }
}

fn verified_state(copies: usize, stage: Stage) -> State {
    let how = if copies > 1 { wording::copies(copies) } else { wording::stage(stage).to_owned() };
    ("✓ verified", Tone::Good, how)
}

fn stored_state(app: &App, text: &Text) -> State {
    match app.members.as_ref().and_then(|members| members.delivered_to(text)) {
        None => verified_state(text.copies(), text.stage()),
        Some(names) if names.is_empty() => {
            ("✓ readable", Tone::Good, wording::copies(text.copies()))
        }
        Some(names) => ("✓✓", Tone::Good, escape::line(&names.join(", "))),
    }
}

fn own_state(progress: &Progress) -> State {
    match progress {
        Progress::Sending(0) | Progress::Queued(0) => {
            ("… sending", Tone::Doubtful, "queued".to_owned())
        }
        Progress::Sending(copy) | Progress::Queued(copy) => {
            ("… sending", Tone::Doubtful, format!("copy {copy}"))
        }
        Progress::Readable(Delivery { air_time: Some(time), .. }) => {
            ("✓ heard", Tone::Good, format!("{:.1} s of sound", time.as_secs_f32()))
        }
        Progress::Readable(delivery) => ("✓ readable", Tone::Good, wording::copies(delivery.sent)),
        Progress::Failed(_) => ("✗ failed", Tone::Bad, String::new()),
    }
}

fn heading(
    app: &App,
    time: Option<u64>,
    (name, whose): (&str, Tone),
    state: State,
) -> Line<'static> {
    let local = |time: u64| wording::local_time(time, &app.zone);
    let today = local((app.clock)()).map(|now| now.date());
    let time = time.and_then(local).map_or("??:??".to_owned(), |time| {
        time.strftime(if Some(time.date()) == today { "%H:%M" } else { "%b %d %H:%M" }).to_string()
    });
    // The marks are reserved for the real state, which a name could otherwise imitate.
    let mut name = escape::line(name).replace(['✓', '✔'], "?");
    if name.width() > NAME_WIDTH && !app.has_members {
        while name.width() >= NAME_WIDTH {
            name.truncate(name.grapheme_indices(true).next_back().map_or(0, |(at, _)| at));
        }
        name.push('…');
    }
    let (mark, tone, detail) = state;
    let span = |text: String, tone: Tone| Span::styled(text + " ", app.palette.style(tone));
    Line::from(vec![
        span(time, Tone::Quiet),
        span(name, whose),
        span(mark.to_owned(), tone),
        span(detail, Tone::Quiet),
    ])
}
