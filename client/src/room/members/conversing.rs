//! A members' room behind a chat.

use std::{sync::Arc, time::Duration};

use tamlink_core::wire::Frame;
use tamlink_members::{Change, Fate, Ticket, What};
use tokio::{
    sync::{mpsc, watch},
    task::block_in_place,
    time::sleep,
};

use super::{Member, Progress, errands};
use crate::{
    cli::Author,
    console::wording,
    conversation::{About, Backstage, MembersOrder, News, Order, Outgoing, SCROLLBACK},
    failure::Failure,
    link::{Delivery, Medium, REMEDY, Signal},
    pairing::Terms,
    relay::Addresses,
    room::directions::directions,
};

/// Further texts wait outside the file, all of whose outbox is written at each step.
const QUEUED: usize = 16;
/// The pause after a failure.
const RETRY: Duration = Duration::from_secs(3);

/// A text of the user's, in the outbox.
struct Said {
    number: usize,
    ticket: Ticket,
    sent: usize,
    has_failed: bool,
}

struct Stagehand {
    member: Member,
    replies: mpsc::UnboundedSender<News>,
    room: mpsc::Sender<News>,
    traced: bool,
    said: Vec<Said>,
    /// Removals, and whether the user knows that each must wait.
    changes: Vec<(Ticket, bool)>,
    caught_up: bool,
    connected: bool,
    fault: Option<String>,
    /// What the user was last warned of, with a text that was sent.
    warning: Option<String>,
    /// Why the relay has refused a post, since there was last nothing to do.
    no_space: Option<String>,
    /// Invitations end when this is dropped.
    lasting: watch::Sender<()>,
}

impl Member {
    /// The history shows at once, with the relay in reach or not.
    pub(in crate::room) fn converse(
        mut self,
        Backstage { orders, replies, room, .. }: Backstage,
        author: Author,
        max_copies: u16,
        for_screen: bool,
    ) -> Result<About, Failure> {
        self.write_as(&author, max_copies)?;
        let shown = if for_screen { SCROLLBACK } else { usize::MAX };
        self.seen = self.file.with(|room, _| room.before_newest(shown))?;
        let fingerprint = self.file.with(|room, _| Ok(room.carrier().fingerprint()))?;
        let about = About {
            name: self.summary()?.name,
            fingerprint,
            medium: Medium::Relay,
            channel: None,
            has_members: true,
        };
        let stagehand = Stagehand {
            member: self,
            replies,
            room,
            traced: for_screen,
            said: Vec::new(),
            changes: Vec::new(),
            caught_up: false,
            connected: true,
            fault: None,
            warning: None,
            no_space: None,
            lasting: watch::Sender::new(()),
        };
        tokio::spawn(stagehand.run(orders));
        Ok(about)
    }
}

impl Stagehand {
    async fn run(mut self, mut orders: mpsc::UnboundedReceiver<Order>) {
        loop {
            while self.said.iter().filter(|said| !said.has_failed).count() < QUEUED
                && let Ok(order) = orders.try_recv()
            {
                self.obey(order).await;
            }
            self.member.take_heart_if_rested();
            let has_failed = match self.turn().await {
                Ok(true) => continue,
                Ok(false) => false,
                Err(failure) if self.member.file.is_lost() => {
                    return self.tell(News::Ended(failure));
                }
                Err(failure) => {
                    self.fail(&failure).await;
                    true
                }
            };
            let pause =
                async { if has_failed { sleep(RETRY).await } else { self.member.doze().await } };
            let order = tokio::select! {
                biased;
                order = orders.recv() => order,
                () = pause => continue,
            };
            match order {
                Some(order) => self.obey(order).await,
                None if has_failed => {
                    return self.tell(News::Failed("the room was not read to its end".into()));
                }
                None => return,
            }
        }
    }

    /// One step, and its news. Says whether there is more to do.
    async fn turn(&mut self) -> Result<bool, Failure> {
        self.publish().await?;
        let progress = self.member.advance().await?;
        self.fault = None;
        if !matches!(progress, Progress::Waiting(_))
            && !std::mem::replace(&mut self.connected, true)
        {
            self.show(News::Room(Signal::Back)).await;
        }
        self.publish().await?;
        if !matches!(progress, Progress::Heard(_)) && !std::mem::replace(&mut self.caught_up, true)
        {
            self.show(News::Room(Signal::CaughtUp(None))).await;
        }
        match progress {
            Progress::Heard(copies) => self.trace(copies).await,
            Progress::Posted(ticket, copy) => {
                if let Some(said) = self.said.iter_mut().find(|said| said.ticket == ticket) {
                    said.sent += 1;
                    let news = News::Sending { number: said.number, id: String::new(), copy };
                    self.tell(news);
                }
            }
            Progress::Spent(ticket, delivery) => self.give_up(ticket, Ok(delivery)),
            Progress::NoSpace(ticket, cause) => {
                self.give_up(ticket, Err(cause.clone()));
                self.no_space = Some(cause);
            }
            Progress::Waiting(cause) => self.lose(cause).await,
            Progress::Idle => return self.review().map(|()| false),
        }
        Ok(true)
    }

    async fn obey(&mut self, order: Order) {
        self.member.take_heart();
        let outcome = match order {
            Order::Say(message) => return self.say(&message),
            Order::Copies(most) => return self.member.max_copies = most,
            Order::Noise(new) => {
                let channel = self.member.link().channel(new).await;
                return self.tell(News::Noise(channel.map_err(|failure| failure.to_string())));
            }
            Order::Members(MembersOrder::List) => {
                self.member.summary().map(|it| self.tell(News::Notice(wording::members(&it))))
            }
            Order::Members(MembersOrder::Remove(name)) => {
                let queued =
                    self.member.file.with(|room, now| room.change(Change::Remove(name), now));
                queued.map(|ticket| self.changes.push((ticket, false)))
            }
            Order::Members(MembersOrder::Invite) => self.invite(),
        };
        outcome.unwrap_or_else(|failure| self.tell(News::Failed(failure.to_string())));
    }

    /// A text that failed goes on with the same frame, if the file still has that.
    fn say(&mut self, &Outgoing { number, ref text, .. }: &Outgoing) {
        let earlier = self.said.iter().position(|said| said.number == number);
        let earlier = earlier.map(|index| self.said.remove(index).ticket);
        let queued = self.member.file.with(|room, now| match earlier {
            Some(ticket) if !matches!(room.fate(ticket)?, Fate::Refused(_)) => {
                room.park(ticket, false, now).map(|()| ticket)
            }
            _ => room.say(text, now),
        });
        match queued {
            Ok(ticket) => {
                self.said.push(Said { number, ticket, sent: 0, has_failed: false });
                self.tell(News::Queued(number));
            }
            Err(failure) => self.tell(News::Sent { number, outcome: Err(failure.to_string()) }),
        }
    }

    /// It has a driver of its own, so the chat goes on meanwhile.
    fn invite(&self) -> Result<(), Failure> {
        let mut host = Member::new(self.member.file.clone(), &self.member.address)?;
        host.max_copies = self.member.max_copies;
        let (replies, mut lasting) = (self.replies.clone(), self.lasting.subscribe());
        let addresses = Addresses::parse(&host.address)?;
        let room = self.room.clone();
        tokio::spawn(async move {
            let joined = async {
                let invitation = host.open_invitation(false).await?.quietly();
                let lines = directions(Some(&addresses), &invitation.code, Terms::Member);
                let _ = replies.send(News::Notice(lines.join("\n")));
                host.welcome(invitation, async { drop(lasting.changed().await) }).await
            };
            let news =
                joined.await.map_or_else(|failure| News::Failed(failure.to_string()), News::Notice);
            let _ = replies.send(news);
            drop(room); // the conversation may end now
        });
        Ok(())
    }

    /// Shows what is new in the history, whichever process stored it.
    async fn publish(&mut self) -> Result<(), Failure> {
        loop {
            let (entries, mut stored) = (self.member.entries()?, Vec::new());
            let is_last = entries.is_empty();
            for entry in entries {
                let mut own = None;
                if let What::Text(text) = &entry.what
                    && let Some(index) =
                        self.said.iter().position(|it| Some(it.ticket) == text.ticket)
                {
                    let Said { number, sent, .. } = self.said.remove(index);
                    self.tell(News::Sent { number, outcome: Ok(errands::delivery(text, sent)) });
                    own = Some(number);
                }
                stored.push((entry, own));
            }
            let summary = Arc::new(self.member.summary()?);
            if stored.iter().any(|(_, own)| own.is_some()) {
                let last = std::mem::replace(&mut self.warning, wording::warning(&summary));
                if let Some(warning) = self.warning.clone().filter(|_| self.warning != last) {
                    self.tell(News::Notice(warning));
                }
            }
            self.show(News::Stored(stored, summary)).await;
            if is_last {
                return Ok(());
            }
        }
    }

    /// With nothing to post, whatever is still open is refused, or waits for something.
    fn review(&mut self) -> Result<(), Failure> {
        let fate = |member: &Member, ticket| member.file.with(|room, _| room.fate(ticket));
        let (summary, no_space) = (self.member.summary()?, self.no_space.take());
        for ticket in self.open_texts() {
            match fate(&self.member, ticket)? {
                Fate::Refused(refusal) => self.give_up(ticket, Err(refusal.to_string())),
                Fate::Awaiting(_) => self.give_up(ticket, Err(wording::awaiting(&summary))),
                Fate::Pending if let Some(cause) = &no_space => {
                    self.give_up(ticket, Err(cause.clone()))
                }
                // Its entry passed `keep` before it could be shown.
                Fate::Done if summary.keep.is_some() => {
                    let readable =
                        Delivery { readable: true, sent: 1, stored: 1, ..Delivery::default() };
                    let done = self.said.extract_if(.., |said| said.ticket == ticket).next();
                    done.into_iter().for_each(|it| {
                        self.tell(News::Sent { number: it.number, outcome: Ok(readable) })
                    });
                }
                _ => {}
            }
        }
        for (ticket, is_told) in std::mem::take(&mut self.changes) {
            let cause = match fate(&self.member, ticket)? {
                Fate::Done => continue,
                Fate::Refused(refusal) => {
                    self.tell(News::Failed(refusal.to_string()));
                    continue;
                }
                Fate::Awaiting(_) => wording::awaiting(&summary),
                _ => no_space.clone().unwrap_or(format!("it did not get through; {REMEDY}")),
            };
            if !is_told {
                self.tell(News::Failed(format!(
                    "the removal is not made yet, and stays queued: {cause}"
                )));
            }
            self.changes.push((ticket, true));
        }
        Ok(())
    }

    fn open_texts(&self) -> Vec<Ticket> {
        self.said.iter().filter(|said| !said.has_failed).map(|said| said.ticket).collect()
    }

    fn give_up(&mut self, ticket: Ticket, outcome: Result<Delivery, String>) {
        let Some(said) = self.said.iter_mut().find(|said| said.ticket == ticket) else { return };
        said.has_failed = true;
        let number = said.number;
        self.tell(match self.member.file.with(|room, now| room.park(ticket, true, now)) {
            Ok(()) => News::Sent { number, outcome },
            Err(failure) => News::Failed(format!("{}: {failure}", wording::STAYS_QUEUED)),
        });
    }

    async fn fail(&mut self, failure: &Failure) {
        match failure {
            Failure::Delivery(cause) => {
                for ticket in self.open_texts() {
                    self.give_up(ticket, Err(cause.clone()));
                }
                self.lose(cause.clone()).await;
            }
            // The file's fault, which is no outage, is told once.
            _ if self.fault.replace(failure.to_string()) == self.fault => {}
            _ if self.open_texts().is_empty() => self.tell(News::Failed(failure.to_string())),
            _ => self.tell(News::Failed(format!("{}: {failure}", wording::STAYS_QUEUED))),
        }
    }

    async fn lose(&mut self, cause: String) {
        if std::mem::take(&mut self.connected) {
            self.show(News::Room(Signal::Lost(cause))).await;
        }
    }

    async fn trace(&self, copies: Option<Vec<Frame>>) {
        if let Some(copies) = copies.filter(|_| self.traced) {
            self.show(News::Decoded(block_in_place(|| self.member.codec.trace(&copies)))).await;
        }
    }

    // Nobody listens once the chat has ended.
    fn tell(&self, news: News) {
        let _ = self.replies.send(news);
    }

    async fn show(&self, news: News) {
        let _ = self.room.send(news).await;
    }
}
