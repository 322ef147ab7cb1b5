//! Texts that were sent in doubt go a second time, as their epoch may have ended. They must reach
//! whoever had joined when they first went, and nobody who joined later.

use super::{Step, entry};
use crate::{
    entry::{Entry, Text, What},
    error::Error,
    file::Table,
    group::Effect,
    ledger::{Errand, Intent, Owed, Unsure},
    note::{Body, Note, Stance},
};

/// How many texts that were sent in doubt can be sent again.
const UNSURE_TEXTS: usize = 256;

impl Step<'_> {
    /// The text at this serial of the history has counted, in doubt.
    pub(super) fn remember_unsure(&mut self, serial: u64, time: u64) {
        let (epoch, unsure) = (self.epoch(), &mut self.ledger.unsure);
        unsure.push_back(Unsure { serial, time, epoch });
        unsure.drain(..unsure.len().saturating_sub(UNSURE_TEXTS));
    }

    /// For the end of a doubt. Receipts prove nothing here: this file may be a backup, whose later
    /// self used the same numbers.
    pub(super) fn say_again(&mut self) -> Result<(), Error> {
        for unsure in std::mem::take(&mut self.ledger.unsure) {
            if let Some((intent, time)) = self.recall(&unsure)? {
                self.ledger.outbox.push(intent, time);
            }
        }
        Ok(())
    }

    /// For a commit, made at `time`, that is about to be merged.
    pub(super) fn end_repeats(&mut self, effect: &Effect, time: u64) -> Result<(), Error> {
        match effect {
            Effect::Renew => Ok(()),
            Effect::Add(_) => self.repeat_before_addition(time),
            Effect::Remove(names) => self.withdraw(|intent| {
                matches!(intent, Intent::Parting(readers) if readers.iter().any(|it| names.contains(it)))
            }),
        }
    }

    /// After this epoch the newcomer would read them, so they are encrypted now for the last time.
    fn repeat_before_addition(&mut self, added: u64) -> Result<(), Error> {
        let (epoch, unsure) = (self.epoch(), std::mem::take(&mut self.ledger.unsure));
        let mut texts = Vec::new();
        for unsure in unsure {
            if unsure.time > added {
                self.ledger.unsure.push_back(unsure);
            } else if unsure.epoch < epoch {
                texts.extend(self.recall(&unsure)?);
            }
        }
        let is_repeat = |intent: &Intent| matches!(intent, Intent::Text { again: true, .. });
        self.withdraw(is_repeat)?;
        let queued = self.ledger.outbox.errands.extract_if(.., |it| is_repeat(&it.intent));
        texts.extend(queued.map(|Errand { intent, time, .. }| (intent, time)));

        for (intent, time) in texts {
            let Intent::Text { number, mark, text, .. } = intent else { continue };
            // A reader ignores a sure member's text of a past epoch.
            let (stance, before) = (Stance::Unsure, self.ledger.own.before);
            let body = Body::Text { mark, time, text };
            let note = Note { stance, number, before, receipts: Vec::new(), body };
            let bytes = self.group()?.encrypt(&note.to_bytes())?;
            let posted = self.posted(bytes, Owed::default());
            let intent = Intent::Parting(self.ledger.peers.keys().cloned().collect());
            self.ledger.outbox.push_posted(intent, time, Some(posted));
        }
        Ok(())
    }

    /// Its second sending, and when it was written, unless it has been erased.
    fn recall(&self, unsure: &Unsure) -> Result<Option<(Intent, u64)>, Error> {
        let row = self.tables.after(Table::History, unsure.serial - 1, 1)?.pop();
        let row = row.filter(|row| row.serial == unsure.serial);
        Ok(match row.as_ref().map(entry).transpose()? {
            Some(Entry { time, what: What::Text(Text { number, mark, text, .. }), .. }) => {
                Some((Intent::Text { number, mark, text, again: true }, time))
            }
            _ => None,
        })
    }
}
