//! Taking over a ledger that the first release wrote.

use super::{Step, entry};
use crate::{
    entry::What,
    error::Error,
    file::{Table, Tables},
    ledger::{Clock, Intent, Ledger},
    numbers::Numbers,
};

/// When the file was last known to be in use.
pub(crate) fn last_use(tables: &Tables, ledger: &Ledger) -> Result<Clock, Error> {
    let newest = tables.after(Table::History, tables.before_newest(Table::History, 1)?, 1)?;
    Ok(Clock::at(newest.first().map_or(ledger.own.renewed, |row| row.tag).max(1)))
}

impl Step<'_> {
    pub(crate) fn upgrade(&mut self) -> Result<(), Error> {
        let oldest = self.tables.after(Table::History, 0, 1)?.pop();
        self.ledger.erased = oldest.map_or(self.tables.last_entry()?, |row| row.serial - 1);
        self.ledger.outbox.errands.iter_mut().for_each(|errand| errand.stored = errand.time);
        self.ledger.peers.values_mut().for_each(|peer| peer.noted = peer.heard);

        for listed in std::mem::take(&mut self.ledger.listed_as_unsure) {
            let row = self.tables.after(Table::History, listed.serial - 1, 1)?.pop();
            if let Some(row) = row.filter(|row| row.serial == listed.serial)
                && let What::Text(text) = entry(&row)?.what
            {
                self.sent_in_doubt(text.number, row.serial);
            }
        }
        // Nothing goes under older keys now. Their numbers are not known, so all are told of.
        let is_parting = |intent: &Intent| matches!(intent, Intent::Parting(_));
        if self.ledger.outbox.has(is_parting) {
            self.withdraw(is_parting)?;
            self.ledger.outbox.errands.retain(|errand| !is_parting(&errand.intent));
            let all = Numbers::from((1, self.ledger.own.counted));
            self.tell_of(|_, _| all.clone())?;
        }
        // It renewed at the end of every doubt, which is now seen to at the start.
        if self.ledger.doubt.is_some() {
            self.ledger.demand_renewal();
        }
        // Looking at the commits that are held notes their authors.
        if self.ledger.doubt.is_some() { self.release_waiting() } else { Ok(()) }
    }
}
