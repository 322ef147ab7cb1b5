//! Chat line by line: others' messages on standard output, everything else on standard error.

use std::{
    collections::{BTreeMap, HashSet},
    mem, thread,
};

use tamlink_core::{Event, Status};
use tamlink_members::{Entry, Summary, What};
use tokio::sync::mpsc;

use super::command::{self, Command};
use crate::{
    console::{self, Setbacks, style::Style, wording},
    conversation::{
        About, Conversation, News, Order, Outgoing,
        feed::{self, Feed},
    },
    failure::Failure,
    input,
    link::{Delivery, Heard, Medium, Signal},
};

/// Reading stops while this many messages wait to be sent, which bounds memory on a long pipe.
/// As many failed ones are kept for `/retry`.
const QUEUED: usize = 1024;

pub(super) async fn run(
    mut conversation: Conversation,
    about: About,
    bell: bool,
) -> Result<(), Failure> {
    let About { name, fingerprint, medium, channel, has_members } = about;
    let channel = channel.map(|channel| format!("channel: {channel}; ")).unwrap_or_default();
    let channel = if medium == Medium::Sound { "by sound; " } else { &channel };
    let kind = if has_members { "room" } else { "key" };
    console::note(&format!(
        "joined as {name}; {kind} {fingerprint}; {channel}/help lists the commands"
    ));
    let (typed, mut lines) = mpsc::channel(16);
    thread::spawn(move || {
        input::typed_lines().flatten().try_for_each(|line| typed.blocking_send(line))
    });

    let mut chat = Plain::new(name, medium, has_members, bell);
    let mut reading = true;
    loop {
        tokio::select! {
            line = lines.recv(), if reading && chat.sending.len() < QUEUED => {
                reading = line.is_some_and(|line| chat.take_line(line, &conversation));
                if !reading {
                    conversation.close();
                }
            }
            news = conversation.next() => match news {
                Some(news) => chat.take_news(news)?,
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
    medium: Medium,
    has_members: bool,
    bell: bool,
    caught_up: bool,
    said: usize,
    /// The user's messages by number: those on their way, and those given up.
    sending: BTreeMap<usize, Outgoing>,
    failed: BTreeMap<usize, Outgoing>,
    own_ids: HashSet<String>,
}

impl Plain {
    fn new(name: String, medium: Medium, has_members: bool, bell: bool) -> Self {
        Self {
            feed: Feed::new(Style::Chat, medium, None),
            setbacks: Setbacks::default(),
            name,
            medium,
            has_members,
            bell,
            caught_up: false,
            said: 0,
            sending: BTreeMap::new(),
            failed: BTreeMap::new(),
            own_ids: HashSet::new(),
        }
    }

    /// Says whether to read on.
    fn take_line(&mut self, line: Result<String, Failure>, conversation: &Conversation) -> bool {
        match self
            .setbacks
            .take(line.and_then(|line| Command::parse(&line).map_err(Failure::Input)))
        {
            Some(Command::Say(text)) => {
                self.said += 1;
                self.send(
                    Outgoing { number: self.said, name: self.name.clone(), text },
                    conversation,
                );
            }
            Some(Command::Retry) => {
                console::note(&command::retrying(self.failed.len()));
                mem::take(&mut self.failed)
                    .into_values()
                    .for_each(|message| self.send(message, conversation));
            }
            Some(Command::Members(order)) => conversation.order(Order::Members(order)),
            Some(Command::Nick(_)) if self.has_members => {
                self.setbacks.add(Failure::Input(command::FIXED_NAME.to_owned()));
            }
            Some(Command::Nick(name)) => {
                console::note(&command::renamed(&name));
                self.name = name;
            }
            Some(Command::Bell(wanted)) => {
                self.bell = wanted.unwrap_or(!self.bell);
                console::note(&command::bell_set(self.bell));
            }
            Some(Command::Noise(new)) => conversation.order(Order::Noise(new)),
            Some(Command::Copies(most)) => {
                conversation.order(Order::Copies(most));
                console::note(&wording::copy_limit(most));
            }
            Some(Command::Help) => {
                command::help(self.has_members, self.medium).lines().for_each(console::note)
            }
            Some(Command::Quit) => return false,
            None => {}
        }
        true
    }

    fn send(&mut self, message: Outgoing, conversation: &Conversation) {
        self.sending.insert(message.number, message.clone());
        conversation.order(Order::Say(message));
    }

    fn take_news(&mut self, news: News) -> Result<(), Failure> {
        match news {
            News::Room(Signal::Heard(heard)) => self.hear(heard),
            News::Room(Signal::CaughtUp(_)) => self.caught_up = true,
            News::Room(signal) => self.feed.take(signal),
            News::Stored(entries, summary) => self.store(&entries, &summary)?,
            News::Ended(failure) => return Err(failure),
            News::Notice(text) => text.lines().for_each(console::note),
            News::Sending { id, .. } => self.own_ids.extend([id]),
            News::Sent { number, outcome } => self.settle(number, outcome),
            News::Channel(_) | News::Air(_) | News::Queued(_) | News::Decoded(_) => {}
            News::Noise(Ok(channel)) => console::note(&format!("channel: {channel}")),
            News::Noise(Err(cause)) | News::Failed(cause) => {
                self.setbacks.add(Failure::Delivery(cause))
            }
        }
        Ok(())
    }

    fn store(&self, entries: &[(Entry, Option<usize>)], summary: &Summary) -> Result<(), Failure> {
        let shown = || entries.iter().filter(|(_, own)| own.is_none()).map(|(entry, _)| entry);
        let is_others = |it: &Entry| matches!(&it.what, What::Text(text) if text.ticket.is_none());
        if self.bell && self.caught_up && shown().any(is_others) {
            console::ring();
        }
        console::print(&Style::Chat.history(shown(), summary))
    }

    fn hear(&mut self, mut heard: Heard) {
        let own = |serial: &u64| {
            heard.serials.iter().any(|(id, of)| of == serial && self.own_ids.contains(id))
        };
        heard.events.retain(|event| !matches!(event, Event::Read { serial, .. } if own(serial)));
        let verified = |event: &Event| matches!(event, Event::Read { reading, .. } if reading.status == Status::Verified);
        // Its sender plays on until it is whole, and a line cannot heal.
        heard.events.retain(|event| self.medium != Medium::Sound || verified(event));
        if self.bell && self.caught_up && heard.events.iter().any(verified) {
            console::ring();
        }
        self.feed.record(heard);
    }

    fn settle(&mut self, number: usize, outcome: Result<Delivery, String>) {
        let message = self.sending.remove(&number);
        let cause = match outcome {
            Ok(delivery) if delivery.readable => {
                self.failed.remove(&number);
                return console::note(&format!("message {number}: {}", delivery.summary()));
            }
            Ok(delivery) => format!("{}; {}", delivery.summary(), delivery.remedy()),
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
