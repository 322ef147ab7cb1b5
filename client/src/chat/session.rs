//! A chat's traffic. Sending and listening run on tasks of their own, so typing never waits.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use tamlink_core::{
    Decoder, Inbox,
    wire::{Channel, Frame},
};
use tokio::{
    sync::{mpsc, oneshot},
    task::block_in_place,
};

use crate::{
    failure::Failure,
    relay::{
        Relay,
        courier::{Courier, Delivery, Step},
        listener::{Listener, Signal},
    },
    room::Membership,
    sender::Sender,
};

/// How often the screen asks for the room's channel, which anyone in the room may change.
const CHANNEL_POLL: Duration = Duration::from_secs(2);

/// How many failed frames are kept for a retry, whose copies then add to those that the room has.
const KEPT_FRAMES: usize = 64;

/// A message of the user's.
#[derive(Clone)]
pub(super) struct Outgoing {
    /// Names it in the news about it, and stays the same when it is sent again.
    pub(super) number: usize,
    pub(super) name: String,
    pub(super) text: String,
}

/// Orders are carried out one after another.
pub(super) enum Order {
    Say(Outgoing),
    Noise(Option<Channel>),
    Copies(u16),
}

pub(super) enum News {
    Room(Signal),
    /// The room's history has all come.
    CaughtUp,
    /// A copy is about to go, in a frame with this id.
    Sending {
        number: usize,
        id: String,
        copy: usize,
    },
    Sent {
        number: usize,
        outcome: Result<Delivery, String>,
    },
    /// The answer to [`Order::Noise`].
    Noise(Result<Channel, String>),
    /// The room's channel, unasked.
    Channel(Channel),
}

pub(super) struct Session {
    orders: Option<mpsc::UnboundedSender<Order>>,
    news: mpsc::UnboundedReceiver<News>,
    room: mpsc::Receiver<News>,
    /// Dropping it makes the listener read the room out, and end.
    listening: Option<oneshot::Sender<()>>,
}

impl Session {
    /// With `for_screen`, readings carry traces and the channel is watched.
    pub(super) fn start(
        member: &Membership,
        sender: Sender,
        max_copies: u16,
        for_screen: bool,
    ) -> Self {
        let ((orders, queue), (report, news)) =
            (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let mut inbox = Inbox::new(Arc::clone(&member.codec), Decoder::Full);
        if for_screen {
            inbox = inbox.traced();
            tokio::spawn(watch_channel(Arc::clone(&member.relay), report.downgrade()));
        }
        tokio::spawn(obey(Arc::clone(&member.relay), sender, max_copies, queue, report));
        let ((heard, room), (listening, stop)) = (mpsc::channel(1), oneshot::channel());
        tokio::spawn(listen(Listener::new(Arc::clone(&member.relay), inbox, None), heard, stop));
        Self { orders: Some(orders), news, room, listening: Some(listening) }
    }

    pub(super) fn order(&self, order: Order) {
        if let Some(orders) = &self.orders {
            let _ = orders.send(order); // the task outlives its queue
        }
    }

    /// Takes no more orders. The news ends once they are carried out and the room is read out.
    pub(super) fn close(&mut self) {
        self.orders = None;
    }

    /// Cancel-safe. News of a frame's id always comes before the room's news of that frame.
    pub(super) async fn next(&mut self) -> Option<News> {
        loop {
            tokio::select! {
                biased;
                news = self.news.recv(), if self.listening.is_some() => match news {
                    Some(news) => return Some(news),
                    None => self.listening = None,
                },
                news = self.room.recv() => return news,
            }
        }
    }
}

async fn listen(
    mut listener: Listener,
    news: mpsc::Sender<News>,
    mut stop: oneshot::Receiver<()>,
) -> Result<(), mpsc::error::SendError<News>> {
    // An error here is met again, and reported, in following.
    while let Ok(Some(heard)) = listener.next().await {
        news.send(News::Room(Signal::Heard(heard))).await?;
    }
    news.send(News::CaughtUp).await?;
    let mut room = listener.follow();
    loop {
        tokio::select! {
            signal = room.signals.recv() => match signal {
                Some(signal) => news.send(News::Room(signal)).await?,
                None => return Ok(()),
            },
            _ = &mut stop, if room.stop.is_some() => room.stop = None,
        }
    }
}

async fn obey(
    relay: Arc<Relay>,
    mut sender: Sender,
    mut max_copies: u16,
    mut queue: mpsc::UnboundedReceiver<Order>,
    report: mpsc::UnboundedSender<News>,
) {
    let mut courier = Courier::new(Arc::clone(&relay), Arc::clone(&sender.codec));
    let mut failed: BTreeMap<usize, Frame> = BTreeMap::new();
    let tell = |news: News| drop(report.send(news)); // nobody listens once the chat has ended
    while let Some(order) = queue.recv().await {
        match order {
            Order::Copies(most) => max_copies = most,
            Order::Noise(new) => {
                tell(News::Noise(relay.channel(new).await.map_err(|error| error.to_string())))
            }
            Order::Say(Outgoing { number, name, text }) => {
                sender.name = name;
                let deliver = async {
                    let encode = || block_in_place(|| sender.frame(&text));
                    let frame = failed.remove(&number).map_or_else(encode, Ok)?;
                    let progress = |step: Step| {
                        if let Step::Copy(copy) = step {
                            tell(News::Sending { number, id: frame.id().to_owned(), copy });
                        }
                    };
                    let outcome = courier.deliver(&frame, max_copies, progress).await;
                    if !outcome.as_ref().is_ok_and(|delivery| delivery.readable) {
                        failed.insert(number, frame);
                    }
                    Ok(outcome?)
                };
                let outcome = deliver.await.map_err(|failure: Failure| failure.to_string());
                tell(News::Sent { number, outcome });
                if failed.len() > KEPT_FRAMES {
                    failed.pop_first();
                }
            }
        }
        if queue.is_empty() {
            courier.forget_outage();
        }
    }
}

async fn watch_channel(relay: Arc<Relay>, report: mpsc::WeakUnboundedSender<News>) {
    loop {
        tokio::time::sleep(CHANNEL_POLL).await;
        let channel = relay.channel(None).await;
        let Some(report) = report.upgrade() else { return };
        if let Ok(channel) = channel {
            let _ = report.send(News::Channel(channel));
        }
    }
}
