//! What a member knows besides its MLS group. Its JSON is what a room file holds, so it may only
//! gain fields, with defaults.

mod outbox;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

pub(crate) use self::outbox::{Errand, Intent, Outbox, Owed, Posted};
use crate::{entry::Ticket, error::Refusal, numbers::Numbers};

/// The cursor of a room's start.
pub(crate) const START: &str = "0";

/// Times are seconds after the Unix epoch.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub(crate) name: String,
    /// The carrier key's file.
    pub(crate) carrier: String,
    pub(crate) relay: Option<String>,
    pub(crate) cursor: String,
    pub(crate) standing: Standing,
    /// This member's first epoch.
    pub(crate) joined: u64,
    /// For how long history is kept, if not for ever.
    pub(crate) keep: Option<u64>,
    pub(crate) gives_receipts: bool,
    /// The other members.
    pub(crate) peers: BTreeMap<String, Peer>,
    /// Which texts of each sender this member has had, and which of its own each reader has.
    pub(crate) received: BTreeMap<String, Numbers>,
    pub(crate) delivered: BTreeMap<String, Numbers>,
    pub(crate) own: Own,
    pub(crate) outbox: Outbox,
    pub(crate) doubt: Option<Doubt>,
    /// Own texts that were sent in doubt, and perhaps in an epoch that had ended.
    pub(crate) unsure: VecDeque<Unsure>,
    /// Oldest first.
    pub(crate) kept: VecDeque<Kept>,
    /// The earliest epoch that someone was heard in and may be stuck in, member or not.
    pub(crate) asked: Option<u64>,
    /// When each past epoch ended whose secrets are still held, oldest first.
    pub(crate) past: VecDeque<u64>,
    pub(crate) invitations: Vec<Invitation>,
}

/// Whether one is in the room.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Standing {
    /// One is.
    #[default]
    Member,
    /// This member has shut one out.
    RemovedBy(String),
    /// One went.
    Left,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Peer {
    /// The latest epoch that it is known to have reached.
    pub(crate) heard: u64,
    /// The number of its latest text, had or not. `None` until a newcomer has heard from it.
    pub(crate) latest: Option<u32>,
    /// It has left, and its removal is still to be committed.
    pub(crate) has_left: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Own {
    /// The numbers of the last text encrypted, the last that counted, and the last before this epoch.
    pub(crate) written: u32,
    pub(crate) counted: u32,
    pub(crate) before: u32,
    /// When this member's keys were made, and how many notes it has sent with them.
    pub(crate) renewed: u64,
    pub(crate) notes: u32,
    /// Another copy of the file may have used them.
    pub(crate) must_renew: bool,
}

/// The relay has forgotten this member's cursor, so a commit may have been missed.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Doubt {
    pub(crate) since: u64,
    /// Who has been heard in this epoch since, and who of them was sure when last heard.
    pub(crate) heard: BTreeSet<String>,
    pub(crate) sure: BTreeSet<String>,
    /// A commit has come in this member's name, which this file did not make.
    pub(crate) stranded: bool,
    /// Whether the history says that the room has moved on.
    pub(crate) warned: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Unsure {
    /// In the history.
    pub(crate) serial: u64,
    /// When it was first encrypted.
    pub(crate) time: u64,
    /// In which it counted.
    #[serde(default)]
    pub(crate) epoch: u64,
}

/// A winning commit, whose bytes are in the file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Kept {
    /// The epoch that it ended, and when.
    pub(crate) epoch: u64,
    pub(crate) time: u64,
    pub(crate) id: String,
    /// When it last counted on the relay, and a cursor that the relay forgets no later.
    pub(crate) posted: u64,
    pub(crate) cursor: String,
    /// Set while it is to be posted again.
    pub(crate) wanted: Option<Ticket>,
    /// Of the copies since it last counted.
    pub(crate) scores: u64,
}

/// A member whom this one has added, or is adding, and who may never have got the Welcome.
#[derive(Serialize, Deserialize)]
pub(crate) struct Invitation {
    pub(crate) ticket: Ticket,
    pub(crate) name: String,
    /// After this, it has failed.
    pub(crate) deadline: u64,
    /// Of the commit that is on its way, or has won.
    pub(crate) welcome: Vec<u8>,
    /// Once the commit has won: a cursor from before it, and who had left by then.
    pub(crate) won: Option<(String, Vec<String>)>,
    /// The commit may have won long before this member merged it, and others after it.
    #[serde(default)]
    pub(crate) is_late: bool,
}

impl Ledger {
    /// The members who have not left.
    pub(crate) fn present(&self) -> impl Iterator<Item = &String> {
        self.peers.iter().filter(|(_, peer)| !peer.has_left).map(|(name, _)| name)
    }

    pub(crate) fn leavers(&self) -> Vec<String> {
        self.peers.iter().filter(|(_, peer)| peer.has_left).map(|(name, _)| name.clone()).collect()
    }

    /// The earliest epoch that a member may still be in.
    pub(crate) fn slowest(&self) -> Option<u64> {
        self.peers.values().filter(|peer| !peer.has_left).map(|peer| peer.heard).min()
    }

    /// Who must be heard before a commit is safe. It does not matter where those are whom it removes.
    pub(crate) fn awaited(&self) -> Vec<String> {
        let Some(doubt) = &self.doubt else { return Vec::new() };
        let is_due = |name: &&String| !doubt.heard.contains(*name) && !self.outbox.removes(name);
        self.present().filter(is_due).cloned().collect()
    }

    /// Whether texts must wait for a commit: they would reach someone who is to be removed, or be
    /// dropped as replays. In doubt no renewal can be made, so they go, and are sent again after one.
    pub(crate) fn holds_texts(&self) -> bool {
        let must_renew = self.own.must_renew && self.doubt.is_none();
        self.outbox.has(|it| matches!(it, Intent::Remove(_)) || must_renew && *it == Intent::Renew)
    }

    /// Fails unless this member can send.
    pub(crate) fn check_standing(&self) -> Result<(), Refusal> {
        match &self.standing {
            Standing::RemovedBy(name) => Err(Refusal::Removed(name.clone())),
            Standing::Left => Err(Refusal::Left),
            Standing::Member if self.doubt.as_ref().is_some_and(|it| it.stranded) => {
                Err(Refusal::Stranded)
            }
            Standing::Member => Ok(()),
        }
    }
}
