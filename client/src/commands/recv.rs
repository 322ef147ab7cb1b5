//! `recv`.

use std::{sync::Arc, time::Duration};

use tamlink_core::{Codec, Decoder, Inbox, Key};
use tamlink_members::{Entry, Refusal, What};

use super::keys::Opened;
use crate::{
    cli::Recv,
    console::{self, Setbacks, progress, style::Style},
    conversation::feed::{self, Feed},
    failure::Failure,
    link::Medium,
    relay::{Relay, listener::Listener},
    room::members::{Member, Progress},
};

/// The pause after a relay has stayed away for long, for a reader who follows a members' room.
const RETRY: Duration = Duration::from_secs(3);

pub(super) async fn run(opened: Opened, options: Recv) -> Result<(), Failure> {
    let style = if options.json { Style::Json } else { Style::Chat };
    progress::start("reading the room", false);
    match opened {
        Opened::Key(key, relay) => shared(&key, &relay, style, options).await,
        Opened::Members(member) => members(*member, style, options).await,
    }
}

async fn shared(key: &Key, relay: &str, style: Style, options: Recv) -> Result<(), Failure> {
    let relay = Arc::new(Relay::new(relay, key)?);
    let mut feed = Feed::new(style, Medium::Relay, options.after.clone());
    let inbox = Inbox::new(Arc::new(Codec::new(key)), Decoder::Full);
    let mut listener = Listener::new(Arc::clone(&relay), inbox, options.after);

    let history = loop {
        match listener.next().await {
            Ok(Some(heard)) => feed.record(heard),
            end => break end,
        }
        feed.print_history()?;
    };
    progress::finish();

    if options.follow && relay.was_reached() {
        let mut room = listener.follow();
        loop {
            feed.print()?;
            tokio::select! {
                Some(signal) = room.signals.recv() => feed.take(signal),
                () = tokio::time::sleep(feed::TICK) => {}
                closed = console::output_closed() => return Err(closed),
            }
        }
    }
    let mut setbacks = Setbacks::default();
    setbacks.take(feed.finish());
    setbacks.take(history.map_err(Failure::from));
    setbacks.finish()
}

/// The history is printed after the room is read, as receipts come later than their messages.
async fn members(mut member: Member, style: Style, options: Recv) -> Result<(), Failure> {
    member.seen = options.after.as_deref().map_or(Ok(0), str::parse).map_err(|_| {
        let cause =
            "that is no cursor of this room's history; take one from the `cursor` field of --json";
        Failure::Input(cause.to_owned())
    })?;
    if !member.file.with(|room, _| room.has_given(member.seen))? {
        console::note(
            "warning: this history never gave that cursor, as happens after a restored backup or a \
             new invitation, so it is printed from its start",
        );
        member.seen = 0;
    }
    // With a short `keep`, the start of a long catch-up would be erased before its end.
    let (is_fleeting, mut rescued) = (member.summary()?.keep.is_some(), Vec::new());
    let caught_up = loop {
        match member.advance().await {
            Ok(Progress::Heard(_)) => {}
            end => break end,
        }
        while is_fleeting && let entries @ [_, ..] = &member.entries()?[..] {
            rescued.extend_from_slice(entries);
        }
    };
    progress::finish();
    print(&mut member, rescued, style)?;
    let mut is_away = match caught_up? {
        Progress::Waiting(cause) if !options.follow => return Err(Failure::Delivery(cause)),
        progress => matches!(progress, Progress::Waiting(_)),
    };

    while options.follow && !member.summary()?.members.is_empty() {
        member.take_heart_if_rested();
        let outcome = member.advance().await;
        print(&mut member, Vec::new(), style)?;
        let cause = match &outcome {
            Ok(Progress::Waiting(cause)) | Err(Failure::Delivery(cause)) => Some(cause),
            Err(_) => return outcome.map(drop),
            Ok(_) => None,
        };
        match (std::mem::replace(&mut is_away, cause.is_some()), cause) {
            (false, Some(cause)) => console::note(&Medium::Relay.lost(cause)),
            (true, None) => console::note(Medium::Relay.back()),
            _ => {}
        }
        tokio::select! {
            () = member.doze(), if matches!(outcome, Ok(Progress::Idle)) => {}
            () = tokio::time::sleep(RETRY), if outcome.is_err() => {}
            () = async {}, if outcome.as_ref().is_ok_and(|it| !matches!(it, Progress::Idle)) => {}
            closed = console::output_closed() => return Err(closed),
        }
    }
    member.tidy_up().await;
    // A renewal that this command has just made, to send its receipt, is no news.
    let (last, summary) = (member.entries()?, member.summary()?);
    if !last.iter().all(|it| matches!(&it.what, What::Renewed { by } if *by == summary.name)) {
        print(&mut member, last, style)?;
    }
    match member.summary()?.obstacle {
        Some(Refusal::Stranded) => Err(Refusal::Stranded.into()),
        _ => Ok(()),
    }
}

/// Prints these entries, and then those that are new.
fn print(member: &mut Member, mut entries: Vec<Entry>, style: Style) -> Result<(), Failure> {
    let summary = member.summary()?;
    loop {
        entries.extend(member.entries()?);
        if entries.is_empty() {
            return Ok(());
        }
        console::print(&style.history(&entries, &summary))?;
        entries.clear();
    }
}
