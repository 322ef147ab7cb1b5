//! What follows when a page does not go on from where the last one ended.
//!
//! Commits are posted long, so they outlast texts. A member who has missed only what was short has
//! missed no commit, provided that every member's leaf promises to post them so.

use super::{DAY, Step};
use crate::{
    error::Error,
    file::Table,
    ledger::{Doubt, START},
};

/// The anchor is renewed after this long, so that it is still there after an absence.
const ANCHOR_LIFE: u64 = 30 * DAY;

/// What a relay may have lost, between the cursor that was asked for and the end of a page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// It has lost nothing.
    #[default]
    Nothing,
    /// Frames have expired, but none that was posted long.
    Short,
    /// Long frames may have expired too, or it cannot say.
    Anything,
    /// It never knew the cursor, as when it has a new store.
    Replaced,
    /// Its store is a backup, so even its newest frames may be out of date.
    Restored,
}

/// The page that is being heard.
#[derive(Clone)]
pub(crate) struct Stretch {
    /// The cursors before and after it.
    pub(crate) start: String,
    pub(crate) end: String,
    pub(crate) loss: Loss,
}

impl Step<'_> {
    /// Whether a commit of the current epoch would outlast the texts around it.
    pub(super) fn commits_last(&self) -> bool {
        self.ledger.commits_last(self.group.as_ref())
    }

    /// For the start of a page. With `is_afresh` it starts where the room does.
    pub(crate) fn take_loss(&mut self, is_afresh: bool) -> Result<(), Error> {
        if is_afresh {
            // Others may never see these copies, and all must add up the same ones.
            self.tables.delete_tagged(Table::Copies, 0..=u64::MAX)?;
        }
        let Stretch { start, end, loss } = self.page.clone();
        // The same loss is reported until something new is posted, and needs one roll call.
        let is_known =
            start == end && self.ledger.doubt.as_ref().is_some_and(|it| it.lost_to == end);
        match loss {
            Loss::Nothing => return Ok(()),
            Loss::Short if is_known && self.commits_last() => return Ok(()),
            Loss::Short if is_known => {
                self.ledger.doubt.iter_mut().for_each(Doubt::forget_answers);
                return Ok(());
            }
            // What was heard still holds, but later answers may have expired.
            Loss::Short if self.commits_last() => {
                self.ledger.outbox.owed.call |= self.ledger.doubt.is_some();
            }
            _ => self.forgotten()?,
        }
        // Where commits last, so do roll calls, and what they bring is still there.
        let is_void = !self.commits_last() || matches!(loss, Loss::Anything | Loss::Restored);
        if let Some(doubt) = &mut self.ledger.doubt {
            doubt.must_ask |= loss == Loss::Restored;
            doubt.owes_last_call |= is_void;
            doubt.lost_to = end;
        }
        Ok(())
    }

    /// Something in this page shows that a commit may have been short after all.
    pub(super) fn suspect_expiry(&mut self) -> Result<(), Error> {
        let is_news = self.page.loss == Loss::Short && self.ledger.doubt.is_none();
        if is_news { self.forgotten() } else { Ok(()) }
    }

    /// For the end of a page, with the cursor of the newest long frame if the relay keeps any.
    pub(crate) fn take_anchor(&mut self, anchor: Option<&str>) {
        if let Some(anchor) = anchor.filter(|anchor| *anchor != self.ledger.anchor()) {
            self.ledger.anchored = if anchor == START { 0 } else { self.time.stamp };
            self.ledger.anchor = Some(anchor.to_owned());
        }
    }

    /// Whether a commit is due for the sake of those who go away: the anchor is old or missing.
    pub(super) fn needs_anchor(&self) -> bool {
        let is_old = self.time.certain > self.ledger.anchored + ANCHOR_LIFE;
        is_old && self.commits_last() && self.ledger.present().next().is_some()
    }
}
