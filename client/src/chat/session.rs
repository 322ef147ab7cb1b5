//! A chat's traffic. Sending and listening run on tasks of their own, so typing never waits.

use std::{sync::Arc, time::Duration};

use tamlink_core::{Decoder, Inbox, wire::Channel};
use tokio::{sync::mpsc, task::block_in_place};

use crate::{
    failure::Failure,
    relay::{
        Relay,
        courier::{Courier, Delivery, Step},
        listener::{Following, Listener, Signal},
    },
    room::Membership,
    sender::Sender,
};

/// How often the screen asks for the room's channel, which anyone in the room may change.
const CHANNEL_POLL: Duration = Duration::from_secs(2);

/// Orders are carried out one after another.
pub(super) enum Order {
    /// `number` names the message in the news about it.
    Say {
        number: usize,
        text: String,
    },
    Noise(Option<Channel>),
    Copies(u16),
}

pub(super) enum News {
    Room(Signal),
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
    room: Following,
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
        let room = Listener::new(Arc::clone(&member.relay), inbox, None).follow();
        Self { orders: Some(orders), news, room }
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
                news = self.news.recv(), if self.room.stop.is_some() => match news {
                    Some(news) => return Some(news),
                    None => self.room.stop = None,
                },
                signal = self.room.signals.recv() => return signal.map(News::Room),
            }
        }
    }
}

async fn obey(
    relay: Arc<Relay>,
    sender: Sender,
    mut max_copies: u16,
    mut queue: mpsc::UnboundedReceiver<Order>,
    report: mpsc::UnboundedSender<News>,
) {
    let mut courier = Courier::new(Arc::clone(&relay), Arc::clone(&sender.codec));
    let tell = |news: News| drop(report.send(news)); // nobody listens once the chat has ended
    while let Some(order) = queue.recv().await {
        match order {
            Order::Copies(most) => max_copies = most,
            Order::Noise(new) => {
                tell(News::Noise(relay.channel(new).await.map_err(|error| error.to_string())))
            }
            Order::Say { number, text } => {
                let deliver = async {
                    let frame = block_in_place(|| sender.frame(&text))?;
                    let progress = |step: Step| {
                        if let Step::Copy(copy) = step {
                            tell(News::Sending { number, id: frame.id().to_owned(), copy });
                        }
                    };
                    Ok(courier.deliver(&frame, max_copies, progress).await?)
                };
                let outcome = deliver.await.map_err(|failure: Failure| failure.to_string());
                tell(News::Sent { number, outcome });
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
