//! A conversation as its faces know it: orders go in and news comes out, whatever the kind of room or
//! link. The room works on tasks of its own, so typing never waits. `feed` prints the news as lines.

pub(crate) mod feed;

use std::sync::Arc;

use tamlink_core::{Reading, wire::Channel};
use tamlink_members::{Entry, Summary};
use tokio::sync::{mpsc, oneshot};

use crate::{
    failure::Failure,
    link::{Airing, Delivery, Medium, Signal},
};

/// How many messages a screen scrolls back through. `tamlink recv` prints the older ones.
pub(crate) const SCROLLBACK: usize = 5_000;

/// What is known of a conversation from its start.
pub(crate) struct About {
    /// The name that the user writes under.
    pub(crate) name: String,
    pub(crate) fingerprint: String,
    pub(crate) medium: Medium,
    /// `None` if the link has none, or could not be asked.
    pub(crate) channel: Option<Channel>,
    /// Whether names are proven and fixed, and the orders about members are taken.
    pub(crate) has_members: bool,
}

/// A message of the user's.
#[derive(Clone)]
pub(crate) struct Outgoing {
    /// Names it in the news about it, and stays the same when it is sent again.
    pub(crate) number: usize,
    pub(crate) name: String,
    pub(crate) text: String,
}

/// Orders are carried out one after another.
pub(crate) enum Order {
    Say(Outgoing),
    Noise(Option<Channel>),
    Copies(u16),
    Members(MembersOrder),
}

#[derive(Debug, PartialEq)]
pub(crate) enum MembersOrder {
    List,
    Invite,
    Remove(String),
}

pub(crate) enum News {
    Room(Signal),
    /// The message is on disk, and will be sent even if the chat ends first.
    Queued(usize),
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
    Air(Airing),
    /// More of a history that is final, each entry with its number if it is an [`Outgoing`]. Then who
    /// is in the room now, and who has what.
    Stored(Vec<(Entry, Option<usize>)>, Arc<Summary>),
    /// The decoder at work on something that is not shown as a message.
    Decoded(Reading),
    Notice(String),
    /// An order has failed, or the room has.
    Failed(String),
    /// The conversation cannot go on.
    Ended(Failure),
}

pub(crate) struct Conversation {
    orders: Option<mpsc::UnboundedSender<Order>>,
    replies: mpsc::UnboundedReceiver<News>,
    room: mpsc::Receiver<News>,
    /// Dropping it makes the room be read out, and end.
    listening: Option<oneshot::Sender<()>>,
}

/// The room's end of a [`Conversation`].
pub(crate) struct Backstage {
    pub(crate) orders: mpsc::UnboundedReceiver<Order>,
    /// For news of the orders. Once it is dropped, `stop` resolves.
    pub(crate) replies: mpsc::UnboundedSender<News>,
    /// For what others say. It is bounded, so a slow face holds the reading up.
    pub(crate) room: mpsc::Sender<News>,
    pub(crate) stop: oneshot::Receiver<()>,
}

impl Conversation {
    pub(crate) fn open() -> (Self, Backstage) {
        let ((orders, queue), (report, replies)) =
            (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let ((heard, room), (listening, stop)) = (mpsc::channel(1), oneshot::channel());
        let backstage = Backstage { orders: queue, replies: report, room: heard, stop };
        (Self { orders: Some(orders), replies, room, listening: Some(listening) }, backstage)
    }

    pub(crate) fn order(&self, order: Order) {
        if let Some(orders) = &self.orders {
            let _ = orders.send(order); // the task outlives its queue
        }
    }

    /// Takes no more orders. The news ends once they are carried out and the room is read out.
    pub(crate) fn close(&mut self) {
        self.orders = None;
    }

    /// Cancel-safe. News of a frame's id always comes before the room's news of that frame.
    pub(crate) async fn next(&mut self) -> Option<News> {
        loop {
            tokio::select! {
                biased;
                news = self.replies.recv(), if self.listening.is_some() => match news {
                    Some(news) => return Some(news),
                    None => self.listening = None,
                },
                news = self.room.recv() => return news,
            }
        }
    }
}
