//! The terminal: its modes, its keys, and giving it back to the shell and taking it again.

#[cfg_attr(not(unix), path = "terminal/no_jobs.rs")]
mod jobs;
mod painter;

use std::{
    io::{self, Write},
    panic, thread,
    time::Duration,
};

use ratatui::{
    crossterm::{
        cursor::Show,
        event::{self, DisableBracketedPaste, EnableBracketedPaste, Event},
        execute,
        style::Print,
        terminal::{self, EnableLineWrap, EnterAlternateScreen, LeaveAlternateScreen},
    },
    layout::Rect,
};
use tokio::sync::mpsc;

use self::{
    jobs::{Seat, Signals},
    painter::Painter,
};
use super::picture::Picture;

/// How often the reader of keys looks whether the terminal is still there, and still ours.
const LOOK: Duration = Duration::from_millis(250);

/// Dropping it, or a panic on any thread, puts the terminal back as it was.
pub(super) struct Terminal {
    seat: Seat,
    signals: Signals,
    inputs: mpsc::UnboundedReceiver<io::Result<Input>>,
    /// There while the terminal is in our modes.
    painter: Option<Painter>,
    /// From our own stop until the signal that ends it is seen.
    stopped: bool,
}

pub(super) enum Input {
    Event(Event),
    /// The chat has gone to the background, or come back.
    Moved,
    /// A signal asks the chat to end, or the terminal is gone.
    End,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(unix), allow(dead_code))]
enum Standing {
    Foreground,
    /// The shell has the terminal, and reading or setting it would stop the process.
    Background,
    Gone,
}

#[cfg_attr(not(unix), allow(dead_code))]
enum Signal {
    End,
    Suspend,
    Continue,
}

impl Terminal {
    pub(super) fn open() -> io::Result<Self> {
        let (seat, signals) = (Seat::find(), Signals::take_over()?);
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            restore(seat);
            report(info);
            std::process::exit(101); // a task that died alone would leave a chat that only seems to work
        }));
        let (sender, inputs) = mpsc::unbounded_channel();
        let mut terminal = Self { seat, signals, inputs, painter: None, stopped: false };
        terminal.claim()?;
        thread::spawn(move || read_keys(seat, &sender));
        Ok(terminal)
    }

    /// Sets our modes if they are not set, and gives the area to draw. `None` in the background.
    pub(super) fn claim(&mut self) -> io::Result<Option<Rect>> {
        if self.stopped || self.seat.standing() != Standing::Foreground {
            return Ok(None);
        }
        if self.painter.is_none() {
            self.painter = Some(Painter::from_env());
            // After a stop from outside, crossterm still takes the terminal to be raw.
            terminal::disable_raw_mode()?;
            terminal::enable_raw_mode()?;
            execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste)?;
        }
        let (width, height) = terminal::size()?;
        Ok(Some(Rect::new(0, 0, width, height)))
    }

    fn release(&mut self) {
        if self.painter.take().is_some() {
            restore(self.seat);
        }
    }

    pub(super) fn show(&mut self, picture: &Picture) -> io::Result<()> {
        self.paint(|painter| painter.picture(picture))
    }

    /// Shows text with no frame and leaves the mouse to the terminal, so that it can be selected.
    pub(super) fn show_text(&mut self, text: &str) -> io::Result<()> {
        self.paint(|painter| painter.text(text))
    }

    pub(super) fn ring(&mut self) -> io::Result<()> {
        self.paint(|_| "\x07".to_owned())
    }

    fn paint(&mut self, codes: impl FnOnce(&mut Painter) -> String) -> io::Result<()> {
        let codes = self.painter.as_mut().map(codes).unwrap_or_default();
        io::stdout().write_all(codes.as_bytes()).and_then(|()| io::stdout().flush())
    }

    /// Makes the next picture start from a clear screen.
    pub(super) fn forget_picture(&mut self) {
        self.painter = self.painter.take().map(|_| Painter::from_env());
    }

    pub(super) fn is_gone(&self) -> bool {
        self.seat.standing() == Standing::Gone
    }

    /// Whether there is a shell that could bring the chat back.
    pub(super) fn can_suspend(&self) -> bool {
        self.seat.has_shell()
    }

    /// Does what Ctrl-Z does outside raw mode.
    pub(super) fn suspend(&mut self) -> io::Result<()> {
        self.stop(jobs::stop_job)
    }

    fn stop(&mut self, how: fn() -> io::Result<()>) -> io::Result<()> {
        self.release();
        self.stopped = true;
        how()
    }

    pub(super) fn has_input(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// Cancel-safe.
    pub(super) async fn next(&mut self) -> io::Result<Input> {
        let signal = tokio::select! {
            input = self.inputs.recv() => return input.unwrap_or(Ok(Input::End)),
            signal = self.signals.next() => signal,
        };
        match signal {
            Signal::End => return Ok(Input::End),
            Signal::Suspend => self.stop(jobs::stop_process)?,
            Signal::Continue => {
                self.stopped = false;
                self.release(); // the shell may have changed any mode, and drawn anything
            }
        }
        Ok(Input::Moved)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.release();
    }
}

/// Fails only if the terminal is gone, and then there is nothing to put back.
fn restore(seat: Seat) {
    let _ = execute!(
        io::stdout(),
        Print(painter::MOUSE_OFF),
        EnableLineWrap,
        DisableBracketedPaste,
        LeaveAlternateScreen,
        Show
    );
    if seat.standing() != Standing::Background {
        let _ = terminal::disable_raw_mode();
    }
}

/// Crossterm spins on a terminal that has hung up, and no signal need come to say so. So it is
/// given only a short wait at a time.
fn read_keys(seat: Seat, inputs: &mpsc::UnboundedSender<io::Result<Input>>) {
    let mut last = Standing::Foreground;
    while !inputs.is_closed() {
        let standing = seat.standing();
        let input = match standing {
            Standing::Gone => return,
            _ if standing != last => Ok(Input::Moved),
            Standing::Background => {
                thread::sleep(LOOK);
                continue;
            }
            Standing::Foreground => match event::poll(LOOK) {
                Ok(false) => continue,
                ready => ready.and_then(|_| event::read()).map(Input::Event),
            },
        };
        last = standing;
        let failed = input.is_err();
        if inputs.send(input).is_err() || failed {
            return;
        }
    }
}
