//! One piece of work done for all who ask at about the same time.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use tokio::sync::Mutex;

/// Unlike a cache, it never gives an outcome from before the question: those who ask while a run
/// is under way share the next one.
pub(crate) struct Errand<T> {
    begun: AtomicU64,
    /// The number of the last run that ended, and its outcome.
    last: Mutex<Option<(u64, T)>>,
}

impl<T: Clone> Errand<T> {
    pub(crate) fn new() -> Self {
        Self { begun: AtomicU64::new(0), last: Mutex::new(None) }
    }

    /// Runs `work`, unless somebody else's run begins after this call.
    pub(crate) async fn share(&self, work: impl Future<Output = T>) -> T {
        let too_early = self.begun.load(SeqCst);
        let mut last = self.last.lock().await;
        if let Some((_, outcome)) = last.as_ref().filter(|(run, _)| *run > too_early) {
            return outcome.clone();
        }
        let run = self.begun.fetch_add(1, SeqCst) + 1;
        last.insert((run, work.await)).1.clone()
    }
}

#[cfg(test)]
mod tests {
    use tokio::task::yield_now;

    use super::*;

    #[tokio::test]
    async fn latecomers_share_the_next_run_and_not_the_one_under_way() {
        let errand = Errand::new();
        let ask = |number| {
            errand.share(async move {
                yield_now().await;
                number
            })
        };
        assert_eq!(tokio::join!(biased; ask(1), ask(2), ask(3), ask(4)), (1, 2, 2, 2));
        assert_eq!(ask(5).await, 5);
    }
}
