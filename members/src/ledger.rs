//! What a member knows besides its MLS group. Its JSON is what a room file holds, so it may only
//! gain fields, with defaults.

mod clock;
mod outbox;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

pub(crate) use self::{
    clock::{Clock, Time},
    outbox::{Errand, Intent, Outbox, Owed, Posted},
};
use crate::{
    entry::{Ticket, Undelivered, What},
    error::Refusal,
    group::Group,
    numbers::Numbers,
};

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
    /// Whether the relay keeps frames long, the cursor of the newest such that was read, and when.
    #[serde(default)]
    pub(crate) relay_keeps_long: bool,
    pub(crate) anchor: Option<String>,
    #[serde(default)]
    pub(crate) anchored: u64,
    #[serde(default)]
    pub(crate) clock: Clock,
    pub(crate) standing: Standing,
    /// This member's first epoch.
    pub(crate) joined: u64,
    /// For how long history is kept, if not for ever.
    pub(crate) keep: Option<u64>,
    /// The highest serial of the history that has passed that.
    #[serde(default)]
    pub(crate) erased: u64,
    pub(crate) gives_receipts: bool,
    /// The other members.
    pub(crate) peers: BTreeMap<String, Peer>,
    /// Which texts of each sender this member has had, and which of its own each reader has.
    pub(crate) received: BTreeMap<String, Numbers>,
    pub(crate) delivered: BTreeMap<String, Numbers>,
    pub(crate) own: Own,
    pub(crate) outbox: Outbox,
    pub(crate) doubt: Option<Doubt>,
    pub(crate) split: Option<Split>,
    /// The epoch of the last commit that came too late to have merely lost a race, and when that was.
    pub(crate) rival: Option<(u64, u64)>,
    #[serde(default, rename = "unsure_texts")]
    pub(crate) unsure: Unsure,
    /// The same, as version 1 has it.
    #[serde(default, rename = "unsure", skip_serializing_if = "Vec::is_empty")]
    pub(crate) listed_as_unsure: Vec<Listed>,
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

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Peer {
    /// The latest epoch that it is known to have reached.
    pub(crate) heard: u64,
    /// The number of its latest text, had or not. `None` until a newcomer has heard from it.
    pub(crate) latest: Option<u32>,
    /// What this member's inviter had for that.
    pub(crate) assumed: Option<u32>,
    /// The epoch of its latest note.
    pub(crate) noted: u64,
    /// This member's last text before it joined, if it joined later than this member.
    pub(crate) start: Option<u32>,
    /// It has left, and its removal is still to be committed.
    pub(crate) has_left: bool,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Own {
    /// The numbers of the last text encrypted, the last that counted, and the last before this epoch.
    pub(crate) written: u32,
    pub(crate) counted: u32,
    pub(crate) before: u32,
    /// When this member's keys were made, and how many notes it has sent with them.
    pub(crate) renewed: u64,
    pub(crate) notes: u32,
    /// The first epoch after this member's last renewal or removal.
    pub(crate) epoch: u64,
    /// They must be replaced before the next note, mostly as another copy of the file may have them.
    pub(crate) must_renew: bool,
    /// One is known to have used them.
    pub(crate) is_copied: bool,
    /// It may also have those of the commit that is out, which is then no renewal.
    pub(crate) is_commit_copied: bool,
}

/// A commit may have been missed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Doubt {
    pub(crate) since: u64,
    /// The cursor after the last loss.
    pub(crate) lost_to: String,
    /// Whether answers may have gone unread since the last roll call, and when the one after that went.
    pub(crate) owes_last_call: bool,
    pub(crate) last_call: u64,
    /// Who has been heard in this epoch since, and who of them was sure when last heard.
    pub(crate) heard: BTreeSet<String>,
    pub(crate) sure: BTreeSet<String>,
    /// Nobody counts as heard until this member's roll call has gone.
    pub(crate) must_ask: bool,
    /// The author of each commit that is held.
    pub(crate) authors: Vec<String>,
    /// A commit has come in this member's name, which this file did not make.
    pub(crate) stranded: bool,
    /// Whether the history says that the room has moved on.
    pub(crate) warned: bool,
}

/// Parcels have failed to open.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Split {
    /// How many were under other secrets, and how many claim a later epoch.
    pub(crate) foreign: u64,
    pub(crate) ahead: u64,
    /// Who has not been heard in the current epoch since the first.
    pub(crate) unheard: BTreeSet<String>,
    /// Whether the history speaks of it at all, and whether it calls it a split.
    pub(crate) is_told: bool,
    pub(crate) is_named: bool,
}

/// Own texts that were sent in doubt.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Unsure {
    /// Those that are to go again, all of which are past this serial of the history.
    pub(crate) due: Numbers,
    pub(crate) after: u64,
    /// Those that cannot, as someone has joined since. Further newcomers may lack them too.
    pub(crate) passed: Numbers,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Listed {
    pub(crate) serial: u64,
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
    /// Whether the relay is known to keep it long.
    #[serde(default)]
    pub(crate) is_long: bool,
    /// Of the copies since it last counted.
    pub(crate) scores: u64,
}

/// A member whom this one has added, or is adding, and who may never have got the Welcome.
#[derive(Serialize, Deserialize)]
pub(crate) struct Invitation {
    pub(crate) ticket: Ticket,
    pub(crate) name: String,
    /// It has failed this long after it was made. In version 1 that is the time itself.
    #[serde(default)]
    pub(crate) made: u64,
    pub(crate) deadline: u64,
    /// Of the commit that is on its way, or has won.
    pub(crate) welcome: Vec<u8>,
    /// Once the commit has won: a cursor from before it, and who had left by then.
    pub(crate) won: Option<(String, Vec<String>)>,
    /// The anchor at that cursor, and the number of each member's latest text.
    pub(crate) anchor: Option<String>,
    #[serde(default)]
    pub(crate) latest: Vec<(String, u32)>,
    /// The commit may have won long before this member merged it, and others after it.
    #[serde(default)]
    pub(crate) is_late: bool,
}

impl Doubt {
    pub(crate) fn forget_answers(&mut self) {
        self.heard.clear();
        self.sure.clear();
    }

    /// Leaves out all that was about the epoch that has just ended.
    pub(crate) fn begin_epoch(&mut self) {
        self.forget_answers();
        self.authors.clear();
        (self.stranded, self.warned) = (false, false);
    }
}

impl Ledger {
    pub(crate) fn anchor(&self) -> &str {
        self.anchor.as_deref().unwrap_or(START)
    }

    /// Whether a commit of the group's current epoch would outlast the texts around it.
    pub(crate) fn commits_last(&self, group: Option<&Group>) -> bool {
        self.relay_keeps_long && group.is_some_and(Group::all_post_long)
    }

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

    /// Another copy of the file, as it is now, may be in use.
    pub(crate) fn demand_renewal(&mut self) {
        let is_out = |it: &Errand| it.intent.is_commit() && it.posted.is_some();
        (self.own.must_renew, self.own.is_commit_copied) =
            (true, self.outbox.errands.iter().any(is_out));
    }

    /// Whether every note must wait for a renewal, as its key may have been used. In doubt none can
    /// be made, and notes must go to end the doubt.
    pub(crate) fn awaits_renewal(&self) -> bool {
        self.own.must_renew && self.doubt.is_none()
    }

    /// Whether texts must wait: they would reach someone whom a commit is to shut out, or use a key again.
    pub(crate) fn holds_texts(&self) -> bool {
        self.outbox.has(|it| matches!(it, Intent::Remove(_)))
            || self.own.is_copied
            || self.awaits_renewal()
            || self.doubt.as_ref().is_some_and(|doubt| !doubt.authors.is_empty())
    }

    /// Fills in what has become of the texts that an entry speaks of. Says whether it still has
    /// anything to say.
    pub(crate) fn bring_up_to_date(&self, what: &mut What) -> bool {
        match what {
            What::Gap(gap) => {
                let had = self.received.get(&gap.from).cloned().unwrap_or_default();
                gap.missing = gap.lost.unwrap_or(had.missing(gap.numbers));
                gap.missing > 0
            }
            What::Undelivered(undelivered) => {
                self.leave_out_delivered(undelivered);
                !undelivered.lacking.is_empty()
            }
            _ => true,
        }
    }

    pub(crate) fn leave_out_delivered(&self, Undelivered { lacking, is_final }: &mut Undelivered) {
        lacking.retain(|name, numbers| {
            if let Some(had) = self.delivered.get(name).filter(|_| !*is_final) {
                numbers.subtract(had);
            }
            !numbers.is_empty()
        });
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
