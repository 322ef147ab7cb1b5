//! Reading a room, and following it through outages.

mod decoding;

use std::{sync::Arc, time::Duration};

use tamlink_core::{Event, Inbox};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, sleep_until, timeout},
};

pub(super) use self::decoding::off_thread;
use self::decoding::{Decoded, Decoding};
use super::{Page, Relay, RelayError, backoff::Backoff};

/// How long the relay may hold a request open. A silent relay is noticed soon after.
const WAIT: Duration = Duration::from_secs(8);
/// The least time between two requests that find nothing, should a relay not wait.
const POLL: Duration = Duration::from_millis(250);
/// How long a message's dear searches wait for a further copy: a few of a sender's round trips.
const LINGER: Duration = Duration::from_millis(200);
/// The same while stored frames are read, where the next page may well hold one.
const LINGER_IN_HISTORY: Duration = Duration::from_secs(2);

pub(crate) struct Listener {
    relay: Arc<Relay>,
    decoding: Decoding,
    cursor: Option<String>,
}

/// What some pages of frames brought, or a slow frame of an earlier page.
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
        Self { relay, decoding: Decoding::new(inbox), cursor }
    }

    /// The next stored frames, or `None` at the end of the room once every frame is decoded.
    pub(crate) async fn next(&mut self) -> Result<Option<Heard>, RelayError> {
        loop {
            let page = self.relay.frames(self.cursor.as_deref(), Duration::ZERO).await?;
            let at_end = page.is_empty();
            self.decoding.linger = if at_end { Duration::ZERO } else { LINGER_IN_HISTORY };
            let heard = self.hear(page).await;
            if heard.is_some() || !self.decoding.is_busy() {
                return Ok(heard);
            }
            // New frames need not wait for a slow one.
            if at_end && let Ok(decoded) = timeout(POLL, self.decoding.later()).await {
                return Ok(Some(self.heard(decoded)));
            }
        }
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
        self.decoding.linger = LINGER;
        loop {
            let fetched = tokio::select! {
                fetched = fetch(&self.relay, self.cursor.as_deref(), outage.as_mut()) => fetched,
                decoded = self.decoding.later() => {
                    signals.send(Signal::Heard(self.heard(decoded))).await?;
                    continue;
                }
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

    async fn hear(&mut self, page: Page) -> Option<Heard> {
        self.cursor = Some(page.cursor.clone());
        if page.is_empty() {
            return None;
        }
        let decoded = self.decoding.take(page).await?;
        Some(self.heard(decoded))
    }

    fn heard(&self, Decoded { events, serials, skipped }: Decoded) -> Heard {
        let cursor = self.cursor.clone().unwrap_or_else(|| "0".to_owned());
        Heard { events, serials, skipped, cursor }
    }
}

/// During an outage it does not let the relay wait, so that its return is seen at once.
async fn fetch(
    relay: &Relay,
    cursor: Option<&str>,
    outage: Option<&mut Backoff>,
) -> Result<Page, RelayError> {
    if let Some(backoff) = outage {
        backoff.wait().await;
        return relay.frames(cursor, Duration::ZERO).await;
    }
    let earliest_next = Instant::now() + POLL;
    let page = relay.frames(cursor, WAIT).await?;
    if page.is_empty() {
        sleep_until(earliest_next).await;
    }
    Ok(page)
}
