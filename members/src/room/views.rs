//! What a room's owner is shown.

use std::{
    collections::BTreeMap,
    time::{Duration, SystemTime},
};

use sha2::{Digest, Sha256};

use super::{Room, clock};
use crate::{
    entry::{Entry, Text, What},
    error::{Error, Refusal},
    file::Table,
    group::{Group, Leaf},
    ledger::Standing,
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
        let readers = self.delivered.iter().filter(|(_, numbers)| numbers.contains(text.number));
        text.ticket.map(|_| readers.map(|(name, _)| name.as_str()).collect())
    }
}

impl Room {
    /// The room as this member knows it.
    pub fn summary(&mut self, now: SystemTime) -> Result<Summary, Error> {
        self.view(|_, state| {
            let (ledger, leavers) = (&state.ledger, state.ledger.leavers());
            let leaves = state.group.iter().flat_map(Group::leaves);
            Ok(Summary {
                name: ledger.name.clone(),
                relay: ledger.relay.clone(),
                standing: ledger.standing.clone(),
                obstacle: ledger.check_standing().err(),
                members: leaves.filter(|leaf| !leavers.contains(&leaf.name)).map(member).collect(),
                awaited: ledger.doubt.as_ref().map(|_| ledger.awaited()),
                is_behind: ledger.doubt.as_ref().is_some_and(|doubt| doubt.warned),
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

    /// The next entries past a serial, oldest first. Empty only at the end.
    pub fn history(&mut self, mut after: u64, now: SystemTime) -> Result<Vec<Entry>, Error> {
        const BATCH: usize = 512;
        self.view(|tables, state| {
            // On a full disk, what has passed `keep` may not have been erased yet.
            let oldest =
                state.ledger.keep.map_or(0, |keep| clock(now).as_secs().saturating_sub(keep));
            let mut entries = Vec::new();
            while entries.is_empty() {
                let rows = tables.after(Table::History, after, BATCH)?;
                let Some(last) = rows.last() else { break };
                after = last.serial;
                for row in rows.iter().filter(|row| row.tag >= oldest) {
                    let mut entry = step::entry(row)?;
                    if let What::Gap(gap) = &mut entry.what {
                        let had = state.ledger.received.get(&gap.from).cloned().unwrap_or_default();
                        gap.missing = had.missing(gap.numbers);
                    }
                    if !matches!(&entry.what, What::Gap(gap) if gap.missing == 0) {
                        entries.push(entry);
                    }
                }
            }
            Ok(entries)
        })
    }
}

fn member(Leaf { name, signature_key, .. }: Leaf) -> Member {
    let hash = Sha256::digest(signature_key);
    let groups = hash[..16].chunks(2).map(|pair| format!("{:02x}{:02x}", pair[0], pair[1]));
    Member { name, fingerprint: groups.collect::<Vec<_>>().join("-") }
}
