//! The history's entries. Their JSON is what a room file holds, so it may only gain fields.

use serde::{Deserialize, Serialize};
use tamlink_core::{Noise, Reading, Stage};

use crate::{note::Mark, numbers::Run};

/// Names a text or a change of this member's, on its way to the room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);

/// A text or an event, in the order in which this member learned of it.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// Its place in this file's history, rising from 1.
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
