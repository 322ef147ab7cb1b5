//! Parcels that keep failing to open show that some members have followed other commits. A removed
//! member can fake that, so it is a warning, and blocks nothing.

use super::{Step, reposts::CROSSING};
use crate::{
    entry::What,
    error::Error,
    group::Opened,
    ledger::{Intent, Ledger, Split},
};

/// One failure may be a stray. This many are a split.
const ENOUGH: u64 = 2;
/// How soon the first note under a commit follows it, at the latest.
const SEQUEL: u64 = 600;

impl Step<'_> {
    /// A parcel has come that was made under other secrets than this member's for its epoch.
    pub(super) fn foreign(&mut self) {
        self.evidence().foreign += 1;
        self.answer_across();
    }

    /// A commit has come for this past epoch, and is not the one that ended it.
    pub(super) fn rival(&mut self, epoch: u64) {
        let Some(winner) = self.ledger.kept.iter().find(|it| it.epoch == epoch) else { return };
        if self.epoch() - epoch > 1 || self.time.certain > winner.time + CROSSING {
            self.ledger.rival = Some((epoch, self.now()));
        }
    }

    /// A parcel of this past epoch has opened so. With its secrets erased, only a rival commit
    /// just before it tells the other side of a split from a member who is merely behind.
    pub(super) fn unreadable_from(&mut self, epoch: u64, opened: &Opened) {
        let follows = |(ended, time)| {
            ended + 1 == epoch && (self.since(time) < SEQUEL || self.ledger.split.is_some())
        };
        if matches!(opened, Opened::Foreign) || self.ledger.rival.is_some_and(follows) {
            self.foreign();
        }
    }

    /// A parcel of a later epoch has come. In doubt that is to be expected, unless others have failed.
    pub(super) fn ahead(&mut self) {
        let is_sure = self.ledger.doubt.is_none();
        if is_sure || self.ledger.split.as_ref().is_some_and(|split| split.foreign > 0) {
            self.evidence().ahead += 1;
        }
        if is_sure {
            self.answer_across();
        }
    }

    /// The owner has ended a doubt. If a later epoch waits all the same, that is a split.
    pub(crate) fn overrule(&mut self) -> Result<(), Error> {
        if self.later_epoch_waits()? {
            self.evidence().ahead += ENOUGH;
        }
        Ok(())
    }

    /// No parcel of a later epoch waits any more.
    pub(super) fn caught_up(&mut self) {
        self.ledger.split.iter_mut().for_each(|split| split.ahead = 0);
        self.ledger.split.take_if(|split| split.foreign == 0);
    }

    /// This member has been heard in the current epoch, so it is on this side.
    pub(super) fn on_this_side(&mut self, name: &str) {
        if let Some(split) = &mut self.ledger.split {
            split.unheard.remove(name);
        }
    }

    /// This member has been removed, or invited again, which is the repair. If that was not all,
    /// the failures will come back.
    pub(super) fn mended(&mut self, name: &str, is_back: bool) {
        self.ledger.split.take_if(|split| is_back || split.unheard.contains(name));
        self.ledger.rival.take_if(|_| self.ledger.split.is_none());
    }

    /// Says what the failures amount to. For when the room has been read to its end.
    pub(super) fn weigh_split(&mut self) -> Result<(), Error> {
        let Ledger { split: Some(split), peers, .. } = &mut *self.ledger else { return Ok(()) };
        split.unheard.retain(|name| peers.get(name).is_some_and(|peer| !peer.has_left));
        let (is_over, failures) = (split.unheard.is_empty(), split.foreign + split.ahead);
        let (was_named, is_first) = (split.is_named, !std::mem::replace(&mut split.is_told, true));
        if failures >= ENOUGH && !is_over {
            split.is_named = true;
            return if was_named { Ok(()) } else { self.warn(What::Split) };
        }
        self.ledger.split.take_if(|_| is_over);
        if is_first { self.warn(What::Skipped) } else { Ok(()) }
    }

    /// If there is another side, it needs as many failures to know of it.
    fn answer_across(&mut self) {
        if self.puzzled() {
            let queued = self.ledger.outbox.errands.iter().filter(|it| it.intent == Intent::Word);
            for _ in queued.count() as u64..ENOUGH {
                self.queue(Intent::Word);
            }
        }
    }

    fn evidence(&mut self) -> &mut Split {
        let unheard = self.ledger.present().cloned().collect();
        self.ledger.split.get_or_insert(Split { unheard, ..Split::default() })
    }
}
