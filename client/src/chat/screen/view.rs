//! The screen's layout, with the decoder's pane, the input box and the status line.

mod messages;
mod rows;

use ratatui::{
    buffer::Buffer,
    layout::{Constraint, Layout, Position, Rect},
    text::{Line, Span},
    widgets::{Block, BorderType, Padding, Paragraph, Widget},
};
use tamlink_air::Floor;
use tamlink_core::{Reading, Status};
use tamlink_members::Refusal;
use unicode_width::UnicodeWidthStr;

use super::{
    App,
    palette::{Palette, Tone},
    picture::Picture,
    width,
};
use crate::{
    console::{escape, picture, wording},
    link::Medium,
};

const DECODER_WIDTH: u16 = 29;
/// Narrower than this, the conversation gets the whole width.
const WIDE: u16 = 72;
const INPUT_ROWS: usize = 5;

pub(super) fn draw(area: Rect, app: &mut App) -> Picture {
    let mut cells = Buffer::empty(area);
    let typed = app.editor.layout(area.width.saturating_sub(4).into());
    let input_height = typed.rows.len().min(INPUT_ROWS) as u16 + 2;
    let heights = [Constraint::Fill(1), Constraint::Length(input_height), Constraint::Length(1)];
    let [top, input, status] = Layout::vertical(heights).areas(area);
    let decoder_width = if app.show_decoder && area.width >= WIDE { DECODER_WIDTH } else { 0 };
    let [talk, decoder] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(decoder_width)]).areas(top);

    let links = messages::draw(&mut cells, talk, app);
    draw_decoder(&mut cells, decoder, app);
    status_line(app, status.width.into()).render(status, &mut cells);

    // The border goes on from the title's end, so that leaves room for the widest reading.
    let name = escape::line(&app.name);
    let spare = " ".repeat(width::widest(&name).saturating_sub(name.width()));
    let block = pane(&(name + &spare), app.palette);
    let inner = block.inner(input);
    let first = (typed.cursor.1 + 1).saturating_sub(inner.height.into());
    let rows: Vec<Line> = match app.editor.text() {
        "" => vec![Line::styled("Type a message, or /help", app.palette.style(Tone::Quiet))],
        _ => typed.rows.into_iter().skip(first).take(INPUT_ROWS).map(Line::from).collect(),
    };
    Paragraph::new(rows).block(block).render(input, &mut cells);
    let cursor = (!inner.is_empty()).then(|| {
        Position::new(inner.x + typed.cursor.0 as u16, inner.y + (typed.cursor.1 - first) as u16)
    });
    Picture { cells, cursor, links }
}

fn pane(title: &str, palette: Palette) -> Block<'static> {
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(palette.style(Tone::Quiet))
        .padding(Padding::horizontal(1))
        .title(format!(" {title} "))
}

fn draw_decoder(cells: &mut Buffer, area: Rect, app: &App) {
    let block = pane("decoder", app.palette);
    let inner = block.inner(area);
    let quiet = |text: &str| Line::styled(text.to_owned(), app.palette.style(Tone::Quiet));
    let Some((reading, trace)) =
        app.latest.as_ref().and_then(|reading| Some((reading, reading.trace.as_ref()?)))
    else {
        let tip = if app.medium == Medium::Relay { "\n\nTry /noise flip 30%" } else { "" };
        let hint = &format!(
            "Shows one row of the latest message: its damaged symbols, and the three modules \
             settling on their patterns.{tip}"
        );
        let lines: Vec<Line> = textwrap::wrap(hint, usize::from(inner.width).max(1))
            .iter()
            .map(|line| quiet(line))
            .collect();
        return Paragraph::new(lines).block(block).render(area, cells);
    };

    let mut below = vec![quiet(picture::LEGEND), Line::raw(picture::row(trace, app.has_members))];
    let mut decoding = picture::decoding(trace, 7).into_iter();
    below.extend(decoding.next().map(Line::from));
    below.extend(decoding.map(|line| Line::styled(line, app.palette.style(Tone::Graph))));
    below.extend([Line::from(picture::verdict(trace)), Line::from(result(reading))]);

    let symbol = |c: char| {
        Span::styled(
            c.to_string(),
            app.palette.style(if "·░".contains(c) { Tone::Quiet } else { Tone::Bad }),
        )
    };
    let room = usize::from(inner.height).saturating_sub(below.len());
    let damage = picture::damage(trace, 25).into_iter().take(room);
    let lines: Vec<Line> =
        damage.map(|line| line.chars().map(symbol).collect()).chain(below).collect();
    Paragraph::new(lines).block(block).render(area, cells);
}

fn result(reading: &Reading) -> String {
    let how = match reading.status {
        Status::Verified => wording::stage(reading.stage),
        Status::Partial => "unverified",
        _ => "unreadable",
    };
    format!("{how}, {}", wording::copies(reading.copies))
}

/// The connection and the key always show. The middle gives way on a narrow screen.
fn status_line(app: &App, width: usize) -> Line<'static> {
    let room = app.members.as_deref();
    let (connection, tone) = match (app.connected, app.medium) {
        _ if let Some(obstacle) = room.and_then(|it| it.obstacle.as_ref()) => match obstacle {
            Refusal::Removed(_) => (" ✗ removed", Tone::Bad),
            Refusal::Left => (" ✗ left", Tone::Bad),
            _ => (" ✗ outdated", Tone::Bad),
        },
        (true, _) if room.is_some_and(|it| it.split.is_some()) => (" ! split", Tone::Doubtful),
        (true, _) if room.is_some_and(|it| it.is_behind) => (" ! behind", Tone::Doubtful),
        (true, Medium::Relay) => (" ● online", Tone::Good),
        (true, Medium::Sound) => (" ● listening", Tone::Good),
        (false, _) => (" ○ retrying", Tone::Bad),
    };
    let key = format!("{} {} ", if app.has_members { "room" } else { "key" }, app.fingerprint);
    let room = width.saturating_sub(connection.chars().count() + key.len() + 1);

    let [full, brief] = if app.medium == Medium::Relay { noise(app) } else { air(app) };
    let middle = if full.chars().count() <= room { full } else { brief };
    Line::from(vec![
        Span::styled(connection, app.palette.style(tone)),
        Span::raw(format!("{middle:room$.room$} ")),
        Span::styled(key, app.palette.style(Tone::Quiet)),
    ])
}

/// The room's channel and the latest message's damage, in full and in brief.
fn noise(app: &App) -> [String; 2] {
    let measured = app.latest.as_ref().map_or("-".to_owned(), |reading| reading.noise.to_string());
    let figures = measured.replace(" flipped", "").replace(" erased", "").replace(", ", "/");
    let channel = app.channel.map_or("-".to_owned(), |channel| channel.to_string());
    [format!(" │ channel {channel} │ measured {measured}"), format!(" │ {channel} │ got {figures}")]
}

/// The microphone's level and who has the air, in full and in brief.
fn air(app: &App) -> [String; 2] {
    let who = match app.airing.floor {
        Floor::Free => "free",
        Floor::Own => "you",
        Floor::Other => "someone else",
    };
    let [meter, half] = [1, 2].map(|step| "|".repeat(app.airing.bars / step));
    [format!(" │ mic [{meter:12}] │ air: {who:12}"), format!(" [{half:6}] {who}")]
}
