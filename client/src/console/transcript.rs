//! Line output: each message once, in its best form, in the order of first arrival.
//!
//! A line cannot be taken back, so an unverified message is held while more copies may come, and
//! those behind it wait.

use std::{
    collections::BTreeMap,
    io::{self, IsTerminal},
    time::{Duration, Instant},
};

use tamlink_core::{Event, Reading, Status};

use super::{style::Style, wording};
use crate::{console, failure::Failure};

/// Past either limit the oldest message is printed as it is, which bounds memory.
const HELD_MESSAGES: usize = 20_000;
const HELD_BYTES: usize = 16 << 20;

/// Which of the held messages may go out.
#[derive(Clone, Copy)]
pub(crate) enum Release {
    /// The verified ones but the newest, whose further copies may be next in the input.
    Complete,
    /// The verified ones.
    Verified,
    /// Also those that have had no new copy for this long.
    QuietFor(Duration),
}

struct Held {
    reading: Reading,
    last_copy: Instant,
    /// Reading on from this cursor finds the message again.
    cursor_before: Option<String>,
}

pub(crate) struct Transcript {
    style: Style,
    terminal: bool,
    held: BTreeMap<u64, Held>,
    next_serial: u64,
    cursor: Option<String>,
    printed: usize,
    unverified: usize,
    /// Whether the last text printed lacks a line end.
    open_line: bool,
    ends_lines: bool,
}

impl Transcript {
    /// `cursor` is where reading starts, if the frames come from a relay.
    pub(crate) fn new(style: Style, cursor: Option<String>) -> Self {
        let (terminal, held) = (io::stdout().is_terminal(), BTreeMap::new());
        Self {
            style,
            terminal,
            held,
            next_serial: 0,
            cursor,
            printed: 0,
            unverified: 0,
            open_line: false,
            ends_lines: false,
        }
    }

    /// Ends even the first text's line at once, for whoever reads lines as they come.
    pub(crate) fn end_lines(&mut self) {
        self.ends_lines = true;
    }

    /// Takes the events of some frames, and the cursor after those frames.
    pub(crate) fn record(&mut self, events: Vec<Event>, cursor: Option<String>) {
        for event in events {
            match event {
                Event::Read { serial, reading } => self.hold(serial, reading),
                Event::Repeated { serial, copies } => {
                    self.held.entry(serial).and_modify(|held| held.reading.copies = copies);
                }
                Event::Withdrawn { serial } => drop(self.held.remove(&serial)),
                _ => {}
            }
        }
        self.cursor = cursor;
    }

    fn hold(&mut self, serial: u64, reading: Reading) {
        let last_copy = Instant::now();
        if let Some(held) = self.held.get_mut(&serial) {
            (held.reading, held.last_copy) = (reading, last_copy);
            return;
        }
        if serial < self.next_serial {
            // It was printed unverified. Only the verified text is worth a second line.
            if reading.status != Status::Verified {
                return;
            }
            self.unverified = self.unverified.saturating_sub(1);
        }
        self.next_serial = self.next_serial.max(serial + 1);
        self.held.insert(serial, Held { reading, last_copy, cursor_before: self.cursor.clone() });
    }

    /// Starts the quiet periods afresh: after an outage, senders go on where they stopped.
    pub(crate) fn expect_more(&mut self) {
        self.held.values_mut().for_each(|held| held.last_copy = Instant::now());
    }

    pub(crate) fn print(&mut self, release: Release) -> Result<(), Failure> {
        let mut bytes: usize = self.held.values().map(|held| held.reading.text.len()).sum();
        let mut out = String::new();
        while let Some((_, oldest)) = self.held.first_key_value() {
            let verified = oldest.reading.status == Status::Verified;
            let due = match release {
                Release::Complete => verified && self.held.len() > 1,
                Release::Verified => verified,
                Release::QuietFor(period) => verified || oldest.last_copy.elapsed() >= period,
            };
            if !due && self.held.len() <= HELD_MESSAGES && bytes <= HELD_BYTES {
                break;
            }
            if let Some((_, oldest)) = self.held.pop_first() {
                bytes -= oldest.reading.text.len();
                self.write(&oldest.reading, &mut out)?;
            }
        }
        if out.is_empty() { Ok(()) } else { console::print(&out) }
    }

    fn write(&mut self, reading: &Reading, out: &mut String) -> Result<(), Failure> {
        self.unverified += usize::from(reading.status != Status::Verified);
        if reading.status == Status::Unreadable && self.style != Style::Json {
            console::print(&std::mem::take(out))?;
            console::note(&wording::unreadable(reading));
            return Ok(());
        }
        let resume = self.held.values().next().map_or(&self.cursor, |next| &next.cursor_before);
        let text = self.style.render(reading, resume.as_deref(), self.terminal);
        if std::mem::take(&mut self.open_line) {
            out.push('\n');
        }
        out.push_str(&text);
        self.printed += 1;
        if !text.ends_with('\n') {
            // A lone text in a pipe stays byte for byte, so its line end waits for a second one.
            let exact = self.style == Style::Text && !self.terminal && !self.ends_lines;
            self.open_line = exact && self.printed == 1;
            out.extend((!self.open_line).then_some('\n'));
        }
        Ok(())
    }

    /// Prints all that is held. Fails if any message stayed unverified.
    pub(crate) fn finish(mut self) -> Result<(), Failure> {
        self.print(Release::QuietFor(Duration::ZERO))?;
        if self.unverified == 0 { Ok(()) } else { Err(Failure::UNVERIFIED) }
    }
}
