//! Sending a frame until it reads back.
//!
//! The relay damages a frame once, so a sender who reads its own copies back sees what every
//! receiver will. No receiver has to answer, or even be online.

use std::{sync::Arc, time::Duration};

use tamlink_core::{Codec, Decoder, Event, Inbox, Noise, Status, wire::Frame};

use super::{Relay, RelayError, backoff::Backoff, listener};
use crate::console::wording;

/// How long a relay may stay away before messages are given up.
const OUTAGE_PATIENCE: Duration = Duration::from_secs(45);

pub(crate) const REMEDY: &str = "lower the noise, or raise --max-copies";

pub(crate) struct Courier {
    relay: Arc<Relay>,
    codec: Arc<Codec>,
    /// Shared by the messages that meet one outage, so that they do not each wait it out in turn.
    outage: Option<Backoff>,
}

/// What happens on the way.
pub(crate) enum Step<'a> {
    /// This copy, counted from 1, is about to go.
    Copy(usize),
    /// The relay has just gone away.
    Waiting(&'a RelayError),
}

/// How a message fared.
#[derive(Clone, Copy, Default)]
pub(crate) struct Delivery {
    pub(crate) readable: bool,
    pub(crate) sent: usize,
    pub(crate) stored: usize,
    pub(crate) noise: Noise,
}

impl Delivery {
    /// The copies used and the noise measured.
    pub(crate) fn summary(&self) -> String {
        let noise = match self.sent.saturating_sub(self.stored) {
            0 => self.noise.to_string(),
            _ if self.stored == 0 => "all dropped".to_owned(),
            dropped => format!("{}, {dropped} dropped", self.noise),
        };
        let copies = wording::copies(self.sent);
        if self.readable {
            format!("sent in {copies}; measured noise: {noise}")
        } else {
            format!("gave up after {copies}; measured noise: {noise}")
        }
    }
}

impl Courier {
    pub(crate) fn new(relay: Arc<Relay>, codec: Arc<Codec>) -> Self {
        Self { relay, codec, outage: None }
    }

    pub(crate) async fn deliver(
        &mut self,
        frame: &Frame,
        max_copies: u16,
        mut report: impl FnMut(Step),
    ) -> Result<Delivery, RelayError> {
        let json = serde_json::to_string(frame).expect("a frame has only plain fields");
        let relay = Arc::clone(&self.relay);
        let inbox = listener::shared(Inbox::new(Arc::clone(&self.codec), Decoder::Full));
        let (mut delivery, mut cursor) = (Delivery::default(), None);

        while !delivery.readable && delivery.sent < max_copies.into() {
            delivery.sent += 1;
            report(Step::Copy(delivery.sent));
            let before = self.persist(|| relay.post(&json), &mut report).await?;
            cursor = cursor.or(before);

            // Other people's frames may come first. Reaching the end means that ours was dropped.
            let ours: Vec<Frame> = loop {
                let read = || relay.frames(cursor.as_deref(), Duration::ZERO);
                let mut page = self.persist(read, &mut report).await?;
                let at_end = page.is_empty();
                cursor = Some(page.cursor);
                page.frames.retain(|stored| stored.id() == frame.id());
                if at_end || !page.frames.is_empty() {
                    break page.frames;
                }
            };
            delivery.stored += ours.len();
            for event in listener::decode(&inbox, ours).await.0 {
                if let Event::Read { reading, .. } = event {
                    delivery.readable |= reading.status == Status::Verified;
                    delivery.noise = reading.noise;
                }
            }
        }
        Ok(delivery)
    }

    /// Repeats a request through an outage. A post that is repeated is at worst one more copy.
    async fn persist<T, F: Future<Output = Result<T, RelayError>>>(
        &mut self,
        request: impl Fn() -> F,
        report: &mut impl FnMut(Step),
    ) -> Result<T, RelayError> {
        loop {
            let error = match request().await {
                Err(error) if error.may_pass() && self.relay.was_reached() => error,
                outcome => {
                    self.outage = None;
                    return outcome;
                }
            };
            let backoff = self.outage.get_or_insert_with(|| {
                report(Step::Waiting(&error));
                Backoff::start()
            });
            if backoff.outage() > OUTAGE_PATIENCE {
                return Err(error);
            }
            backoff.wait().await;
        }
    }

    /// Gives the next message the whole patience again, after a pause in which nothing was tried.
    pub(crate) fn forget_outage(&mut self) {
        self.outage = None;
    }
}
