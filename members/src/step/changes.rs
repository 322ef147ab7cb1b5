//! What a winning commit does. The first valid one to count wins its epoch, and none is ever undone.

use super::Step;
use crate::{
    entry::What,
    error::Error,
    group::{Commit, Effect, Group, Opened},
    ledger::{Intent, Peer, Standing},
    sieve::Counted,
};

impl Step<'_> {
    /// Merges a commit of the current epoch, if it is valid.
    pub(super) fn take_commit(&mut self, parcel: &Counted) -> Result<(), Error> {
        let own_time = self.own_time(parcel);
        match open(self.group()?, parcel, own_time) {
            Opened::Commit(commit) => self.merge(commit, parcel),
            Opened::Own => self.stranded(),
            _ => self.puzzled(),
        }
    }

    /// When this member made the commit, if it did.
    pub(super) fn own_time(&self, parcel: &Counted) -> Option<u64> {
        let outbox = &self.ledger.outbox;
        outbox.find_parcel(&parcel.id).map(|index| outbox.errands[index].time)
    }

    fn merge(&mut self, commit: Commit, parcel: &Counted) -> Result<(), Error> {
        let (by, effect) = (commit.by.clone(), commit.effect.clone());
        let (time, name) = (commit.time.unwrap_or(self.now()), self.ledger.name.clone());
        if matches!(&effect, Effect::Remove(names) if names.contains(&name)) {
            self.record(time, What::Removed { name, by: by.clone() })?;
            return self.go(Standing::RemovedBy(by));
        }
        self.keep_commit(parcel)?;
        self.end_repeats(&effect, time)?;
        self.group()?.merge(commit)?;
        let (epoch, now) = (self.epoch(), self.now());
        self.ledger.past.push_back(now);
        self.ledger.own.before = self.ledger.own.counted;
        if let Some(author) = self.ledger.peers.get_mut(&by) {
            author.heard = epoch;
        }
        self.ledger.invitations.retain(|it| it.won.is_none() || it.name != by);
        self.take_effect(&effect, by, time)?;

        match self.ledger.outbox.find_parcel(&parcel.id) {
            Some(index) => self.won(index, &effect),
            None => self.ledger.outbox.owed.epoch = true,
        }
        self.withdraw(|intent| !intent.is_parting())?;
        self.ledger.outbox.errands.retain(|errand| match &errand.intent {
            Intent::Remove(names) => !names.is_empty(),
            Intent::Parting(_) => errand.posted.is_some(),
            _ => true,
        });
        self.ledger.doubt.iter_mut().for_each(|doubt| doubt.warned = false);
        self.ask_again();
        Ok(())
    }

    fn take_effect(&mut self, effect: &Effect, by: String, time: u64) -> Result<(), Error> {
        match effect {
            Effect::Renew => drop(self.record(time, What::Renewed { by })?),
            Effect::Add(name) => {
                let peer = Peer { heard: self.epoch(), latest: Some(0), has_left: false };
                self.ledger.peers.insert(name.clone(), peer);
                self.ledger.received.remove(name);
                self.record(time, What::Joined { name: name.clone(), by })?;
            }
            Effect::Remove(names) => {
                for name in names {
                    self.ledger.invitations.retain(|it| it.won.is_none() || it.name != *name);
                    if self.ledger.peers.remove(name).is_some_and(|peer| !peer.has_left) {
                        self.record(time, What::Removed { name: name.clone(), by: by.clone() })?;
                    }
                }
                for errand in &mut self.ledger.outbox.errands {
                    if let Intent::Remove(targets) = &mut errand.intent {
                        targets.retain(|target| !names.contains(target));
                    }
                }
            }
        }
        Ok(())
    }

    fn won(&mut self, index: usize, effect: &Effect) {
        let (ticket, now) = (self.ledger.outbox.errands.remove(index).ticket, self.now());
        // A member in doubt believes a commit once something opens under it.
        self.ledger.outbox.owed.answer = true;
        if let Effect::Add(_) = effect {
            let won = Some((self.page.0.clone(), self.ledger.leavers()));
            // Commits that were held are also merged just as a doubt ends, when a renewal falls due.
            let is_late = self.ledger.doubt.is_some() || self.ledger.own.must_renew;
            if let Some(invitation) =
                self.ledger.invitations.iter_mut().find(|it| it.ticket == ticket)
            {
                (invitation.won, invitation.is_late) = (won, is_late);
            }
        } else {
            let own = &mut self.ledger.own;
            (own.renewed, own.notes, own.must_renew) = (now, 0, false);
        }
    }

    /// Has these errands encrypted again, and their old parcels ignored.
    pub(super) fn withdraw(&mut self, which: impl Fn(&Intent) -> bool) -> Result<(), Error> {
        let outbox = &mut self.ledger.outbox;
        for errand in outbox.errands.iter_mut().filter(|errand| which(&errand.intent)) {
            if let Some(posted) = errand.posted.take() {
                self.tables.see(posted.id.as_bytes())?;
                outbox.owed.add(posted.carries);
            }
        }
        Ok(())
    }
}

/// Opens a commit. `own_time` is set if it is the one that this member has pending.
pub(super) fn open(group: &mut Group, parcel: &Counted, own_time: Option<u64>) -> Opened {
    match own_time {
        Some(time) => group.own_commit(time).map_or(Opened::Refused, Opened::Commit),
        None => group.envelope(&parcel.bytes).map_or(Opened::Refused, |it| group.open(it)),
    }
}
