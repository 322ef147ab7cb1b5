//! Bringing a deleted stream back, unless an operator is restoring it, and its terms for long frames.
//!
//! NATS restores a snapshot only under a name that is free, and shows no stream until the end.

use std::time::Duration;

use futures_util::{FutureExt, StreamExt};
use tokio::time::{Instant, sleep};

use super::{
    api::Api,
    layout::{self, Layout},
    streams::FRAMES,
};
use crate::store::OpenError;

const LOOK_INTERVAL: Duration = Duration::from_secs(1);
/// Time for the command after the deletion to begin a restore. Requests are held for longer.
const GRACE: Duration = Duration::from_secs(3);
/// The server may not say when a restore is abandoned.
const LONGEST_RESTORE: Duration = Duration::from_secs(15 * 60);

/// Gives the task that watches `stream`.
pub(super) async fn start(
    api: Api,
    layout: Layout,
    stream: &'static str,
) -> Result<impl Future<Output = ()>, OpenError> {
    let layout = Layout { restored: false, ..layout };
    let mut advisories = api.subscribe(&format!("$JS.EVENT.ADVISORY.STREAM.*.{stream}")).await?;
    Ok(async move {
        // When to create the stream, if it is still missing then.
        let mut due = None;
        loop {
            sleep(LOOK_INTERVAL).await;
            let info = api.info(stream).await;
            due = due.filter(|_| info.is_err());
            while let Some(advisory) = advisories.next().now_or_never().flatten() {
                match advisory.subject.rsplit('.').nth(1) {
                    Some("RESTORE_CREATE") => {
                        tracing::info!("the stream {stream} is being restored; waiting for it");
                        due = Some(Instant::now() + LONGEST_RESTORE);
                    }
                    Some("RESTORE_COMPLETE") => due = None,
                    _ => {}
                }
            }

            let now = Instant::now();
            match info.map(|info| info.config.into()) {
                Err(setback)
                    if setback.is_missing_stream() && now >= *due.get_or_insert(now + GRACE) =>
                {
                    tracing::warn!("the stream {stream} is gone; creating it anew");
                }
                Ok(config) if stream == FRAMES && layout::is_outdated(&api, &config) => {
                    tracing::warn!(
                        "the stream {stream} is not set up for long frames, as after the start of \
                         an earlier relay; setting it up"
                    );
                }
                _ => continue,
            }
            if let Err(error) = layout.establish(&api, stream).await {
                tracing::error!("{error}");
            }
            due = None;
        }
    })
}
