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

use async_nats::{Subscriber, header::NATS_SEQUENCE, jetstream::Context};
use futures_util::StreamExt;
use tokio_util::task::AbortOnDropHandle;

use super::streams::{self, FRAMES, Layout, NOTICES};
use crate::{arrivals::Arrivals, store::OpenError};

const AUDIT_INTERVAL: Duration = Duration::from_secs(1);

pub(super) async fn follow(
    context: Context,
    layout: Layout,
    arrivals: Arc<Arrivals>,
) -> Result<AbortOnDropHandle<()>, OpenError> {
    let notices = context.client().subscribe(NOTICES).await.map_err(|error| {
        OpenError::Unreachable(format!("cannot subscribe to {NOTICES}: {error}; check NATS"))
    })?;
    Ok(AbortOnDropHandle::new(tokio::spawn(async move {
        // Readers have been told of every frame up to this one.
        let heard = AtomicU64::new(0);
        tokio::join!(listen(notices, &heard, &arrivals), audit(context, layout, &heard, &arrivals));
    })))
}

async fn listen(mut notices: Subscriber, heard: &AtomicU64, arrivals: &Arrivals) {
    while let Some(notice) = notices.next().await {
        let header = notice.headers.as_ref().and_then(|headers| headers.get(NATS_SEQUENCE));
        let Some(sequence) = header.and_then(|value| value.as_str().parse().ok()) else { continue };
        let is_next = heard.swap(sequence, Relaxed).checked_add(1) == Some(sequence);
        match streams::room_of(&notice.subject) {
            Some(room) if is_next => arrivals.announce(room),
            _ => arrivals.announce_everywhere(),
        }
    }
}

async fn audit(context: Context, layout: Layout, heard: &AtomicU64, arrivals: &Arrivals) {
    loop {
        let stored = match context.get_stream(FRAMES).await {
            Ok(stream) => stream.cached_info().state.last_sequence,
            Err(error) if streams::is_missing(&error) => {
                tracing::warn!("the stream {FRAMES} is gone; creating it anew");
                if let Err(error) = layout.establish(&context).await {
                    tracing::error!("{error}");
                }
                heard.store(0, Relaxed);
                arrivals.announce_everywhere();
                0
            }
            Err(_) => 0,
        };
        // Notices that were merely on their way arrive meanwhile.
        tokio::time::sleep(AUDIT_INTERVAL).await;
        if heard.fetch_max(stored, Relaxed) < stored {
            arrivals.announce_everywhere();
        }
    }
}
