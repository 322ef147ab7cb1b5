//! The stream of frames as this relay last saw it, which is at most about a second ago.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant, SystemTime},
};

use super::{
    api::{Api, State, StreamInfo},
    setback::Setback,
    streams::FRAMES,
    terms::Terms,
};
use crate::errand::Errand;

pub(super) struct Lookout {
    api: Api,
    errand: Errand<Result<Arc<Look>, Setback>>,
    latest: Mutex<Arc<Look>>,
}

impl Lookout {
    pub(super) fn new(api: Api, info: StreamInfo) -> Self {
        Self { api, errand: Errand::new(), latest: Mutex::new(Arc::new(info.into())) }
    }

    pub(super) fn latest(&self) -> Arc<Look> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) async fn refresh(&self) -> Result<Arc<Look>, Setback> {
        let look = async {
            let look = Arc::new(Look::from(self.api.info(FRAMES).await?));
            *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = look.clone();
            Ok(look)
        };
        self.errand.share(look).await
    }
}

/// Times count from the Unix epoch by the server's clock, so a relay's own clock ages nothing.
pub(super) struct Look {
    pub(super) terms: Terms,
    pub(super) may_delete: bool,
    pub(super) created: String,
    pub(super) state: State,
    time: Duration,
    taken: Instant,
}

impl From<StreamInfo> for Look {
    fn from(StreamInfo { config, created, state, ts, .. }: StreamInfo) -> Self {
        let config = config.into();
        Self {
            terms: Terms::read(&config),
            may_delete: config["deny_delete"] != true,
            created,
            state,
            time: unix_time(&ts).or(SystemTime::UNIX_EPOCH.elapsed().ok()).unwrap_or_default(),
            taken: Instant::now(),
        }
    }
}

impl Look {
    pub(super) fn now(&self) -> Duration {
        self.time + self.taken.elapsed()
    }

    /// Whether the frame with this number, which was stored at this time, has passed the retention.
    pub(super) fn is_old(&self, sequence: u64, stored_at: Duration) -> bool {
        self.terms.retention(sequence).is_some_and(|retention| stored_at + retention <= self.now())
    }

    /// When the oldest frame was stored.
    pub(super) fn first_stored_at(&self) -> Option<Duration> {
        unix_time(&self.state.first_ts).filter(|_| self.state.messages > 0)
    }

    /// Whether the stream was deleted, or restored from a snapshot, since the `earlier` look.
    pub(super) fn replaces(&self, earlier: &Self) -> bool {
        self.created != earlier.created || self.state.last_seq < earlier.state.last_seq
    }
}

fn unix_time(text: &str) -> Option<Duration> {
    humantime::parse_rfc3339(text).ok()?.duration_since(SystemTime::UNIX_EPOCH).ok()
}
