//! Hearing of the frames that any relay stores.
//!
//! The server sends a notice for each frame, but at most once: a reconnection or a change of
//! leader can lose some. A gap in their numbers, or a stream that is ahead of them, shows such a
//! loss, and then every waiting reader looks for itself.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use async_nats::{Subscriber, header::NATS_SEQUENCE};
use futures_util::StreamExt;

use super::{
    api::Api,
    entry::Place,
    heads::Heads,
    lookout::Lookout,
    streams::{self, NOTICES},
};
use crate::{arrivals::Arrivals, store::OpenError};

const AUDIT_INTERVAL: Duration = Duration::from_secs(1);

/// Gives the task that passes the news on to `heads` and `arrivals`, and keeps `lookout` fresh.
pub(super) async fn start(
    api: &Api,
    lookout: Arc<Lookout>,
    heads: Arc<Heads>,
    arrivals: Arc<Arrivals>,
) -> Result<impl Future<Output = ()> + use<>, OpenError> {
    let notices = api.subscribe(NOTICES).await?;
    Ok(async move {
        let news = News { heard: AtomicU64::new(0), lookout, heads, arrivals };
        tokio::join!(news.listen(notices), news.audit());
    })
}

struct News {
    /// Readers have been told of every frame up to this one.
    heard: AtomicU64,
    lookout: Arc<Lookout>,
    heads: Arc<Heads>,
    arrivals: Arc<Arrivals>,
}

impl News {
    async fn listen(&self, mut notices: Subscriber) {
        while let Some(notice) = notices.next().await {
            let Some(headers) = &notice.headers else { continue };
            let sequence = headers.get(NATS_SEQUENCE).and_then(|value| value.as_str().parse().ok());
            let (Some(sequence), Some(room)) = (sequence, streams::room_of(&notice.subject)) else {
                continue;
            };
            if let Some(place) = Place::read(sequence, self.lookout.latest().now(), headers) {
                self.heads.advance(room, place);
            }
            if self.heard.swap(sequence, Relaxed).checked_add(1) == Some(sequence) {
                self.arrivals.announce(room);
            } else {
                self.arrivals.announce_everywhere();
            }
        }
    }

    async fn audit(&self) {
        let mut last = self.lookout.latest();
        loop {
            if let Ok(look) = self.lookout.refresh().await {
                if look.replaces(&last) || look.terms.generation != last.terms.generation {
                    self.heads.forget();
                    self.heard.store(0, Relaxed);
                    self.arrivals.announce_everywhere();
                }
                last = look;
            }
            let stored = last.state.last_seq;
            // Notices that were merely on their way arrive meanwhile.
            tokio::time::sleep(AUDIT_INTERVAL).await;
            if self.heard.fetch_max(stored, Relaxed) < stored {
                self.arrivals.announce_everywhere();
            }
        }
    }
}
