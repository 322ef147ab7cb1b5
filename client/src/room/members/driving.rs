//! One step between a room file and the relay: a page read, or a copy posted.

use std::time::Duration;

use tamlink_core::wire::Frame;
use tamlink_members::{Page, Ticket};
use tokio::{
    task::block_in_place,
    time::{Instant, sleep, timeout},
};

use super::Member;
use crate::{failure::Failure, link::Delivery, relay::RelayError, sender};

/// The least time between two questions about old commits.
const CHECK_PAUSE: Duration = Duration::from_secs(2);
/// The pause before what has had all its copies, or was refused, is tried again.
const REST: Duration = Duration::from_secs(60);
/// How often a driver that waits looks at its file.
const GLANCE: Duration = Duration::from_secs(1);

/// What a step did.
pub(crate) enum Progress {
    /// A page was taken. With the copies so far of its last parcel.
    Heard(Option<Vec<Frame>>),
    /// The room has been read to its end, and this copy of this was posted.
    Posted(Ticket, usize),
    /// This has had all its copies, and has not counted.
    Spent(Ticket, Delivery),
    /// The relay has no space for this, and says so in these words.
    NoSpace(Ticket, String),
    /// The relay has just gone away, for this cause. The next steps wait for it.
    Waiting(String),
    /// The room has been read to its end, and there is nothing to post.
    Idle,
}

/// The copies of one parcel that this driver has posted.
pub(super) struct Flight {
    ticket: Ticket,
    last: Frame,
    sent: usize,
    /// Of those that it has read back: how many, and their right, wrong and all symbols.
    stored: usize,
    symbols: [usize; 3],
}

enum Fault {
    Relay(RelayError),
    Other(Failure),
}

impl Member {
    /// Fails once the relay has stayed away for too long.
    pub(crate) async fn advance(&mut self) -> Result<Progress, Failure> {
        loop {
            match self.step().await {
                Ok(progress) => return Ok(progress),
                Err(Fault::Other(failure)) => return Err(failure),
                Err(Fault::Relay(error)) => {
                    if let Some(cause) = self.log.ride_out(error).await? {
                        return Ok(Progress::Waiting(cause));
                    }
                }
            }
        }
    }

    /// Resolves when there may be something to do, within some seconds. Cancel-safe.
    pub(crate) async fn doze(&self) {
        let before = self.summary().ok();
        let receipt = before.as_ref().and_then(|it| it.receipt_due_in);
        let receipt = receipt.filter(|wait| !wait.is_zero()).unwrap_or(Duration::MAX);
        // The file may be replaced meanwhile, and its oldest entries may pass `keep`.
        let file_changes = async {
            let first_kept = before.map(|it| it.first_kept);
            loop {
                sleep(GLANCE).await;
                if self.summary().ok().map(|it| it.first_kept) != first_kept {
                    return;
                }
            }
        };
        tokio::select! {
            _ = timeout(receipt, self.log.wait_past(self.end.as_deref())) => {}
            () = file_changes => {}
        }
    }

    /// Gives what has had all its copies another try.
    pub(crate) fn take_heart(&mut self) {
        self.spent.clear();
        self.rested = Instant::now();
    }

    /// The same, once in a while, for a driver that goes on for long.
    pub(crate) fn take_heart_if_rested(&mut self) {
        if self.rested.elapsed() > REST {
            self.take_heart();
        }
    }

    /// Reads the room to its end and posts nothing, as far as the relay and the file allow.
    pub(crate) async fn listen_in(&mut self) {
        while matches!(self.read().await, Ok(Some(Progress::Heard(_)))) {}
    }

    async fn step(&mut self) -> Result<Progress, Fault> {
        if let Some(progress) = self.read().await? {
            return Ok(progress);
        }
        self.check_commits().await?;
        self.post().await
    }

    /// Takes one page. `None` if that was the room's end.
    async fn read(&mut self) -> Result<Option<Progress>, Fault> {
        let (Some(after), anchor) =
            self.file.with(|room, _| Ok((room.cursor()?, room.anchor()?)))?
        else {
            self.end = None;
            self.file.with(tamlink_members::Room::erase_expired)?;
            return Ok(Some(Progress::Idle));
        };
        let (page, forgotten, remarks) = self.log.read(&after, &anchor).await?;
        self.flight.iter_mut().for_each(|flight| flight.measure(&page.frames));
        let page = Page { after: &after, forgotten, frames: &page.frames, cursor: &page.cursor };
        let latest = self.file.with(|room, now| room.take_with(&page, &remarks, now))?;
        if page.cursor != after {
            return Ok(Some(Progress::Heard(latest)));
        }
        self.end = Some(after);
        Ok(None)
    }

    async fn check_commits(&mut self) -> Result<(), Fault> {
        if self.checked.is_some_and(|last| last.elapsed() < CHECK_PAUSE) {
            return Ok(());
        }
        while let Some(cursor) = self.file.with(|room, _| room.cursor_to_check())? {
            let is_held = self.log.holds(&cursor).await?;
            self.file.with(|room, now| room.checked(&cursor, is_held, now))?;
            self.checked = Some(Instant::now());
            if is_held {
                break;
            }
        }
        Ok(())
    }

    async fn post(&mut self) -> Result<Progress, Fault> {
        let Some(post) = self.file.with(|room, now| room.next_post(&self.spent, now))? else {
            self.log.is_back();
            return Ok(Progress::Idle);
        };
        let (ticket, mut noise) = (post.ticket(), sender::fresh_rng()?);
        let frame = block_in_place(|| post.frame(&self.codec, self.t_enc, &mut noise));
        // One that was encrypted again starts afresh.
        self.flight.take_if(|flight| flight.ticket != ticket || flight.last.id() != frame.id());
        let first = || Flight { ticket, last: frame.clone(), sent: 0, stored: 0, symbols: [0; 3] };
        let flight = self.flight.get_or_insert_with(first);
        if flight.sent >= self.max_copies.into() {
            let delivery = flight.delivery();
            self.flight = None;
            self.spent.push(ticket);
            return Ok(Progress::Spent(ticket, delivery));
        }
        let mut outcome = self.log.post(&frame, post.is_long()).await;
        if matches!(outcome, Err(RelayError::Full(_))) && post.is_urgent() && !post.is_long() {
            outcome = self.log.post(&frame, true).await;
        }
        if let Err(RelayError::Full(cause)) = outcome {
            self.spent.push(ticket);
            return Ok(Progress::NoSpace(ticket, cause));
        }
        outcome?;
        (flight.last, flight.sent) = (frame, flight.sent + 1);
        Ok(Progress::Posted(ticket, flight.sent))
    }
}

impl Flight {
    /// Whether a copy of this has reached the relay.
    pub(super) fn has_posted(&self, ticket: Ticket) -> bool {
        self.ticket == ticket && self.sent > 0
    }

    fn measure(&mut self, frames: &[Frame]) {
        for copy in frames.iter().filter(|frame| frame.id() == self.last.id()) {
            let (right, wrong) = copy.compare(&self.last).unwrap_or_default();
            let [all_right, all_wrong, all] = self.symbols;
            self.symbols = [all_right + right, all_wrong + wrong, all + copy.symbols().len()];
            self.stored += 1;
        }
    }

    fn delivery(&self) -> Delivery {
        let [right, wrong, all] = self.symbols.map(|count| count as f32);
        let mut delivery = Delivery { sent: self.sent, stored: self.stored, ..Delivery::default() };
        delivery.noise.flip = wrong / (right + wrong).max(1.0);
        delivery.noise.erase = (all - right - wrong) / all.max(1.0);
        delivery
    }
}

impl From<RelayError> for Fault {
    fn from(error: RelayError) -> Self {
        Self::Relay(error)
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Other(failure)
    }
}
