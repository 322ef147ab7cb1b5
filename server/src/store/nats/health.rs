//! Whether a post could be stored. Only a write can tell: a server whose disk has filled goes on
//! answering reads, and leaves each write unanswered until it is restarted. So does, for some
//! seconds, a leader that has lost its followers.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use bytes::Bytes;
use tokio::time::sleep;

use super::{
    api::Api,
    entry::Place,
    setback::{RETRY_PAUSE, Setback},
    streams::{CHANNELS, FRAMES},
};
use crate::{limits::Quota, refusal::Refusal, room::Room};

pub(super) struct Health {
    api: Api,
    probe: Bytes,
    /// A write has gone unanswered, and no probe has cleared that up.
    doubted: AtomicBool,
    /// The last probe could read, but not write. So this is no election, and waiting will not help.
    jammed: AtomicBool,
    /// The last probe found too few servers to agree on a write.
    outvoted: AtomicBool,
}

impl Health {
    pub(super) fn new(api: Api, quota: &Quota) -> Self {
        let probe = vec![b' '; quota.probe_size()].into();
        Self { api, probe, doubted: false.into(), jammed: false.into(), outvoted: false.into() }
    }

    /// Refuses a post that could only wait in vain.
    pub(super) fn admit(&self) -> Result<(), Setback> {
        if self.jammed.load(Relaxed) { Err(Setback::Refused(Refusal::NotStoring)) } else { Ok(()) }
    }

    pub(super) fn doubt(&self) {
        self.doubted.store(true, Relaxed);
    }

    /// Probes for as long as there is doubt.
    pub(super) async fn settle_doubts(self: Arc<Self>) {
        loop {
            if self.doubted.load(Relaxed) {
                let _ = self.check().await;
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    pub(super) async fn check(self: &Arc<Self>) -> Result<(), Refusal> {
        // On a task of its own, so that a caller who hangs up leaves no probe in the stream.
        let health = self.clone();
        let verdict = tokio::spawn(async move { health.probe().await }).await;
        let verdict = verdict.map_err(|_| Refusal::Unavailable)?;

        let jammed = matches!(verdict, Err(Refusal::NotStoring));
        self.doubted.store(jammed, Relaxed);
        match (self.jammed.swap(jammed, Relaxed), jammed) {
            (false, true) => tracing::error!(
                "NATS answers reads but not writes; if its disk is full, make space and restart it"
            ),
            (true, false) if verdict.is_ok() => tracing::info!("NATS stores frames again"),
            _ => {}
        }
        let outvoted = matches!(verdict, Err(Refusal::NoQuorum));
        if !self.outvoted.swap(outvoted, Relaxed) && outvoted {
            tracing::error!(
                "too few NATS servers agree on a write; unless an election ends this, bring back \
                 those that are down or cut off, and leave the others running"
            );
        }
        verdict
    }

    /// Does what a post does, and deletes the frame again.
    async fn probe(&self) -> Result<(), Refusal> {
        let refusal = |setback| match setback {
            Setback::Refused(refusal) => refusal,
            Setback::Leaderless => Refusal::NoQuorum,
            other => {
                tracing::debug!("NATS failed a health check: {other}");
                Refusal::Unavailable
            }
        };
        let streams = tokio::try_join!(self.api.info(FRAMES), self.api.info(CHANNELS));
        // Where probes cannot be deleted, they would fill the stream.
        if streams.map_err(refusal)?.0.config.get("deny_delete") == Some(&true.into()) {
            return Ok(());
        }
        let place = Place { end: self.probe.len() as u64, ..Place::default() };
        let message = place.message(Room::PROBE, self.probe.clone(), None);
        let stored = match self.api.publish(message).await {
            // The server may have gone since it answered, and one with replicas waits for them.
            Err(Setback::Silent) => {
                let config = self.api.info(FRAMES).await.map_err(refusal)?.config;
                let is_alone = config.get("num_replicas").is_none_or(|replicas| replicas == 1);
                return Err(if is_alone { Refusal::NotStoring } else { Refusal::NoQuorum });
            }
            outcome => outcome.map_err(refusal)?,
        };
        if let Err(setback) = self.api.delete_frame(stored.sequence).await {
            tracing::warn!(
                "cannot delete a health check's frame, so it is left to expire: {setback}"
            );
        }
        Ok(())
    }
}
