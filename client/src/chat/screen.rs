//! Chat on the whole terminal. `app` holds the state, `view` draws a `picture` of it, and
//! `terminal` shows that.

mod app;
mod completion;
mod editor;
mod palette;
mod picture;
mod scrollback;
mod terminal;
mod view;
mod width;

#[cfg(test)]
mod tests;

use std::{io, mem, time::Duration};

pub(super) use app::App;
use tokio::time::timeout;

use self::{
    app::Wish,
    terminal::{Input, Terminal},
};
use crate::{console, conversation::Conversation, failure::Failure, link::Medium};

/// How long messages that are on their way get once the user has left.
const FAREWELL: Duration = Duration::from_secs(3);

pub(super) async fn run(mut conversation: Conversation, mut app: App) -> Result<(), Failure> {
    app.cautions = console::take_cautions();
    let driven = interact(&mut conversation, &mut app).await;

    // There may be an invitation to withdraw, too, or a sound to acknowledge.
    conversation.close();
    let _ = timeout(FAREWELL, async {
        while (app.has_members || app.medium == Medium::Sound || app.scrollback.is_sending())
            && let Some(news) = conversation.next().await
        {
            app.take_news(news);
        }
    })
    .await;
    // The screen is gone, so this is the user's only copy of what did not get through.
    let lost: Vec<&str> = app.scrollback.undelivered().collect();
    lost.iter().for_each(|text| console::note(&format!("not delivered: {text}")));
    for text in app.scrollback.queued() {
        console::note(&format!(
            "not sent yet, and goes with your next command in this room: {text}"
        ));
    }
    driven.map_err(|error| {
        Failure::Input(format!("cannot drive the terminal: {error}; try `tamlink chat --plain`"))
    })?;
    app.ending.take().map_or(Ok(()), Err)?;
    if lost.is_empty() && !app.scrollback.is_sending() { Ok(()) } else { Err(Failure::UNVERIFIED) }
}

async fn interact(conversation: &mut Conversation, app: &mut App) -> io::Result<()> {
    let mut terminal = Terminal::open()?;
    loop {
        match turn(&mut terminal, conversation, app).await {
            Ok(true) => {}
            Err(_) if terminal.is_gone() => return Ok(()),
            end => return end.map(drop),
        }
    }
}

/// Draws, and takes one key or piece of news. Says whether to go on.
async fn turn(
    terminal: &mut Terminal,
    conversation: &mut Conversation,
    app: &mut App,
) -> io::Result<bool> {
    // Keys that are waiting come first, so a burst of typing costs one redraw.
    if !terminal.has_input()
        && let Some(area) = terminal.claim()?
    {
        match &app.bare_text {
            Some(text) => terminal.show_text(text)?,
            None => terminal.show(&view::draw(area, app))?,
        }
        if mem::take(&mut app.ring) {
            terminal.ring()?;
        }
    }
    let wish = tokio::select! {
        input = terminal.next() => match input? {
            Input::Event(event) => app.take_event(event),
            Input::Moved => None,
            Input::End => Some(Wish::Leave),
        },
        Some(news) = conversation.next() => {
            app.take_news(news);
            app.ending.is_some().then_some(Wish::Leave)
        }
    };
    match wish {
        Some(Wish::Orders(orders)) => {
            orders.into_iter().for_each(|order| conversation.order(order))
        }
        Some(Wish::Repaint) => terminal.forget_picture(),
        Some(Wish::Suspend) if terminal.can_suspend() => terminal.suspend()?,
        Some(Wish::Suspend) => app.warn("there is no shell to return to; /quit leaves".to_owned()),
        Some(Wish::Leave) => return Ok(false),
        None => {}
    }
    Ok(true)
}
