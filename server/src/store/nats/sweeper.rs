//! Removing the short frames that the server would keep for too long: those that were stored with no
//! TTL by an earlier relay, or under a longer retention. Readers no longer see them in any case.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::Mutex,
    time::{Instant, sleep},
};

use super::{
    api::Api,
    entry,
    lookout::{Look, Lookout},
    setback::Setback,
    streams::{ALL_FRAMES, FRAMES},
};
use crate::{errand::Errand, store::Keep};

const INTERVAL: Duration = Duration::from_secs(1);
/// Time for the server to remove a frame by its TTL, which is cheaper.
const GRACE: Duration = Duration::from_secs(3);
/// A post may be waiting for the pass to end.
const PASS_TIME: Duration = Duration::from_secs(1);

pub(super) struct Sweeper {
    api: Api,
    lookout: Arc<Lookout>,
    progress: Mutex<Progress>,
    hurried: Errand<()>,
}

struct Progress {
    look: Arc<Look>,
    /// All the frames before this sequence number are long.
    next: u64,
    /// No frame from `next` on was stored before this.
    stored_at: Duration,
}

impl Sweeper {
    pub(super) fn new(api: Api, lookout: Arc<Lookout>) -> Self {
        let progress = Progress { look: lookout.latest(), next: 1, stored_at: Duration::ZERO };
        Self { api, lookout, progress: Mutex::new(progress), hurried: Errand::new() }
    }

    pub(super) async fn run(self: Arc<Self>) {
        loop {
            if !self.pass(GRACE).await {
                sleep(INTERVAL).await;
            }
        }
    }

    /// Removes what is due now, so that frames which nobody can see stand in no post's way.
    pub(super) async fn hurry(&self) {
        let work = async {
            if self.lookout.refresh().await.is_ok() {
                self.pass(Duration::ZERO).await;
            }
        };
        self.hurried.share(work).await;
    }

    /// Says whether there is more to do.
    async fn pass(&self, grace: Duration) -> bool {
        self.try_pass(&mut *self.progress.lock().await, grace).await.unwrap_or_else(|setback| {
            tracing::debug!("cannot remove expired frames for now: {setback}");
            false
        })
    }

    async fn try_pass(&self, progress: &mut Progress, grace: Duration) -> Result<bool, Setback> {
        let (look, deadline) = (self.lookout.latest(), Instant::now() + PASS_TIME);
        if look.replaces(&progress.look) {
            (progress.next, progress.stored_at) = (1, Duration::ZERO);
        }
        progress.look = look.clone();
        let Some(first) = look.first_stored_at().filter(|_| look.may_delete) else {
            return Ok(false);
        };
        progress.stored_at = progress.stored_at.max(first);

        let is_due = |sequence, stored_at| look.is_old(sequence, stored_at + grace);
        while progress.next <= look.state.last_seq && is_due(progress.next, progress.stored_at) {
            if Instant::now() >= deadline {
                return Ok(true);
            }
            let Some(message) = self.api.first_from(FRAMES, ALL_FRAMES, progress.next).await?
            else {
                progress.next = look.state.last_seq + 1;
                break;
            };
            (progress.next, progress.stored_at) = (message.sequence, entry::stored_at(&message));
            if is_due(progress.next, progress.stored_at) {
                if entry::keep(&message.headers) == Keep::Short {
                    self.api.delete_frame(message.sequence).await?;
                }
                progress.next += 1;
            }
        }
        Ok(false)
    }
}
