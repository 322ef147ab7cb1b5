//! What a room's owner is shown.

use std::{
    collections::BTreeMap,
    time::{Duration, SystemTime},
};

use sha2::{Digest, Sha256};

use super::{Room, clock};
use crate::{
    entry::{Entry, Text},
    error::{Error, Refusal},
    file::Table,
    group::{Group, Leaf},
    ledger::{Ledger, Standing},
    numbers::Numbers,
    step,
};

/// The room as this member knows it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Summary {
    /// This member's name.
    pub name: String,
    /// The relay's address, if one is saved.
    pub relay: Option<String>,
    /// Whether this member is in the room.
    pub standing: Standing,
    /// Why this member cannot send, if it cannot.
    pub obstacle: Option<Refusal>,
    /// Everyone who has not left, this member included. Empty once this member is out.
    pub members: Vec<Member>,
    /// While a commit may have been missed: who has not been heard since.
    pub awaited: Option<Vec<String>>,
    /// Whether parcels of a later epoch wait for commits that the relay has forgotten.
    pub is_behind: bool,
    /// While the room seems split: who has not been heard on this side since.
    pub split: Option<Vec<String>>,
    /// Who is not known to have followed this member's last renewal or removal. What they write may
    /// still go under the keys from before it.
    pub lagging: Vec<String>,
    /// Whether the clock has leapt, so that what has passed `keep` is hidden and not yet erased.
    pub doubts_clock: bool,
    /// The entries before this serial have passed `keep`.
    pub first_kept: u64,
    /// For how long history is kept, if not for ever.
    pub keep: Option<Duration>,
    /// Whether this member gives receipts.
    pub gives_receipts: bool,
    /// How long until [`Room::next_post`] will give a receipt, if one is owed.
    pub receipt_due_in: Option<Duration>,
    delivered: BTreeMap<String, Numbers>,
}

/// Someone in the room.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// It is fixed on joining.
    pub name: String,
    /// 128 bits of the hash of the key that signs all that they send. It is fixed too.
    pub fingerprint: String,
}

impl Summary {
    /// Who has said that they have this text. `None` unless it is this member's own.
    pub fn delivered_to(&self, text: &Text) -> Option<Vec<&str>> {
        text.ticket.map(|_| text.readers_among(&self.delivered))
    }

    /// Whether this member is, or may be, cut off from the room, which [`reenter`] mends.
    ///
    /// [`reenter`]: crate::Applicant::reenter
    pub fn may_be_cut_off(&self) -> bool {
        self.obstacle.is_some() || self.split.is_some() || self.awaited.is_some()
    }
}

impl Room {
    /// The room as this member knows it.
    pub fn summary(&mut self, now: SystemTime) -> Result<Summary, Error> {
        self.view(|tables, state| {
            let (ledger, leavers) = (&state.ledger, state.ledger.leavers());
            let leaves = state.group.iter().flat_map(Group::leaves);
            let split = ledger.split.as_ref().filter(|split| split.is_named);
            let lags = |name: &&String| ledger.peers[*name].heard < ledger.own.epoch;
            Ok(Summary {
                name: ledger.name.clone(),
                relay: ledger.relay.clone(),
                standing: ledger.standing.clone(),
                obstacle: ledger.check_standing().err(),
                members: leaves.filter(|leaf| !leavers.contains(&leaf.name)).map(member).collect(),
                awaited: ledger.doubt.as_ref().map(|_| ledger.awaited()),
                is_behind: ledger.doubt.as_ref().is_some_and(|doubt| doubt.warned),
                split: split.map(|split| split.unheard.iter().cloned().collect()),
                lagging: ledger.present().filter(lags).cloned().collect(),
                doubts_clock: !ledger.clock.believes(clock(now).as_secs()),
                first_kept: match ledger.keep {
                    Some(_) => tables.first_entry_from(oldest_kept(ledger, now))?,
                    None => 0,
                },
                keep: ledger.keep.map(Duration::from_secs),
                gives_receipts: ledger.gives_receipts,
                receipt_due_in: ledger.receipt_due_in(clock(now)),
                delivered: ledger.delivered.clone(),
            })
        })
    }

    /// The serial after which the newest `count` entries come.
    pub fn before_newest(&mut self, count: usize) -> Result<u64, Error> {
        self.view(|tables, _| tables.before_newest(Table::History, count))
    }

    /// Whether this history has given that serial, or 0. A restored backup has not given those of
    /// its later self.
    pub fn has_given(&mut self, serial: u64) -> Result<bool, Error> {
        self.view(|tables, state| {
            let Some(before) = serial.checked_sub(1) else { return Ok(true) };
            let is_held =
                tables.after(Table::History, before, 1)?.iter().any(|it| it.serial == serial);
            Ok(is_held || serial <= state.ledger.erased)
        })
    }

    /// The next entries past a serial, oldest first. Empty only at the end.
    pub fn history(&mut self, mut after: u64, now: SystemTime) -> Result<Vec<Entry>, Error> {
        const BATCH: usize = 512;
        self.view(|tables, state| {
            // On a full disk, or after a leap of the clock, what has passed `keep` may not have been erased yet.
            let oldest = oldest_kept(&state.ledger, now);
            let mut entries = Vec::new();
            while entries.is_empty() {
                let rows = tables.after(Table::History, after, BATCH)?;
                let Some(last) = rows.last() else { break };
                after = last.serial;
                for row in rows.iter().filter(|row| row.tag >= oldest) {
                    let mut entry = step::entry(row)?;
                    if state.ledger.bring_up_to_date(&mut entry.what) {
                        entries.push(entry);
                    }
                }
            }
            Ok(entries)
        })
    }
}

/// What was stored before this time has passed `keep`.
fn oldest_kept(ledger: &Ledger, now: SystemTime) -> u64 {
    ledger.keep.map_or(0, |keep| clock(now).as_secs().saturating_sub(keep))
}

fn member(Leaf { name, signature_key, .. }: Leaf) -> Member {
    let hash = Sha256::digest(signature_key);
    let groups = hash[..16].chunks(2).map(|pair| format!("{:02x}{:02x}", pair[0], pair[1]));
    Member { name, fingerprint: groups.collect::<Vec<_>>().join("-") }
}
