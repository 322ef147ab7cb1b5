//! Reading a room, and following it through outages.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tamlink_core::{Event, Inbox, wire::Frame};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, sleep_until},
};

use super::{Page, Relay, RelayError, backoff::Backoff};

/// How long the relay may hold a request open. A silent relay is noticed soon after.
const WAIT: Duration = Duration::from_secs(8);
/// The least time between two requests that find nothing, should a relay not wait.
const POLL: Duration = Duration::from_millis(250);

pub(crate) struct Listener {
    relay: Arc<Relay>,
    inbox: Arc<Mutex<Inbox>>,
    cursor: Option<String>,
}

/// What one page of frames brought.
pub(crate) struct Heard {
    pub(crate) events: Vec<Event>,
    /// Each frame's id, with the serial of its message.
    pub(crate) serials: Vec<(String, u64)>,
    pub(crate) skipped: usize,
    pub(crate) cursor: String,
}

/// What a [`Listener::follow`] reports.
pub(crate) enum Signal {
    Heard(Heard),
    Lost(RelayError),
    Back,
}

/// A room that is being followed. `signals` ends once `stop` is used and the room is read out.
pub(crate) struct Following {
    pub(crate) signals: mpsc::Receiver<Signal>,
    pub(crate) stop: Option<oneshot::Sender<()>>,
}

impl Listener {
    pub(crate) fn new(relay: Arc<Relay>, inbox: Inbox, cursor: Option<String>) -> Self {
        Self { relay, inbox: shared(inbox), cursor }
    }

    /// The next stored frames, or `None` at the end of the room.
    pub(crate) async fn next(&mut self) -> Result<Option<Heard>, RelayError> {
        let page = self.relay.frames(self.cursor.as_deref(), Duration::ZERO).await?;
        Ok(self.hear(page).await)
    }

    /// Reads on for ever, on a task of its own.
    pub(crate) fn follow(self) -> Following {
        let ((sender, signals), (stop, stopped)) = (mpsc::channel(4), oneshot::channel());
        tokio::spawn(self.run(sender, stopped));
        Following { signals, stop: Some(stop) }
    }

    async fn run(
        mut self,
        signals: mpsc::Sender<Signal>,
        mut stopped: oneshot::Receiver<()>,
    ) -> Result<(), mpsc::error::SendError<Signal>> {
        let mut outage: Option<Backoff> = None;
        loop {
            let fetched = tokio::select! {
                fetched = self.fetch(outage.as_mut()) => fetched,
                _ = &mut stopped => break,
            };
            match fetched {
                Ok(page) => {
                    if outage.take().is_some() {
                        signals.send(Signal::Back).await?;
                    }
                    if let Some(heard) = self.hear(page).await {
                        signals.send(Signal::Heard(heard)).await?;
                    }
                }
                Err(error) => {
                    // The relay no longer knows the cursor. The inbox will recognise what it has seen.
                    if matches!(error, RelayError::BadRequest(_)) {
                        self.cursor = None;
                    }
                    if outage.is_none() {
                        outage = Some(Backoff::start());
                        signals.send(Signal::Lost(error)).await?;
                    }
                }
            }
        }
        while let Ok(Some(heard)) = self.next().await {
            signals.send(Signal::Heard(heard)).await?;
        }
        Ok(())
    }

    /// During an outage it does not let the relay wait, so that its return is seen at once.
    async fn fetch(&self, outage: Option<&mut Backoff>) -> Result<Page, RelayError> {
        if let Some(backoff) = outage {
            backoff.wait().await;
            return self.relay.frames(self.cursor.as_deref(), Duration::ZERO).await;
        }
        let earliest_next = Instant::now() + POLL;
        let page = self.relay.frames(self.cursor.as_deref(), WAIT).await?;
        if page.is_empty() {
            sleep_until(earliest_next).await;
        }
        Ok(page)
    }

    async fn hear(&mut self, page: Page) -> Option<Heard> {
        self.cursor = Some(page.cursor.clone());
        if page.is_empty() {
            return None;
        }
        let (events, serials) = decode(&self.inbox, page.frames).await;
        Some(Heard { events, serials, skipped: page.skipped, cursor: page.cursor })
    }
}

pub(super) fn shared(inbox: Inbox) -> Arc<Mutex<Inbox>> {
    Arc::new(Mutex::new(inbox))
}

/// Decodes off the async threads. Gives the events, and each frame's id with its message's serial.
pub(super) async fn decode(
    inbox: &Arc<Mutex<Inbox>>,
    frames: Vec<Frame>,
) -> (Vec<Event>, Vec<(String, u64)>) {
    let inbox = Arc::clone(inbox);
    let work = move || {
        let mut inbox = inbox.lock().expect("decoding does not panic");
        let events = inbox.receive(&frames);
        let serial = |frame: &Frame| Some((frame.id().to_owned(), inbox.serial_of(frame)?));
        (events, frames.iter().filter_map(serial).collect())
    };
    match tokio::task::spawn_blocking(work).await {
        Ok(decoded) => decoded,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        Err(_) => std::future::pending().await, // the runtime is shutting down
    }
}
