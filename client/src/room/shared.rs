//! A shared key's room: each text is one frame, and the link holds the history.

use std::{collections::BTreeMap, sync::Arc};

use tamlink_core::{Codec, Decoder, Inbox, Key, wire::Frame};
use tokio::{
    sync::{mpsc, oneshot},
    task::block_in_place,
};

use crate::{
    cli::Author,
    conversation::{About, Backstage, News, Order, Outgoing},
    failure::Failure,
    link::{Following, Link, Medium, Step},
    sender::Sender,
};

/// How many failed frames are kept for a retry, whose copies then add to those that the room has.
const KEPT_FRAMES: usize = 64;

const NO_MEMBERS: &str =
    "a shared key's room has no list of members; `tamlink room new` makes a room that has";

pub(crate) struct SharedRoom {
    fingerprint: String,
    pub(crate) codec: Arc<Codec>,
    pub(crate) link: Arc<dyn Link>,
}

impl SharedRoom {
    pub(crate) fn new(key: &Key, link: Arc<dyn Link>) -> Self {
        Self { fingerprint: key.fingerprint(), codec: Arc::new(Codec::new(key)), link }
    }

    pub(super) async fn converse(
        self,
        Backstage { orders, replies, room, stop }: Backstage,
        author: Author,
        max_copies: u16,
        traced: bool,
    ) -> Result<About, Failure> {
        let Self { fingerprint, codec, link } = self;
        let sender = Sender::new(Arc::clone(&codec), author)?;
        let (name, medium) = (sender.name.clone(), link.medium());
        let channel = if medium == Medium::Relay { Some(link.channel(None).await?) } else { None };
        let inbox = Inbox::new(codec, Decoder::Full);
        let following = Arc::clone(&link).listen(if traced { inbox.traced() } else { inbox });
        tokio::spawn(listen(following, room, stop));
        tokio::spawn(obey(link, sender, max_copies, orders, replies));
        Ok(About { name, fingerprint, medium, channel, has_members: false })
    }
}

async fn listen(
    mut room: Following,
    news: mpsc::Sender<News>,
    mut stop: oneshot::Receiver<()>,
) -> Result<(), mpsc::error::SendError<News>> {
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
    link: Arc<dyn Link>,
    mut sender: Sender,
    mut max_copies: u16,
    mut queue: mpsc::UnboundedReceiver<Order>,
    report: mpsc::UnboundedSender<News>,
) {
    let mut courier = Arc::clone(&link).courier(Arc::clone(&sender.codec));
    let mut failed: BTreeMap<usize, Frame> = BTreeMap::new();
    let tell = |news: News| drop(report.send(news)); // nobody listens once the chat has ended
    while let Some(order) = queue.recv().await {
        match order {
            Order::Copies(most) => max_copies = most,
            Order::Members(_) => tell(News::Failed(NO_MEMBERS.to_owned())),
            Order::Noise(new) => {
                tell(News::Noise(link.channel(new).await.map_err(|error| error.to_string())))
            }
            Order::Say(Outgoing { number, name, text }) => {
                sender.name = name;
                let deliver = async {
                    let encode = || block_in_place(|| sender.frame(&text));
                    let frame = failed.remove(&number).map_or_else(encode, Ok)?;
                    let mut progress = |step: Step| {
                        if let Step::Copy(copy) = step {
                            tell(News::Sending { number, id: frame.id().to_owned(), copy });
                        }
                    };
                    let outcome = courier.deliver(&frame, max_copies, &mut progress).await;
                    if !outcome.as_ref().is_ok_and(|delivery| delivery.readable) {
                        failed.insert(number, frame);
                    }
                    outcome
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
