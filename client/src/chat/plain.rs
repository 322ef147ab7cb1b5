//! Chat line by line: others' messages on standard output, everything else on standard error.

use std::{collections::HashSet, thread};

use tamlink_core::Event;
use tokio::sync::mpsc;

use super::{
    command::{self, Command},
    session::{News, Order, Session},
};
use crate::{
    console::{self, Setbacks, style::Style, wording},
    failure::Failure,
    input,
    relay::{courier::REMEDY, listener::Signal},
    room::feed::{self, Feed},
};

/// Reading stops while this many messages wait to be sent, which bounds memory on a long pipe.
const QUEUED: usize = 1024;

pub(super) async fn run(mut session: Session, greeting: &str) -> Result<(), Failure> {
    console::note(greeting);
    let (typed, mut lines) = mpsc::channel(16);
    thread::spawn(move || {
        input::typed_lines().flatten().try_for_each(|line| typed.blocking_send(line))
    });

    let mut chat = Plain::new();
    let mut reading = true;
    loop {
        tokio::select! {
            line = lines.recv(), if reading && chat.said - chat.done < QUEUED => {
                reading = line.is_some_and(|line| chat.take_line(line, &session));
                if !reading {
                    session.close();
                }
            }
            news = session.next() => match news {
                Some(news) => chat.take_news(news),
                None => break,
            },
            () = tokio::time::sleep(feed::TICK) => {}
            closed = console::output_closed() => return Err(closed),
        }
        chat.feed.print()?;
    }
    chat.setbacks.take(chat.feed.finish());
    chat.setbacks.finish()
}

struct Plain {
    feed: Feed,
    setbacks: Setbacks,
    said: usize,
    done: usize,
    own_ids: HashSet<String>,
}

impl Plain {
    fn new() -> Self {
        let (feed, setbacks) = (Feed::new(Style::Chat, None), Setbacks::default());
        Self { feed, setbacks, said: 0, done: 0, own_ids: HashSet::new() }
    }

    /// Says whether to read on.
    fn take_line(&mut self, line: Result<String, Failure>, session: &Session) -> bool {
        match self
            .setbacks
            .take(line.and_then(|line| Command::parse(&line).map_err(Failure::Input)))
        {
            Some(Command::Say(text)) => {
                self.said += 1;
                session.order(Order::Say { number: self.said, text });
            }
            Some(Command::Noise(new)) => session.order(Order::Noise(new)),
            Some(Command::Copies(most)) => {
                session.order(Order::Copies(most));
                console::note(&wording::copy_limit(most));
            }
            Some(Command::Help) => command::HELP.lines().for_each(console::note),
            Some(Command::Quit) => return false,
            None => {}
        }
        true
    }

    fn take_news(&mut self, news: News) {
        let outcome = match news {
            News::Room(mut signal) => {
                if let Signal::Heard(heard) = &mut signal {
                    let own = |serial: &u64| {
                        heard
                            .serials
                            .iter()
                            .any(|(id, of)| of == serial && self.own_ids.contains(id))
                    };
                    heard.events.retain(
                        |event| !matches!(event, Event::Read { serial, .. } if own(serial)),
                    );
                }
                return self.feed.take(signal);
            }
            News::Sending { id, .. } => return self.own_ids.extend([id]),
            News::Channel(_) => return,
            News::Noise(answer) => answer.map(|channel| format!("channel: {channel}")),
            News::Sent { number, outcome } => {
                self.done += 1;
                match outcome {
                    Ok(delivery) if delivery.readable => {
                        Ok(format!("message {number}: {}", delivery.summary()))
                    }
                    Ok(delivery) => {
                        Err(format!("message {number} failed: {}; {REMEDY}", delivery.summary()))
                    }
                    Err(cause) => Err(format!("message {number} failed: {cause}")),
                }
            }
        };
        if let Some(line) = self.setbacks.take(outcome.map_err(Failure::Delivery)) {
            console::note(&line);
        }
    }
}
