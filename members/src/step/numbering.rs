//! Texts' numbers: the gaps that they show, the receipts that name them, and starting them afresh.

use super::{Step, entry, to_json};
use crate::{
    entry::{Gap, What},
    error::Error,
    file::Table,
    group::Leaf,
    ledger::Ledger,
    note::{Body, Note},
    numbers::Numbers,
};

impl Step<'_> {
    /// Records the texts that a present member's note shows to be missing.
    pub(super) fn find_gap(&mut self, from: &str, epoch: u64, note: &Note) -> Result<(), Error> {
        let (leaf, joined) = (self.group()?.own_leaf(), self.ledger.joined);
        let Some(peer) = self.ledger.peers.get_mut(from) else { return Ok(()) };
        let is_new_epoch = std::mem::replace(&mut peer.noted, epoch) < epoch;
        let start = match &note.starts {
            Some(starts) => starts.iter().find(|(of, _)| *of == leaf).map(|(_, start)| *start),
            None => peer.assumed.filter(|_| epoch > joined),
        };
        let mut latest = peer.latest.unwrap_or(note.before.min(start.unwrap_or(u32::MAX)));
        // A restored backup uses its later self's numbers again.
        let is_rewound = is_new_epoch && note.starts.is_some() && note.before < latest;
        if is_rewound {
            latest = note.before;
        }
        peer.latest = Some(latest.max(note.number));
        if is_rewound {
            self.reuse_numbers(from, latest + 1)?;
        }
        let earlier = note.number.saturating_sub(matches!(note.body, Body::Text { .. }).into());
        if earlier > latest {
            let (from, numbers) = (from.to_owned(), (latest + 1, earlier));
            self.record(self.now(), What::Gap(Gap { from, missing: 0, numbers, lost: None }))?;
        }
        Ok(())
    }

    /// For [`Note::starts`].
    pub(super) fn starts(&self, leaves: &[Leaf]) -> Vec<(u32, u32)> {
        let Ledger { peers, delivered, own, .. } = &*self.ledger;
        let start = |Leaf { index, name, .. }: &Leaf| {
            let acknowledged = delivered.get(name).map_or(0, Numbers::last);
            let start = peers.get(name)?.start?;
            (start < own.before && acknowledged <= start).then_some((*index, start))
        };
        leaves.iter().filter_map(start).collect()
    }

    pub(super) fn take_receipts(
        &mut self,
        from: &str,
        note: &Note,
        is_current: bool,
    ) -> Result<(), Error> {
        let leaf = self.group()?.own_leaf();
        for &(_, (first, last)) in note.receipts.iter().filter(|(author, _)| *author == leaf) {
            let Ledger { own, doubt, delivered, .. } = &mut *self.ledger;
            // A restored backup goes on from where its later self stopped.
            if (own.must_renew || doubt.is_some())
                && (own.written + 1..u32::MAX / 2).contains(&last)
            {
                (own.written, own.counted) = (last, last);
                self.copied()?;
                continue;
            }
            let most = if is_current { own.written } else { own.before };
            delivered.entry(from.to_owned()).or_default().insert((first, last.min(most)));
        }
        Ok(())
    }

    /// This member's numbers from `first` on will name other texts, so its gaps among them are final.
    pub(super) fn reuse_numbers(&mut self, from: &str, first: u32) -> Result<(), Error> {
        self.settle_entries(
            |what| matches!(what, What::Gap(gap) if gap.from == from && gap.numbers.1 >= first),
        )?;
        self.ledger.received.entry(from.to_owned()).or_default().remove((first, u32::MAX));
        Ok(())
    }

    /// Writes into these entries what their numbers say now, for good.
    pub(super) fn settle_entries(&mut self, which: impl Fn(&What) -> bool) -> Result<(), Error> {
        self.tables.each(Table::History, |row| {
            let mut entry = entry(row)?;
            if !which(&entry.what) {
                return Ok(());
            }
            self.ledger.bring_up_to_date(&mut entry.what);
            match &mut entry.what {
                What::Gap(gap) => gap.lost = Some(gap.missing),
                What::Undelivered(undelivered) => undelivered.is_final = true,
                What::Text(text) if text.ticket.is_some() && text.readers.is_none() => {
                    let readers = text.readers_among(&self.ledger.delivered);
                    text.readers = Some(readers.into_iter().map(str::to_owned).collect());
                }
                _ => return Ok(()),
            }
            self.tables.update(Table::History, row.serial, row.tag, &to_json(&entry))
        })
    }
}
