//! A room on a relay, over HTTP. `courier` sends through it and `listener` receives, which makes it
//! a link. `log` serves a members' room, which needs more: its order, and what it has forgotten.
//!
//! Below them, `roster` chooses among the relays, and `transport` makes one request to one of
//! them. `refusal` and `obstacle` find the cause when that fails.

mod address;
mod backoff;
pub(crate) mod courier;
mod error;
mod linking;
pub(crate) mod listener;
pub(crate) mod log;
mod obstacle;
mod proxy;
mod refusal;
mod roster;
mod route;
mod transport;
mod trust;

use std::time::Duration;

use reqwest::Method;
use serde::{Deserialize, de::IgnoredAny};
use tamlink_core::{
    Key,
    wire::{Channel, Frame},
};

pub(crate) use self::{address::Addresses, error::RelayError, linking::venue};
use self::{roster::Roster, transport::Request};
use crate::failure::Failure;

/// Frames asked for at a time: enough for all cores, and few enough to show history as it loads.
const PAGE_FRAMES: usize = 256;

/// One or more relays that share a store. Requests go to the one that last answered.
pub(crate) struct Relay {
    roster: Roster,
}

pub(crate) struct Page {
    pub(crate) frames: Vec<Frame>,
    /// Entries that were no frames of a format that this program reads.
    pub(crate) skipped: usize,
    pub(crate) cursor: String,
    account: Account,
}

/// What a relay tells a reader who gave an anchor. The first release tells nothing.
#[derive(Deserialize)]
struct Account {
    anchor: Option<String>,
    place: Option<String>,
    intact: Option<bool>,
    restored: Option<bool>,
}

impl Page {
    fn is_empty(&self) -> bool {
        self.frames.is_empty() && self.skipped == 0
    }
}

impl Relay {
    pub(crate) fn new(addresses: &str, key: &Key) -> Result<Self, Failure> {
        Ok(Self { roster: Roster::new(&Addresses::parse(addresses)?, key.room_token())? })
    }

    /// Whether a relay has ever answered. Until one has, a wrong address is the likelier fault, and
    /// retrying would only hide it.
    pub(crate) fn was_reached(&self) -> bool {
        self.roster.was_reached()
    }

    /// Posts a frame, given as JSON. Gives a cursor from before it, if the relay offers one.
    async fn post(&self, frame: &str) -> Result<Option<String>, RelayError> {
        self.post_with(frame, Vec::new()).await
    }

    async fn post_with(
        &self,
        frame: &str,
        query: Vec<(&'static str, String)>,
    ) -> Result<Option<String>, RelayError> {
        #[derive(Deserialize)]
        struct Receipt {
            after: Option<String>,
        }
        let request =
            Request { body: Some(frame), query, ..Request::new(Method::POST, "v1/frames") };
        Ok(self.roster.call_once::<Receipt>(&request).await?.after)
    }

    /// The frames after `cursor`. If there are none, waits up to `wait` for one.
    async fn frames(&self, cursor: Option<&str>, wait: Duration) -> Result<Page, RelayError> {
        self.page(cursor, None, PAGE_FRAMES, wait).await
    }

    /// With an anchor, it holds long frames that have passed the retention too.
    async fn page(
        &self,
        cursor: Option<&str>,
        anchor: Option<&str>,
        limit: usize,
        wait: Duration,
    ) -> Result<Page, RelayError> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Entry {
            Frame(Frame),
            Other(IgnoredAny),
        }
        #[derive(Deserialize)]
        struct Reply {
            frames: Vec<Entry>,
            cursor: String,
            #[serde(flatten)]
            account: Account,
        }
        let mut query = vec![("limit", limit.to_string()), ("wait", wait.as_secs().to_string())];
        query.extend(cursor.map(|cursor| ("after", cursor.to_owned())));
        query.extend(anchor.map(|anchor| ("anchor", anchor.to_owned())));
        let request = Request { query, wait, ..Request::new(Method::GET, "v1/frames") };
        let reply: Reply = if wait.is_zero() {
            self.roster.call(&request).await?
        } else {
            self.roster.call_once(&request).await?
        };

        let (entries, mut frames) = (reply.frames.len(), Vec::new());
        if entries > limit || entries > 0 && cursor == Some(&reply.cursor) {
            let cause =
                "the relay ignores the cursor or the limit; check what stands between you and it";
            return Err(RelayError::Refused(cause.to_owned()));
        }
        for entry in reply.frames {
            if let Entry::Frame(frame) = entry {
                frames.push(frame);
            }
        }
        Ok(Page {
            skipped: entries - frames.len(),
            frames,
            cursor: reply.cursor,
            account: reply.account,
        })
    }

    /// The room's channel, after replacing it if `new` is given.
    pub(crate) async fn channel(&self, new: Option<Channel>) -> Result<Channel, RelayError> {
        let body =
            new.map(|channel| serde_json::to_string(&channel).expect("a channel is four numbers"));
        let method = if new.is_some() { Method::PUT } else { Method::GET };
        let request = Request { body: body.as_deref(), ..Request::new(method, "v1/channel") };
        self.roster.call(&request).await
    }
}
