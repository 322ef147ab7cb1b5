//! Seeing one text or change through, for a command that waits for it.

use std::time::Duration;

use tamlink_members::{Change, Fate, Room, Text, Ticket, What};
use tokio::time::{Instant, timeout_at};

use super::{Member, Progress};
use crate::{
    console::{self, wording},
    failure::Failure,
    link::{Delivery, REMEDY, Step},
};

/// How long a change waits for the answers to a roll call. A running chat gives one at once.
const ROLL_CALL: Duration = Duration::from_secs(6);

impl Member {
    /// Sends a text until it counts. One that does not is given up, and not sent later, unless the
    /// fault is the file's.
    pub(crate) async fn send(
        &mut self,
        text: &str,
        report: &mut (dyn FnMut(Step) + Send),
    ) -> Result<Delivery, Failure> {
        let ticket = self.file.with(|room, now| room.say(text, now))?;
        let stays_queued = |cause| Failure::Input(format!("{}: {cause}", wording::STAYS_QUEUED));
        let give_up = |room: &mut Room, now| {
            room.park(ticket, true, now)?;
            room.fate(ticket)
        };
        let mut delivery = match self.pursue(ticket, report).await {
            Ok(delivery) if delivery.readable => delivery,
            // Others may have read it already, and the next command will find that out.
            Err(failure @ Failure::Input(_)) => return Err(stays_queued(failure)),
            failed => match (self.file.with(give_up).map_err(stays_queued)?, failed) {
                // Another process has seen it through at the last moment.
                (Fate::Done, _) => Delivery::default(),
                (_, Err(failure))
                    if self.flight.as_ref().is_some_and(|it| it.has_posted(ticket)) =>
                {
                    return Err(Failure::Delivery(format!(
                        "{failure}; a copy did go out, so look at `tamlink recv` before you send it again"
                    )));
                }
                (_, failed) => return failed,
            },
        };
        if let Some(text) = self.warn_of_news(Some(ticket))? {
            delivery = self::delivery(&text, delivery.sent);
        }
        Ok(Delivery { readable: true, ..delivery })
    }

    /// Makes a change. With `force` it does not wait to hear that no commit was missed.
    pub(crate) async fn make(
        &mut self,
        change: Change,
        force: bool,
        report: &mut (dyn FnMut(Step) + Send),
    ) -> Result<(), Failure> {
        self.settle(report).await?;
        // What a full room has just refused may stand in the way, and its cause would be lost.
        self.take_heart();
        if force {
            self.file.with(Room::trust_epoch)?;
        }
        let ticket = self.file.with(|room, now| room.change(change, now))?;
        self.commit(ticket, report).await.map_err(|failure| match failure {
            Failure::Delivery(cause) if self.is_queued(ticket) => Failure::Delivery(format!(
                "the change is not made yet, and stays queued for your next command: {cause}"
            )),
            failure => failure,
        })?;
        self.tidy_up().await;
        Ok(())
    }

    pub(super) async fn commit(
        &mut self,
        ticket: Ticket,
        report: &mut (dyn FnMut(Step) + Send),
    ) -> Result<(), Failure> {
        match self.pursue(ticket, report).await? {
            delivery if delivery.readable => Ok(()),
            delivery => Err(Failure::Delivery(format!("{}; {REMEDY}", delivery.summary()))),
        }
    }

    /// Reads the room to its end, and posts all that is due.
    pub(crate) async fn settle(
        &mut self,
        report: &mut (dyn FnMut(Step) + Send),
    ) -> Result<(), Failure> {
        loop {
            match self.advance().await? {
                Progress::Idle => return Ok(()),
                Progress::Waiting(cause) => report(Step::Waiting(cause)),
                _ => {}
            }
        }
    }

    /// Posts what is still owed, such as a receipt, unless the relay has gone: a later command will.
    pub(crate) async fn tidy_up(&mut self) {
        while self
            .advance()
            .await
            .is_ok_and(|it| !matches!(it, Progress::Idle | Progress::Waiting(_)))
        {}
    }

    /// Reads the room, and fails unless a commit is safe by then, or within a roll call.
    pub(super) async fn await_quorum(&mut self) -> Result<(), Failure> {
        let mut deadline = None;
        loop {
            self.settle(&mut |_| {}).await?;
            let summary = self.summary()?;
            summary.obstacle.map_or(Ok(()), Err)?;
            if summary.awaited.is_none() {
                return Ok(());
            }
            self.await_answers(&mut deadline).await?;
        }
    }

    /// Says on standard error what the new entries warn of. Gives the text with this ticket.
    pub(crate) fn warn_of_news(&mut self, ticket: Option<Ticket>) -> Result<Option<Text>, Failure> {
        let mut found = None;
        loop {
            let entries = self.entries()?;
            if entries.is_empty() {
                return Ok(found);
            }
            for entry in entries {
                match entry.what {
                    What::Text(text) if ticket.is_some() && text.ticket == ticket => {
                        found = Some(text)
                    }
                    what @ (What::Skipped | What::Copied | What::Undelivered(_)) => {
                        console::note(&wording::event(&what, ""))
                    }
                    _ => {}
                }
            }
        }
    }

    async fn pursue(
        &mut self,
        ticket: Ticket,
        report: &mut (dyn FnMut(Step) + Send),
    ) -> Result<Delivery, Failure> {
        let (mut delivery, mut deadline, mut no_space) = (Delivery::default(), None, None);
        self.spent.retain(|spent| *spent != ticket);
        loop {
            match self.file.with(|room, _| room.fate(ticket))? {
                Fate::Done => return Ok(Delivery { readable: true, ..delivery }),
                Fate::Refused(refusal) => return Err(refusal.into()),
                _ => {}
            }
            match self.advance().await? {
                Progress::Posted(of, copy) if of == ticket => {
                    delivery.sent += 1;
                    report(Step::Copy(copy));
                }
                Progress::Spent(of, spent) if of == ticket => return Ok(spent),
                // It may be a commit that this one must follow.
                Progress::Spent(_, spent) => delivery.noise = spent.noise,
                Progress::NoSpace(_, cause) => no_space = Some(cause),
                Progress::Waiting(cause) => report(Step::Waiting(cause)),
                Progress::Idle => match self.file.with(|room, _| room.fate(ticket))? {
                    Fate::Awaiting(_) => self.await_answers(&mut deadline).await?,
                    Fate::Pending if let Some(cause) = no_space => {
                        return Err(Failure::Delivery(cause));
                    }
                    Fate::Pending => {
                        let sent = self.max_copies.into();
                        return Ok(Delivery { sent, stored: sent, ..delivery });
                    }
                    _ => {}
                },
                _ => {}
            }
        }
    }

    async fn await_answers(&self, deadline: &mut Option<Instant>) -> Result<(), Failure> {
        let deadline = *deadline.get_or_insert_with(|| Instant::now() + ROLL_CALL);
        match timeout_at(deadline, self.doze()).await {
            Ok(()) => Ok(()),
            Err(_) => Err(Failure::Delivery(wording::awaiting(&self.summary()?))),
        }
    }

    fn is_queued(&self, ticket: Ticket) -> bool {
        matches!(self.file.with(|room, _| room.fate(ticket)), Ok(Fate::Pending | Fate::Awaiting(_)))
    }
}

/// How a text of this member's fared, of which this driver posted `sent` copies.
pub(super) fn delivery(text: &Text, sent: usize) -> Delivery {
    let stored = text.copies();
    Delivery { readable: true, sent: sent.max(stored), stored, noise: text.noise(), air_time: None }
}
