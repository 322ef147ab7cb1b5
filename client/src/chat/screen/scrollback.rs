//! The list of messages and notices. A message changes in place as news of it arrives.

use std::collections::{HashMap, VecDeque};

use tamlink_core::{Event, Reading, Status};
use tamlink_members::{Text, What};

use crate::{
    console::wording,
    conversation::{Outgoing, SCROLLBACK},
    link::{Delivery, Heard},
};

#[derive(Default)]
pub(super) struct Scrollback {
    pub(super) entries: VecDeque<Entry>,
    /// The numbers of this user's messages, by their frames' ids.
    own_ids: HashMap<String, usize>,
    said: usize,
}

pub(super) struct Entry {
    pub(super) content: Content,
    /// The inbox's number for the message, once the room has it.
    serial: Option<u64>,
    /// Its serial in a members' room's history.
    stored: Option<u64>,
    /// For a message of the user's: how many copies the room needed, once it could read them.
    read_from: Option<usize>,
    /// How many lines it took at the width last drawn, as (width, lines).
    pub(super) height: Option<(usize, usize)>,
}

pub(super) enum Content {
    Received(Reading),
    Own {
        message: Outgoing,
        time: u64,
        progress: Progress,
    },
    /// From a members' room's history, with its time.
    Stored(Text, u64),
    Notice(String),
    Warning(String),
}

pub(super) enum Progress {
    /// With the number of the copy on its way, or 0 while it waits its turn.
    Sending(usize),
    /// The same, for one that is on disk and outlives the chat.
    Queued(usize),
    Readable(Delivery),
    Failed(String),
}

impl Scrollback {
    pub(super) fn push(&mut self, content: Content) {
        self.append(Entry { content, serial: None, stored: None, read_from: None, height: None });
    }

    /// Adds a message of the user's.
    pub(super) fn say(&mut self, name: String, text: String, time: u64) -> Outgoing {
        self.said += 1;
        let message = Outgoing { number: self.said, name, text };
        self.push(Content::Own { message: message.clone(), time, progress: Progress::Sending(0) });
        message
    }

    pub(super) fn claim(&mut self, id: String, number: usize) {
        self.own_ids.insert(id, number);
    }

    pub(super) fn set_progress(&mut self, number: usize, new: Progress) {
        if let Some(entry) = self.find_own(number).and_then(|index| self.entries.get_mut(index))
            && let Content::Own { progress, .. } = &mut entry.content
        {
            (*progress, entry.height) = (new, None);
            entry.heal();
        }
    }

    /// Queues the failed messages again, and gives them.
    pub(super) fn retry(&mut self) -> Vec<Outgoing> {
        let mut failed = Vec::new();
        for entry in &mut self.entries {
            if let Content::Own { message, progress: progress @ Progress::Failed(_), .. } =
                &mut entry.content
            {
                (*progress, entry.height) = (Progress::Sending(0), None);
                failed.push(message.clone());
            }
        }
        failed
    }

    /// The names on verified messages, newest first.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().rev().filter_map(|entry| match &entry.content {
            Content::Received(reading) if reading.status == Status::Verified => {
                reading.from.as_deref()
            }
            _ => None,
        })
    }

    /// Gives the newest reading with its trace, and how many of the others' messages came to be shown.
    pub(super) fn hear(&mut self, heard: Heard) -> (Option<Reading>, usize) {
        let own: HashMap<u64, usize> = heard
            .serials
            .iter()
            .filter_map(|(id, serial)| Some((*serial, *self.own_ids.get(id)?)))
            .collect();
        let (mut newest, mut arrivals) = (None, 0);
        for event in heard.events {
            match event {
                Event::Read { serial, mut reading } => {
                    newest = Some(reading.clone());
                    reading.trace = None;
                    arrivals += usize::from(self.place(serial, reading, own.get(&serial).copied()));
                }
                Event::Withdrawn { serial } => {
                    self.entries.retain(|entry| entry.serial != Some(serial) || entry.is_own());
                }
                _ => {}
            }
        }
        (newest, arrivals)
    }

    /// Adds history, in which a message of the user's takes the place of the one that was typed. Gives
    /// how many are the others' messages.
    pub(super) fn store(
        &mut self,
        entries: Vec<(tamlink_members::Entry, Option<usize>)>,
        name: &str,
    ) -> usize {
        let mut arrivals = 0;
        for (entry, own) in entries {
            if let Some(index) = own.and_then(|number| self.find_own(number)) {
                self.entries.remove(index);
            }
            let content = match entry.what {
                What::Text(text) => {
                    arrivals += usize::from(text.ticket.is_none());
                    Content::Stored(text, entry.time)
                }
                // One comes before nearly every text of a quiet room. `recv` prints them.
                What::Renewed { .. } => continue,
                what @ (What::Created { .. }
                | What::Joined { .. }
                | What::Removed { .. }
                | What::Left { .. }) => Content::Notice(wording::event(&what, name)),
                what => Content::Warning(wording::event(&what, name)),
            };
            let stored = Some(entry.serial);
            self.append(Entry { content, serial: None, stored, read_from: None, height: None });
        }
        arrivals
    }

    /// Drops the history before this serial, and what was typed before this time and is not on its
    /// way. Says whether there was any.
    pub(super) fn forget(&mut self, serial: u64, time: u64) -> bool {
        let before = self.entries.len();
        self.entries.retain(|entry| match &entry.content {
            Content::Own { progress: Progress::Sending(_) | Progress::Queued(_), .. } => true,
            Content::Own { time: typed, .. } => *typed >= time,
            _ => entry.stored.is_none_or(|stored| stored >= serial),
        });
        self.entries.len() < before
    }

    /// Says whether this is the first text to show of someone else's message.
    fn place(&mut self, serial: u64, reading: Reading, own: Option<usize>) -> bool {
        let arrived = own.is_none() && reading.status != Status::Unreadable;
        let read_from = (reading.status == Status::Verified).then_some(reading.copies);
        if let Some(entry) =
            self.entries.iter_mut().rev().find(|entry| entry.serial == Some(serial))
        {
            let Content::Received(shown) = &mut entry.content else {
                entry.read_from = read_from;
                entry.heal();
                return false;
            };
            entry.height = None;
            return std::mem::replace(shown, reading).status == Status::Unreadable && arrived;
        }
        // The user's message moves to where the room has it, so that everyone sees one order.
        let typed = own
            .and_then(|number| self.find_own(number))
            .and_then(|index| self.entries.remove(index));
        let content = typed.map_or(Content::Received(reading), |entry| entry.content);
        self.append(Entry { content, serial: Some(serial), stored: None, read_from, height: None });
        arrived
    }

    fn append(&mut self, entry: Entry) {
        if self.entries.len() == SCROLLBACK {
            self.entries.pop_front();
        }
        self.entries.push_back(entry);
    }

    fn find_own(&self, wanted: usize) -> Option<usize> {
        let is_it = |entry: &Entry| matches!(entry.content, Content::Own { ref message, .. } if message.number == wanted);
        self.entries.iter().rposition(is_it)
    }

    pub(super) fn is_sending(&self) -> bool {
        let sending = |entry: &Entry| {
            matches!(
                entry.content,
                Content::Own { progress: Progress::Sending(_) | Progress::Queued(_), .. }
            )
        };
        self.entries.iter().any(sending)
    }

    pub(super) fn queued(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().filter_map(|entry| match &entry.content {
            Content::Own { progress: Progress::Queued(_), message, .. } => {
                Some(message.text.as_str())
            }
            _ => None,
        })
    }

    pub(super) fn undelivered(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().filter_map(|entry| match &entry.content {
            Content::Own {
                progress: Progress::Sending(_) | Progress::Failed(_), message, ..
            } => Some(message.text.as_str()),
            _ => None,
        })
    }
}

impl Entry {
    /// The room adds up the copies of every try, so it may read a message that each try gave up.
    fn heal(&mut self) {
        if let (Content::Own { progress: progress @ Progress::Failed(_), .. }, Some(sent)) =
            (&mut self.content, self.read_from)
        {
            *progress =
                Progress::Readable(Delivery { readable: true, sent, ..Delivery::default() });
            self.height = None;
        }
    }

    fn is_own(&self) -> bool {
        matches!(self.content, Content::Own { .. })
    }
}
