//! What this member has still to tell the room.

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use crate::{entry::Ticket, error::Refusal, note::Mark};

/// How many refusals are remembered for those who wait on them.
const REFUSALS: usize = 256;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Outbox {
    tickets: u64,
    pub(crate) errands: Vec<Errand>,
    refusals: VecDeque<(Ticket, Refusal)>,
    pub(crate) owed: Owed,
    /// When the pause before the next receipt began, in milliseconds.
    pub(crate) last_receipt: u64,
    /// When something unreadable was last answered.
    pub(crate) last_puzzled: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Errand {
    pub(crate) ticket: Ticket,
    pub(crate) intent: Intent,
    pub(crate) time: u64,
    /// When its text was first stored, as `keep` counts.
    #[serde(default)]
    pub(crate) stored: u64,
    /// `None` until it is encrypted, and again if its epoch ends before it counts.
    pub(crate) posted: Option<Posted>,
    /// A text that was given up. It is not posted, but is known if it counts after all.
    pub(crate) parked: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Intent {
    /// Its number is 0 until it is first encrypted. With `again`, it is in the history already.
    Text {
        number: u32,
        mark: Mark,
        text: String,
        again: bool,
    },
    /// Only in a ledger of version 1: a text's second sending, under the keys of a past epoch.
    Parting(Vec<String>),
    /// A note that holds only what is [`Owed`].
    Word,
    Leave,
    Renew,
    Remove(Vec<String>),
    /// A key package.
    Add(Vec<u8>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Posted {
    pub(crate) id: String,
    pub(crate) bytes: Vec<u8>,
    pub(crate) carries: Owed,
}

/// What the next note is to say, whatever else it says.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Owed {
    /// The senders whose texts are to be acknowledged.
    pub(crate) receipts: BTreeSet<String>,
    /// That this member has reached a new epoch. It can wait, as a receipt can.
    pub(crate) epoch: bool,
    /// Anything, at once.
    pub(crate) answer: bool,
    /// A roll call.
    pub(crate) call: bool,
    /// A note that is posted long, and so no text. It shows those who are away which texts they lack.
    #[serde(default)]
    pub(crate) record: bool,
}

impl Intent {
    pub(crate) fn is_commit(&self) -> bool {
        matches!(self, Self::Renew | Self::Remove(_) | Self::Add(_))
    }

    pub(crate) fn is_repeat(&self) -> bool {
        matches!(self, Self::Text { again: true, .. })
    }
}

impl Owed {
    pub(crate) fn add(&mut self, more: Self) {
        self.receipts.extend(more.receipts);
        self.epoch |= more.epoch;
        self.answer |= more.answer;
        self.call |= more.call;
        self.record |= more.record;
    }

    /// Whether someone may be waiting for it.
    pub(crate) fn is_urgent(&self) -> bool {
        self.answer || self.call
    }
}

impl Outbox {
    pub(crate) fn ticket(&mut self) -> Ticket {
        self.tickets += 1;
        Ticket(self.tickets)
    }

    pub(crate) fn push(&mut self, intent: Intent, time: u64, stored: u64) -> Ticket {
        let ticket = self.ticket();
        self.errands.push(Errand { ticket, intent, time, stored, posted: None, parked: false });
        ticket
    }

    pub(crate) fn find(&self, ticket: Ticket) -> Option<usize> {
        self.errands.iter().position(|errand| errand.ticket == ticket)
    }

    /// The errand that this parcel carries.
    pub(crate) fn find_parcel(&self, id: &str) -> Option<usize> {
        self.errands.iter().position(|errand| errand.posted.as_ref().is_some_and(|it| it.id == id))
    }

    pub(crate) fn has(&self, test: impl Fn(&Intent) -> bool) -> bool {
        self.errands.iter().any(|errand| test(&errand.intent))
    }

    pub(crate) fn removes(&self, name: &String) -> bool {
        self.has(|intent| matches!(intent, Intent::Remove(names) if names.contains(name)))
    }

    pub(crate) fn refuse(&mut self, index: usize, refusal: Refusal) {
        self.refusals.push_back((self.errands.remove(index).ticket, refusal));
        if self.refusals.len() > REFUSALS {
            self.refusals.pop_front();
        }
    }

    pub(crate) fn refusal(&self, ticket: Ticket) -> Option<&Refusal> {
        self.refusals.iter().find(|(refused, _)| *refused == ticket).map(|(_, refusal)| refusal)
    }
}
