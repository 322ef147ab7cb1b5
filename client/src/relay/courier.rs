//! Sending a frame until it reads back.
//!
//! The relay damages a frame once, so a sender who reads its own copies back sees what every
//! receiver will. No receiver has to answer, or even be online. It goes on until a quick search
//! reads their sum: to stop at the first sum that can be read at all would leave every reader the
//! dearest case.

mod echo;

use std::{sync::Arc, time::Duration};

use tamlink_core::{Codec, wire::Frame};

use self::echo::Echo;
use super::{Relay, RelayError, backoff::Backoff};
use crate::link::{Delivery, Step};

pub(crate) struct Courier {
    relay: Arc<Relay>,
    codec: Arc<Codec>,
    /// Shared by the messages that meet one outage, so that they do not each wait it out in turn.
    outage: Option<Backoff>,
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
        let mut echo = Echo::new(Arc::clone(&self.codec), frame);
        let (mut sent, mut cursor) = (0, None);

        while !echo.is_verified && sent < max_copies.into() {
            sent += 1;
            report(Step::Copy(sent));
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
            echo.take(ours).await;
        }
        echo.finish().await;
        Ok(Delivery {
            readable: echo.is_verified,
            sent,
            stored: echo.copies,
            noise: echo.noise,
            air_time: None,
        })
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
                report(Step::Waiting(error.to_string()));
                Backoff::start()
            });
            if backoff.is_too_long() {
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
