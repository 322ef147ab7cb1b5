//! A room on a relay, over HTTP. `courier` sends through it, and `listener` receives.

mod address;
mod backoff;
pub(crate) mod courier;
pub(crate) mod listener;
mod transport;

use std::{
    fmt,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use reqwest::Method;
use serde::{Deserialize, de::DeserializeOwned, de::IgnoredAny};
use tamlink_core::{
    Key,
    wire::{Channel, Frame, RoomToken},
};

use self::transport::{Endpoint, Request};
use crate::failure::Failure;

/// How long one request may spend obeying `Retry-After`.
const THROTTLE_PATIENCE: Duration = Duration::from_secs(120);
/// Frames asked for at a time: enough for all cores, and few enough to show history as it loads.
const PAGE_FRAMES: usize = 256;

/// One or more relays that share a store. Requests go to the one that last answered.
pub(crate) struct Relay {
    endpoints: Vec<Endpoint>,
    current: AtomicUsize,
    reached: AtomicBool,
    token: RoomToken,
}

/// Each text is one line with the cause and the remedy.
#[derive(Debug)]
pub(crate) enum RelayError {
    /// It may work later.
    Unreachable(String),
    /// The relay is there, but its store is not, as during a cluster's election.
    Unavailable(String),
    /// The relay says that the request itself is wrong.
    BadRequest(String),
    /// The relay will not do it.
    Refused(String),
    /// The relay asks to be left alone for a while.
    Throttled(Duration, String),
}

pub(crate) struct Page {
    pub(crate) frames: Vec<Frame>,
    /// Entries that were no frames of a format that this program reads.
    pub(crate) skipped: usize,
    pub(crate) cursor: String,
}

impl Page {
    fn is_empty(&self) -> bool {
        self.frames.is_empty() && self.skipped == 0
    }
}

impl Relay {
    pub(crate) fn new(addresses: &str, key: &Key) -> Result<Self, Failure> {
        let endpoints = addresses.split(',').map(|address| Endpoint::new(address::parse(address)?));
        let endpoints = endpoints.collect::<Result<_, _>>()?;
        Ok(Self { endpoints, current: 0.into(), reached: false.into(), token: key.room_token() })
    }

    /// Whether a relay has ever answered. Until one has, a wrong address is the likelier fault, and
    /// retrying would only hide it.
    pub(crate) fn was_reached(&self) -> bool {
        self.reached.load(Relaxed)
    }

    /// Posts a frame, given as JSON. Gives a cursor from before it, if the relay offers one.
    async fn post(&self, frame: &str) -> Result<Option<String>, RelayError> {
        #[derive(Deserialize)]
        struct Receipt {
            after: Option<String>,
        }
        let request = Request { body: Some(frame), ..Request::new(Method::POST, "v1/frames") };
        Ok(self.call::<Receipt>(&request).await?.after)
    }

    /// The frames after `cursor`. If there are none, waits up to `wait` for one.
    async fn frames(&self, cursor: Option<&str>, wait: Duration) -> Result<Page, RelayError> {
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
        }
        let mut query =
            vec![("limit", PAGE_FRAMES.to_string()), ("wait", wait.as_secs().to_string())];
        query.extend(cursor.map(|cursor| ("after", cursor.to_owned())));
        let reply: Reply =
            self.call(&Request { query, wait, ..Request::new(Method::GET, "v1/frames") }).await?;

        let (entries, mut frames) = (reply.frames.len(), Vec::new());
        if entries > PAGE_FRAMES || entries > 0 && cursor == Some(&reply.cursor) {
            let cause =
                "the relay ignores the cursor or the limit; check what stands between you and it";
            return Err(RelayError::Refused(cause.to_owned()));
        }
        for entry in reply.frames {
            if let Entry::Frame(frame) = entry {
                frames.push(frame);
            }
        }
        Ok(Page { skipped: entries - frames.len(), frames, cursor: reply.cursor })
    }

    /// The room's channel, after replacing it if `new` is given.
    pub(crate) async fn channel(&self, new: Option<Channel>) -> Result<Channel, RelayError> {
        let body =
            new.map(|channel| serde_json::to_string(&channel).expect("a channel is four numbers"));
        let method = if new.is_some() { Method::PUT } else { Method::GET };
        self.call(&Request { body: body.as_deref(), ..Request::new(method, "v1/channel") }).await
    }

    /// Tries each relay once, and waits for as long as a busy one asks.
    async fn call<T: DeserializeOwned>(&self, request: &Request<'_>) -> Result<T, RelayError> {
        let (began, mut failed) = (Instant::now(), 0);
        let mut index = self.current.load(Relaxed);
        loop {
            let outcome = self.endpoints[index].call(request, &self.token).await;
            self.reached
                .fetch_or(matches!(outcome, Ok(_) | Err(RelayError::Unavailable(_))), Relaxed);
            match outcome {
                Ok(reply) => {
                    self.current.store(index, Relaxed);
                    return Ok(reply);
                }
                Err(RelayError::Throttled(pause, _))
                    if began.elapsed() + pause <= THROTTLE_PATIENCE =>
                {
                    tokio::time::sleep(pause).await;
                }
                Err(error) if error.may_pass() && failed + 1 < self.endpoints.len() => {
                    failed += 1;
                    index = (index + 1) % self.endpoints.len();
                }
                Err(error) => return Err(error),
            }
        }
    }
}

impl RelayError {
    fn may_pass(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::Unavailable(_))
    }
}

impl fmt::Display for RelayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unreachable(text)
        | Self::Unavailable(text)
        | Self::BadRequest(text)
        | Self::Refused(text)
        | Self::Throttled(_, text)) = self;
        f.write_str(text)
    }
}

impl From<RelayError> for Failure {
    fn from(error: RelayError) -> Self {
        match error {
            RelayError::BadRequest(text) => Self::Input(text),
            other => Self::Delivery(other.to_string()),
        }
    }
}
