//! Chat on the whole terminal. This file owns the terminal; `app` holds the state and `view` draws it.

mod app;
mod conversation;
mod editor;
mod palette;
mod view;

#[cfg(test)]
mod tests;

use std::{
    io::{self, Stdout},
    panic, thread,
    time::Duration,
};

pub(super) use app::App;
use ratatui::{
    Terminal,
    backend::CrosstermBackend,
    crossterm::{
        cursor::Show,
        event::{self, DisableBracketedPaste, EnableBracketedPaste},
        execute,
        terminal::{self, EnterAlternateScreen, LeaveAlternateScreen},
    },
};
use tokio::{sync::mpsc, time::timeout};

use super::session::Session;
use crate::{console, failure::Failure};

/// How long messages that are on their way get once the user has left.
const FAREWELL: Duration = Duration::from_secs(3);

pub(super) async fn run(mut session: Session, mut app: App) -> Result<(), Failure> {
    interact(&mut session, &mut app).await.map_err(|error| {
        Failure::Input(format!("cannot drive the terminal: {error}; try `tamlink chat --plain`"))
    })?;

    let _ = timeout(FAREWELL, async {
        while app.conversation.is_sending()
            && let Some(news) = session.next().await
        {
            app.take_news(news);
        }
    })
    .await;
    // The screen is gone, so this is the user's only copy of what did not get through.
    let lost: Vec<&str> = app.conversation.undelivered().collect();
    lost.iter().for_each(|text| console::note(&format!("not delivered: {text}")));
    if lost.is_empty() { Ok(()) } else { Err(Failure::UNVERIFIED) }
}

async fn interact(session: &mut Session, app: &mut App) -> io::Result<()> {
    let mut stop = std::pin::pin!(stop_signal()?);
    let mut screen = Screen::enter()?;
    let (typed, mut events) = mpsc::unbounded_channel();
    thread::spawn(move || while typed.send(event::read()).is_ok() {});

    while !app.leaving {
        // Keys that are waiting come first, so a burst of typing costs one redraw.
        if events.is_empty() {
            screen.0.draw(|frame| view::draw(frame, app))?;
        }
        tokio::select! {
            Some(event) = events.recv() => {
                if let Some(order) = app.take_event(event?) {
                    session.order(order);
                }
            }
            Some(news) = session.next() => app.take_news(news),
            () = &mut stop => break,
        }
    }
    Ok(())
}

/// The terminal in raw mode. Dropping it, or a panic on any thread, puts the terminal back.
struct Screen(Terminal<CrosstermBackend<Stdout>>);

impl Screen {
    fn enter() -> io::Result<Self> {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            Self::restore();
            report(info);
            std::process::exit(101); // a task that died alone would leave a chat that only seems to work
        }));
        let screen = Self(Terminal::new(CrosstermBackend::new(io::stdout()))?);
        terminal::enable_raw_mode()?;
        execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste)?;
        Ok(screen)
    }

    fn restore() {
        // These fail only if the terminal is gone.
        let _ = execute!(io::stdout(), DisableBracketedPaste, LeaveAlternateScreen, Show);
        let _ = terminal::disable_raw_mode();
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        Self::restore();
    }
}

/// Takes over the signals that would end the process with the terminal still raw.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut term, mut hangup) = (signal(SignalKind::terminate())?, signal(SignalKind::hangup())?);
    let (mut interrupt, mut quit) = (signal(SignalKind::interrupt())?, signal(SignalKind::quit())?);
    Ok(async move {
        tokio::select! {
            _ = term.recv() => {}
            _ = hangup.recv() => {}
            _ = interrupt.recv() => {}
            _ = quit.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
