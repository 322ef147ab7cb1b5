//! A room as an ordered log, for a reader who must know whether it has missed anything.

use std::{sync::Arc, time::Duration};

use tamlink_core::wire::Frame;
use tamlink_members::{Loss, Remarks};
use tokio::time::{Instant, sleep_until};

use super::{Account, PAGE_FRAMES, Page, Relay, RelayError, backoff::Backoff, listener};

const START: &str = "0";

pub(crate) struct Log {
    relay: Arc<Relay>,
    outage: Option<Backoff>,
}

impl Log {
    pub(crate) fn new(relay: Arc<Relay>) -> Self {
        Self { relay, outage: None }
    }

    pub(crate) fn relay(&self) -> Arc<Relay> {
        Arc::clone(&self.relay)
    }

    /// The page after a cursor, whether the relay has forgotten that and begun at the start, and what
    /// else it says.
    pub(crate) async fn read(
        &self,
        after: &str,
        anchor: &str,
    ) -> Result<(Page, bool, Remarks), RelayError> {
        let read =
            |after, anchor| self.relay.page(after, Some(anchor), PAGE_FRAMES, Duration::ZERO);
        let (page, is_made_up) = match read(Some(after), anchor).await {
            // No relay gave this cursor: an inviter made it up.
            Err(RelayError::BadRequest(_)) => (read(None, START).await?, true),
            page => (page?, false),
        };
        let (Account { place, intact, restored, anchor }, mut remarks) =
            (&page.account, Remarks::default());
        (remarks.anchor, remarks.date) = (anchor.clone(), self.relay.roster.date());
        let is_held = place.as_deref() == Some("held");
        remarks.loss = match (intact, restored) {
            (_, Some(true)) => Loss::Restored,
            (Some(false), _) if place.as_deref() == Some("unknown") => Loss::Replaced,
            (Some(false), _) => Loss::Anything,
            (Some(true), _) if !is_held => Loss::Short,
            _ => Loss::Nothing,
        };
        let is_forgotten = match intact {
            _ if is_made_up => true,
            Some(is_intact) => !is_intact && !is_held,
            None => self.starts_afresh(after, &page).await?,
        };
        Ok((page, is_forgotten, remarks))
    }

    /// For a relay of the first release.
    async fn starts_afresh(&self, after: &str, page: &Page) -> Result<bool, RelayError> {
        if after == START || page.cursor == after {
            return Ok(false);
        }
        // The relay does not say so, and cursors are opaque. But the page then opens as the room does.
        let first = self.first_after(START).await?;
        let is_suspect = first.is_empty() || first.frames.first() == page.frames.first();
        Ok(is_suspect && !self.holds(after).await?)
    }

    /// Whether the relay still shows the frame that this cursor names to a reader with no anchor.
    pub(crate) async fn holds(&self, cursor: &str) -> Result<bool, RelayError> {
        let next = match self.first_after(cursor).await {
            Err(RelayError::BadRequest(_)) => return Ok(false),
            next => next?,
        };
        if next.is_empty() {
            return Ok(next.cursor == cursor);
        }
        Ok(self.first_after(START).await?.cursor != next.cursor)
    }

    pub(crate) async fn post(&mut self, frame: &Frame, is_long: bool) -> Result<(), RelayError> {
        let json = serde_json::to_string(frame).expect("a frame has only plain fields");
        let query = Vec::from_iter(is_long.then(|| ("keep", "long".to_owned())));
        self.relay.post_with(&json, query).await?;
        self.is_back();
        Ok(())
    }

    /// Resolves once there may be a frame after the cursor, or after some seconds.
    pub(crate) async fn wait_past(&self, cursor: Option<&str>) {
        let Some(cursor) = cursor else { return tokio::time::sleep(listener::WAIT).await };
        let earliest_next = Instant::now() + listener::POLL;
        if !self
            .relay
            .page(Some(cursor), Some(START), 1, listener::WAIT)
            .await
            .is_ok_and(|page| !page.is_empty())
        {
            sleep_until(earliest_next).await;
        }
    }

    /// Pauses before a request is repeated, or fails if it is not worth that. Gives the cause, once
    /// in each outage.
    pub(crate) async fn ride_out(
        &mut self,
        error: RelayError,
    ) -> Result<Option<String>, RelayError> {
        let may_pass = error.may_pass() && self.relay.was_reached();
        match &mut self.outage {
            None if may_pass => {
                self.outage = Some(Backoff::start());
                Ok(Some(error.to_string()))
            }
            Some(outage) if may_pass && !outage.is_too_long() => {
                outage.wait().await;
                Ok(None)
            }
            _ => {
                self.outage = None;
                Err(error)
            }
        }
    }

    /// Ends an outage. A read alone does not, as a relay may serve reads and take no posts.
    pub(crate) fn is_back(&mut self) {
        self.outage = None;
    }

    async fn first_after(&self, cursor: &str) -> Result<Page, RelayError> {
        self.relay.page(Some(cursor), None, 1, Duration::ZERO).await
    }
}
