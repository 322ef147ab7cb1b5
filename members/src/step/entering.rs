//! Entering a room again, with the same file and history.

use super::Step;
use crate::{
    error::Error,
    group::Group,
    ledger::{Errand, Intent, Ledger, Standing},
};

impl Step<'_> {
    /// Puts a newcomer's ledger and group in the place of this member's. Its settings stay, and so do
    /// its queued removals. So do the texts that have never left the file, unless they would now
    /// reach someone whom they were not written for. Other queued texts are given back.
    pub(crate) fn reenter(&mut self, mut new: Ledger, group: Group) -> Result<Vec<String>, Error> {
        let before = self.group.as_ref().map(Group::leaves).unwrap_or_default();
        let others = group.leaves().into_iter().filter(|leaf| leaf.name != new.name);
        let (known, strangers): (Vec<_>, Vec<_>) =
            others.partition(|leaf| before.iter().any(|it| it.signature_key == leaf.signature_key));
        let mut given_back = Vec::new();
        let stays = |errand: &mut Errand| match &mut errand.intent {
            Intent::Remove(names) => {
                names.retain(|name| known.iter().any(|leaf| leaf.name == *name));
                errand.posted = None;
                !names.is_empty()
            }
            Intent::Text { number: 0, .. } if strangers.is_empty() => true,
            Intent::Text { text, again: false, .. } => {
                given_back.extend((!errand.parked).then(|| text.clone()));
                false
            }
            _ => false,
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
        let afresh = |name| (name, Default::default());
        new.delivered.extend(old.delivered.into_keys().map(afresh));
        // So that they are known as members who were here, should they come back too.
        new.received.extend(old.received.into_keys().chain(old.peers.into_keys()).map(afresh));
        (new.relay, new.keep, new.erased) = (new.relay.or(old.relay), old.keep, old.erased);
        (new.gives_receipts, new.clock) = (old.gives_receipts, old.clock);
        let owed = std::mem::replace(&mut new.outbox, old.outbox).owed;
        (new.outbox.errands, new.outbox.owed) = (unsent, owed);
        new.doubt.iter_mut().for_each(|doubt| doubt.since = self.time.stamp);
        (*self.ledger, *self.group) = (new, Some(group));
        Ok(given_back)
    }
}
