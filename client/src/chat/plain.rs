//! Chat line by line: others' messages on standard output, everything else on standard error.

use std::{
    collections::{BTreeMap, HashSet},
    mem, thread,
};

use tamlink_core::{Event, Status};
use tokio::sync::mpsc;

use super::{
    command::{self, Command},
    session::{News, Order, Outgoing, Session},
};
use crate::{
    console::{self, Setbacks, style::Style, wording},
    failure::Failure,
    input,
    relay::{
        courier::{Delivery, REMEDY},
        listener::{Heard, Signal},
    },
    room::feed::{self, Feed},
};

/// Reading stops while this many messages wait to be sent, which bounds memory on a long pipe.
/// As many failed ones are kept for `/retry`.
const QUEUED: usize = 1024;

pub(super) async fn run(
    mut session: Session,
    greeting: &str,
    name: String,
    bell: bool,
) -> Result<(), Failure> {
    console::note(greeting);
    let (typed, mut lines) = mpsc::channel(16);
    thread::spawn(move || {
        input::typed_lines().flatten().try_for_each(|line| typed.blocking_send(line))
    });

    let mut chat = Plain::new(name, bell);
    let mut reading = true;
    loop {
        tokio::select! {
            line = lines.recv(), if reading && chat.sending.len() < QUEUED => {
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
    if !chat.failed.is_empty() {
        chat.setbacks.add(Failure::UNVERIFIED);
    }
    chat.setbacks.finish()
}

struct Plain {
    feed: Feed,
    setbacks: Setbacks,
    name: String,
    bell: bool,
    caught_up: bool,
    said: usize,
    /// The user's messages by number: those on their way, and those given up.
    sending: BTreeMap<usize, Outgoing>,
    failed: BTreeMap<usize, Outgoing>,
    own_ids: HashSet<String>,
}

impl Plain {
    fn new(name: String, bell: bool) -> Self {
        Self {
            feed: Feed::new(Style::Chat, None),
            setbacks: Setbacks::default(),
            name,
            bell,
            caught_up: false,
            said: 0,
            sending: BTreeMap::new(),
            failed: BTreeMap::new(),
            own_ids: HashSet::new(),
        }
    }

    /// Says whether to read on.
    fn take_line(&mut self, line: Result<String, Failure>, session: &Session) -> bool {
        match self
            .setbacks
            .take(line.and_then(|line| Command::parse(&line).map_err(Failure::Input)))
        {
            Some(Command::Say(text)) => {
                self.said += 1;
                self.send(Outgoing { number: self.said, name: self.name.clone(), text }, session);
            }
            Some(Command::Retry) => {
                console::note(&command::retrying(self.failed.len()));
                mem::take(&mut self.failed)
                    .into_values()
                    .for_each(|message| self.send(message, session));
            }
            Some(Command::Nick(name)) => {
                console::note(&command::renamed(&name));
                self.name = name;
            }
            Some(Command::Bell(wanted)) => {
                self.bell = wanted.unwrap_or(!self.bell);
                console::note(&command::bell_set(self.bell));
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

    fn send(&mut self, message: Outgoing, session: &Session) {
        self.sending.insert(message.number, message.clone());
        session.order(Order::Say(message));
    }

    fn take_news(&mut self, news: News) {
        match news {
            News::Room(Signal::Heard(heard)) => self.hear(heard),
            News::Room(signal) => self.feed.take(signal),
            News::CaughtUp => self.caught_up = true,
            News::Sending { id, .. } => self.own_ids.extend([id]),
            News::Sent { number, outcome } => self.settle(number, outcome),
            News::Channel(_) => {}
            News::Noise(Ok(channel)) => console::note(&format!("channel: {channel}")),
            News::Noise(Err(cause)) => self.setbacks.add(Failure::Delivery(cause)),
        }
    }

    fn hear(&mut self, mut heard: Heard) {
        let own = |serial: &u64| {
            heard.serials.iter().any(|(id, of)| of == serial && self.own_ids.contains(id))
        };
        heard.events.retain(|event| !matches!(event, Event::Read { serial, .. } if own(serial)));
        let verified = |event: &Event| matches!(event, Event::Read { reading, .. } if reading.status == Status::Verified);
        if self.bell && self.caught_up && heard.events.iter().any(verified) {
            console::ring();
        }
        self.feed.record(heard);
    }

    fn settle(&mut self, number: usize, outcome: Result<Delivery, String>) {
        let message = self.sending.remove(&number);
        let cause = match outcome {
            Ok(delivery) if delivery.readable => {
                return console::note(&format!("message {number}: {}", delivery.summary()));
            }
            Ok(delivery) => format!("{}; {REMEDY}", delivery.summary()),
            Err(cause) => cause,
        };
        console::report(&Failure::Delivery(format!("message {number} failed: {cause}")));
        self.failed.extend(message.map(|message| (number, message)));
        if self.failed.len() > QUEUED {
            self.failed.pop_first();
            self.setbacks.add(Failure::UNVERIFIED);
        }
    }
}
