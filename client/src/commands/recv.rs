//! `recv`.

use tamlink_core::{Decoder, Inbox};

use crate::{
    cli::Recv,
    console::{self, Setbacks, progress, style::Style},
    failure::Failure,
    relay::listener::Listener,
    room::{
        Membership,
        feed::{self, Feed},
    },
};

pub(super) async fn run(member: Membership, options: Recv) -> Result<(), Failure> {
    let style = if options.json { Style::Json } else { Style::Chat };
    let mut feed = Feed::new(style, options.after.clone());
    let inbox = Inbox::new(member.codec, Decoder::Full);
    let mut listener = Listener::new(member.relay.clone(), inbox, options.after);

    progress::start("reading the room", false);
    let history = loop {
        match listener.next().await {
            Ok(Some(heard)) => feed.record(heard),
            end => break end,
        }
        feed.print_history()?;
    };
    progress::finish();

    if options.follow && member.relay.was_reached() {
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
