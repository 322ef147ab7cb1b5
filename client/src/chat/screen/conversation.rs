//! The list of messages and notices. A message changes in place as news of it arrives.

use std::collections::{HashMap, VecDeque};

use tamlink_core::{Event, Reading};

use crate::relay::{courier::Delivery, listener::Heard};

/// The scrollback's length. Older messages stay on the relay, for `tamlink recv`.
const KEPT: usize = 5_000;

#[derive(Default)]
pub(super) struct Conversation {
    pub(super) entries: VecDeque<Entry>,
    /// The numbers of this user's messages, by their frames' ids.
    own_ids: HashMap<String, usize>,
    said: usize,
}

pub(super) struct Entry {
    pub(super) content: Content,
    /// The inbox's number for the message, once the room has it.
    serial: Option<u64>,
    /// How many lines it took at the width last drawn, as (width, lines).
    pub(super) height: Option<(usize, usize)>,
}

pub(super) enum Content {
    Received(Reading),
    Own { number: usize, time: u64, text: String, progress: Progress },
    Notice(String),
    Warning(String),
}

pub(super) enum Progress {
    /// With the number of the copy on its way, or 0 while it waits its turn.
    Sending(usize),
    Readable(Delivery),
    Failed(String),
}

impl Conversation {
    pub(super) fn push(&mut self, content: Content) {
        self.append(Entry { content, serial: None, height: None });
    }

    /// Adds a message of the user's, and gives its number.
    pub(super) fn say(&mut self, text: String, time: u64) -> usize {
        self.said += 1;
        self.push(Content::Own { number: self.said, time, text, progress: Progress::Sending(0) });
        self.said
    }

    pub(super) fn claim(&mut self, id: String, number: usize) {
        self.own_ids.insert(id, number);
    }

    pub(super) fn set_progress(&mut self, number: usize, new: Progress) {
        if let Some(entry) = self.find_own(number).and_then(|index| self.entries.get_mut(index))
            && let Content::Own { progress, .. } = &mut entry.content
        {
            (*progress, entry.height) = (new, None);
        }
    }

    /// Gives the newest reading, with its trace.
    pub(super) fn hear(&mut self, heard: Heard) -> Option<Reading> {
        let own: HashMap<u64, usize> = heard
            .serials
            .iter()
            .filter_map(|(id, serial)| Some((*serial, *self.own_ids.get(id)?)))
            .collect();
        let mut newest = None;
        for event in heard.events {
            match event {
                Event::Read { serial, mut reading } => {
                    newest = Some(reading.clone());
                    reading.trace = None;
                    self.place(serial, reading, own.get(&serial).copied());
                }
                Event::Withdrawn { serial } => {
                    self.entries.retain(|entry| entry.serial != Some(serial) || entry.is_own());
                }
                _ => {}
            }
        }
        newest
    }

    fn place(&mut self, serial: u64, reading: Reading, own: Option<usize>) {
        if let Some(entry) =
            self.entries.iter_mut().rev().find(|entry| entry.serial == Some(serial))
        {
            if !entry.is_own() {
                (entry.content, entry.height) = (Content::Received(reading), None);
            }
            return;
        }
        // The user's message moves to where the room has it, so that everyone sees one order.
        let typed = own
            .and_then(|number| self.find_own(number))
            .and_then(|index| self.entries.remove(index));
        let content = typed.map_or(Content::Received(reading), |entry| entry.content);
        self.append(Entry { content, serial: Some(serial), height: None });
    }

    fn append(&mut self, entry: Entry) {
        if self.entries.len() == KEPT {
            self.entries.pop_front();
        }
        self.entries.push_back(entry);
    }

    fn find_own(&self, wanted: usize) -> Option<usize> {
        let is_it = |entry: &Entry| matches!(entry.content, Content::Own { number, .. } if number == wanted);
        self.entries.iter().rposition(is_it)
    }

    pub(super) fn is_sending(&self) -> bool {
        let sending = |entry: &Entry| {
            matches!(entry.content, Content::Own { progress: Progress::Sending(_), .. })
        };
        self.entries.iter().any(sending)
    }

    pub(super) fn undelivered(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().filter_map(|entry| match &entry.content {
            Content::Own { progress: Progress::Sending(_) | Progress::Failed(_), text, .. } => {
                Some(text.as_str())
            }
            _ => None,
        })
    }
}

impl Entry {
    fn is_own(&self) -> bool {
        matches!(self.content, Content::Own { .. })
    }
}
