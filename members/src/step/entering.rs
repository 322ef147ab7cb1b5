//! Entering a room again, with the same file and history.

use super::Step;
use crate::{
    error::Error,
    group::Group,
    ledger::{Errand, Intent, Ledger, Standing},
};

impl Step<'_> {
    /// Puts a newcomer's ledger and group in the place of this member's. Its settings stay, and so
    /// do the texts that have never left the file, and the removals that they may be waiting for.
    pub(crate) fn reenter(&mut self, mut new: Ledger, group: Group) -> Result<(), Error> {
        let leavers = self.ledger.leavers();
        let stays = |errand: &mut Errand| match &mut errand.intent {
            Intent::Remove(names) => {
                // One who had left may be back under the same name.
                names.retain(|name| new.peers.contains_key(name) && !leavers.contains(name));
                errand.posted = None;
                !names.is_empty()
            }
            intent => matches!(intent, Intent::Text { number: 0, .. }),
        };
        let unsent = Vec::from_iter(self.ledger.outbox.errands.extract_if(.., stays));
        if self.ledger.check_standing().is_ok() {
            self.tell_of_last_texts()?;
        }
        if self.group.is_some() {
            self.go(Standing::Left)?;
        }
        self.settle_entries(|_| true)?;
        // What came after the invitation may have been taken for another branch's.
        self.tables.unsee_all()?;

        let old = std::mem::take(self.ledger);
        new.delivered.extend(old.delivered.into_keys().map(|name| (name, Default::default())));
        (new.relay, new.keep, new.erased) = (new.relay.or(old.relay), old.keep, old.erased);
        (new.gives_receipts, new.clock) = (old.gives_receipts, old.clock);
        let owed = std::mem::replace(&mut new.outbox, old.outbox).owed;
        (new.outbox.errands, new.outbox.owed) = (unsent, owed);
        new.doubt.iter_mut().for_each(|doubt| doubt.since = self.time.stamp);
        (*self.ledger, *self.group) = (new, Some(group));
        Ok(())
    }
}
