//! The history's entries. Their JSON is what a room file holds, so it may only gain fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tamlink_core::{Noise, Reading, Stage};

use crate::{
    note::Mark,
    numbers::{Numbers, Run},
};

/// Names a text or a change of this member's, on its way to the room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);

/// A text or an event, in the order in which this member learned of it.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// Its place in this file's history, which rises by uneven steps.
    #[serde(skip)]
    pub serial: u64,
    /// Seconds after the Unix epoch: by its author's clock if it has one, or else by this member's.
    pub time: u64,
    /// What was said, or happened.
    pub what: What,
}

/// The kinds of [`Entry`]. Every name is one that MLS has proven.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "`name` is whom it happened to, and `by` who did it")]
pub enum What {
    /// A member wrote.
    Text(Text),
    /// The room was made.
    Created { by: String },
    /// A member was invited.
    Joined { name: String, by: String },
    /// A member was shut out.
    Removed { name: String, by: String },
    /// A member went.
    Left { name: String },
    /// A member has new keys.
    Renewed { by: String },
    /// A member's texts have not come.
    Gap(Gap),
    /// One or more parcels could not be opened, or broke the rules.
    Skipped,
    /// Something was sent in this member's name that this file knows nothing of.
    Copied,
    /// The room has made changes that the relay has forgotten.
    Behind,
    /// Parcels keep failing to open: some members have followed other changes than this one.
    Split,
    /// Texts of this member's that were reported as sent may never reach some members.
    Undelivered(Undelivered),
}

/// A member's message.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Text {
    /// Its author.
    pub from: String,
    /// What it says.
    pub text: String,
    /// For this member's own: what [`Room::say`](crate::Room::say) gave.
    pub ticket: Option<Ticket>,
    pub(crate) number: u32,
    pub(crate) mark: Mark,
    pub(crate) journey: Journey,
    /// Who had it, once its number has been given to another text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) readers: Option<Vec<String>>,
}

/// Texts that their author's numbering shows to be missing.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gap {
    /// Their author.
    pub from: String,
    /// How many have still not come.
    #[serde(skip)]
    pub missing: u64,
    pub(crate) numbers: Run,
    /// How many never came, once their numbers have been given to other texts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lost: Option<u64>,
}

/// Texts that will not be sent again, and who has not acknowledged them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Undelivered {
    pub(crate) lacking: BTreeMap<String, Numbers>,
    /// The numbers have been given to other texts since.
    pub(crate) is_final: bool,
}

impl Undelivered {
    /// Who may lack one or more of them.
    pub fn names(&self) -> Vec<&str> {
        self.lacking.keys().map(String::as_str).collect()
    }

    /// How many texts someone may lack.
    pub fn count(&self) -> u64 {
        let mut all = Numbers::default();
        self.lacking.values().for_each(|numbers| all.add(numbers));
        all.len()
    }
}

/// How a parcel came through the channel.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Journey {
    pub(crate) copies: usize,
    searched: bool,
    flip: f32,
    erase: f32,
}

impl From<&Reading> for Journey {
    fn from(Reading { copies, stage, noise, .. }: &Reading) -> Self {
        let searched = *stage != Stage::Dynamics;
        Self { copies: *copies, searched, flip: noise.flip, erase: noise.erase }
    }
}

impl Text {
    /// Who has this text of this member's, given the numbers that each reader has.
    pub(crate) fn readers_among<'a>(&self, had: &'a BTreeMap<String, Numbers>) -> Vec<&'a str> {
        let has = |(name, numbers): &(&String, &Numbers)| match &self.readers {
            Some(readers) => readers.contains(name),
            None => numbers.contains(self.number),
        };
        had.iter().filter(has).map(|(name, _)| name.as_str()).collect()
    }

    /// How many copies had come when it counted.
    pub fn copies(&self) -> usize {
        self.journey.copies
    }

    /// Which step of the decoder read it.
    pub fn stage(&self) -> Stage {
        if self.journey.searched { Stage::Search } else { Stage::Dynamics }
    }

    /// What the channel did to it.
    pub fn noise(&self) -> Noise {
        let mut noise = Noise::default();
        (noise.flip, noise.erase) = (self.journey.flip, self.journey.erase);
        noise
    }
}
