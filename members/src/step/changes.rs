//! What a winning commit does. The first valid one to count wins its epoch, and none is ever undone.

use super::Step;
use crate::{
    entry::What,
    error::Error,
    group::{Commit, Effect, Group, Opened},
    ledger::{Doubt, Intent, Peer, Standing},
    sieve::Counted,
};

impl Step<'_> {
    /// Merges a commit of the current epoch, if it is valid.
    pub(super) fn take_commit(&mut self, parcel: &Counted) -> Result<(), Error> {
        let own_time = self.own_time(parcel);
        match open(self.group()?, parcel, own_time) {
            Opened::Commit(commit) => self.merge(commit, parcel),
            other => self.no_commit(&other),
        }
    }

    /// What claimed to be a commit of the current epoch has opened so.
    pub(super) fn no_commit(&mut self, opened: &Opened) -> Result<(), Error> {
        match opened {
            Opened::Own => self.stranded(),
            other => self.unreadable(other),
        }
    }

    /// When this member made the commit, if it did.
    pub(super) fn own_time(&self, parcel: &Counted) -> Option<u64> {
        let outbox = &self.ledger.outbox;
        outbox.find_parcel(&parcel.id).map(|index| outbox.errands[index].time)
    }

    fn merge(&mut self, commit: Commit, parcel: &Counted) -> Result<(), Error> {
        let (by, effect, renews) = (commit.by.clone(), commit.effect.clone(), commit.renews);
        let (time, name) = (commit.time.unwrap_or(self.now()), self.ledger.name.clone());
        if matches!(&effect, Effect::Remove(names) if names.contains(&name)) {
            self.tell_of_last_texts()?;
            self.record(time, What::Removed { name, by: by.clone() })?;
            return self.go(Standing::RemovedBy(by));
        }
        self.keep_commit(parcel)?;
        self.group()?.merge(commit)?;
        let epoch = self.epoch();
        self.ledger.past.push_back(self.time.stamp);
        self.ledger.own.before = self.ledger.own.counted;
        if let Some(author) = self.ledger.peers.get_mut(&by) {
            author.heard = epoch;
        }
        self.ledger.invitations.retain(|it| it.won.is_none() || it.name != by);
        self.on_this_side(&by);
        self.take_effect(&effect, by, time)?;

        match self.ledger.outbox.find_parcel(&parcel.id) {
            Some(index) => self.won(index, renews),
            None => self.ledger.outbox.owed.epoch = true,
        }
        self.withdraw(|_| true)?;
        self.ledger.outbox.errands.retain(|errand| errand.intent != Intent::Remove(Vec::new()));
        self.ledger.doubt.iter_mut().for_each(Doubt::begin_epoch);
        self.ask_again();
        if self.commits_last() { Ok(()) } else { self.suspect_expiry() }
    }

    fn take_effect(&mut self, effect: &Effect, by: String, time: u64) -> Result<(), Error> {
        match effect {
            Effect::Renew => drop(self.record(time, What::Renewed { by })?),
            Effect::Add(name) => {
                let (heard, start) = (self.epoch(), Some(self.ledger.own.counted));
                let peer = Peer { heard, latest: Some(0), start, ..Peer::default() };
                self.ledger.peers.insert(name.clone(), peer);
                if self.ledger.received.contains_key(name) {
                    self.reuse_numbers(name, 0)?;
                    self.mended(name, true);
                }
                self.record(time, What::Joined { name: name.clone(), by })?;
                self.passed_by(name)?;
            }
            Effect::Remove(names) => {
                for name in names {
                    self.ledger.invitations.retain(|it| it.won.is_none() || it.name != *name);
                    self.mended(name, false);
                    // So that it is known as one who was here, should it come back.
                    self.ledger.received.entry(name.clone()).or_default();
                    if self.ledger.peers.remove(name).is_some_and(|peer| !peer.has_left) {
                        self.record(time, What::Removed { name: name.clone(), by: by.clone() })?;
                    }
                }
                if names.iter().any(|name| self.ledger.outbox.removes(name)) {
                    self.ledger.own.epoch = self.epoch();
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

    fn won(&mut self, index: usize, renews: bool) {
        let (ticket, now) = (self.ledger.outbox.errands.remove(index).ticket, self.now());
        let (epoch, ledger) = (self.epoch(), &mut *self.ledger);
        // A member in doubt believes a commit once something opens under it.
        ledger.outbox.owed.answer = true;
        ledger.outbox.owed.record = ledger.relay_keeps_long;
        if ledger.relay_keeps_long {
            ledger.anchored = self.time.stamp;
        }
        if renews {
            let own = &mut ledger.own;
            (own.renewed, own.epoch, own.notes) = (now, epoch, 0);
            if !own.is_commit_copied {
                (own.must_renew, own.is_copied) = (false, false);
            }
        }
        let latest = |(name, it): (&String, &Peer)| Some((name.clone(), it.latest.or(it.assumed)?));
        let latest = ledger.peers.iter().filter_map(latest);
        let latest = latest.chain([(ledger.name.clone(), ledger.own.counted)]).collect();
        let won = Some((self.page.start.clone(), ledger.leavers()));
        if let Some(invitation) = ledger.invitations.iter_mut().find(|it| it.ticket == ticket) {
            (invitation.won, invitation.latest) = (won, latest);
            invitation.anchor.clone_from(&ledger.anchor);
            invitation.is_late = ledger.doubt.is_some() || self.is_catching_up;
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
