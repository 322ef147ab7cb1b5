//! Decoding off the server's threads: a few jobs at a time, and none that nobody waits for.

use std::{num::NonZero, sync::Arc, thread};

use axum::http::StatusCode;
use tokio::sync::{Semaphore, oneshot};

use crate::refusal::Refusal;

/// How many requests may be running or waiting.
const ADMITTED: usize = 16;

pub(crate) struct Workers {
    admitted: Arc<Semaphore>,
    running: Arc<Semaphore>,
}

/// Tells a job whether its visitor has gone. A job calls it between decodings.
pub(crate) type Checkpoint<'a> = &'a dyn Fn() -> Result<(), Refusal>;

impl Workers {
    /// At least two, so that a sweep or an outdated decoding does not hold up the sliders.
    pub(crate) fn new() -> Self {
        Self::with(thread::available_parallelism().map_or(2, NonZero::get).clamp(2, 4), ADMITTED)
    }

    fn with(running: usize, admitted: usize) -> Self {
        let permits = |count| Arc::new(Semaphore::new(count));
        Self { admitted: permits(admitted), running: permits(running) }
    }

    /// If the future is dropped, as it is when a browser gives up its request, a job that waits
    /// never starts, and one that runs ends at its next checkpoint.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(Checkpoint) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let place = Arc::clone(&self.admitted).try_acquire_owned().map_err(|_| {
            let text = format!(
                "The server is busy: it takes {ADMITTED} requests at a time. Try again in a moment."
            );
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, text)
        })?;
        let turn = Arc::clone(&self.running).acquire_owned().await.expect("it is never closed");
        let (sender, answer) = oneshot::channel();
        tokio::task::spawn_blocking(move || {
            let checkpoint = || match sender.is_closed() {
                true => Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "The request was given up.")),
                false => Ok(()),
            };
            let outcome = checkpoint().and_then(|()| job(&checkpoint));
            drop((place, turn));
            drop(sender.send(outcome));
        });
        answer.await.map_err(|_| {
            let text = "The decoder failed on this message, which is a bug. Try another.";
            Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, text)
        })?
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::mpsc, time::Duration};

    use axum::response::IntoResponse;
    use tokio::time::timeout;

    use super::*;

    /// Polls a request once, which is enough to admit it and, if a worker is free, to start it.
    async fn begin<F: Future>(request: F) -> std::pin::Pin<Box<F>> {
        let mut request = Box::pin(request);
        assert!(timeout(Duration::ZERO, &mut request).await.is_err());
        request
    }

    #[tokio::test]
    async fn work_is_bounded_and_ends_with_its_request() {
        let workers = Workers::with(1, 2);
        let ((has_started, started), (release, released)) = (oneshot::channel(), mpsc::channel());
        let (report, reports) = mpsc::channel();
        let second_report = report.clone();
        let running = begin(workers.run(move |checkpoint| {
            has_started.send(checkpoint().is_ok()).unwrap();
            released.recv().unwrap();
            report.send(if checkpoint().is_ok() { "went on" } else { "stopped" }).unwrap();
            Ok(())
        }))
        .await;
        assert!(started.await.unwrap());
        let waiting = begin(workers.run(move |_| Ok(second_report.send("started")))).await;

        let refusal = workers.run(|_| Ok(())).await.unwrap_err();
        assert_eq!(refusal.into_response().status(), StatusCode::SERVICE_UNAVAILABLE);

        drop((waiting, running));
        release.send(()).unwrap();
        assert_eq!(workers.run(|_| Ok(7)).await.unwrap(), 7);
        assert_eq!(Vec::from_iter(reports), ["stopped"]);
    }
}
