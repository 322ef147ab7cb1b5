//! What turns texts into frames, and frames into messages and events. There are two kinds: a
//! `shared` key's, and a room of `members`.

mod directions;
pub(crate) mod members;
pub(crate) mod shared;

use std::{sync::Arc, time::Duration};

use tamlink_core::wire::Channel;
use tokio::sync::{mpsc, watch};

pub(crate) use self::directions::directions;
use self::{members::Member, shared::SharedRoom};
use crate::{
    cli::Author,
    conversation::{About, Conversation, News},
    failure::Failure,
    link::{Airing, Link},
};

/// How often a screen asks for the room's channel, which anyone in the room may change.
const CHANNEL_POLL: Duration = Duration::from_secs(2);

pub(crate) enum Room {
    Shared(SharedRoom),
    Members(Box<Member>),
}

impl Room {
    pub(crate) fn link(&self) -> Arc<dyn Link> {
        match self {
            Self::Shared(room) => Arc::clone(&room.link),
            Self::Members(member) => member.link(),
        }
    }

    /// With `for_screen`, readings carry traces and the channel or the air is watched.
    pub(crate) async fn converse(
        self,
        author: Author,
        max_copies: u16,
        for_screen: bool,
    ) -> Result<(Conversation, About), Failure> {
        let ((conversation, backstage), link) = (Conversation::open(), self.link());
        let report = backstage.replies.downgrade();
        let about = match self {
            Self::Shared(room) => room.converse(backstage, author, max_copies, for_screen).await?,
            Self::Members(member) => member.converse(backstage, author, max_copies, for_screen)?,
        };
        match link.airing() {
            _ if !for_screen => {}
            Some(airing) => drop(tokio::spawn(watch_air(airing, report))),
            None => drop(tokio::spawn(watch_channel(link, about.channel, report))),
        }
        Ok((conversation, about))
    }
}

async fn watch_air(mut airing: watch::Receiver<Airing>, report: mpsc::WeakUnboundedSender<News>) {
    while airing.changed().await.is_ok()
        && let Some(report) = report.upgrade()
    {
        let _ = report.send(News::Air(*airing.borrow())); // nobody listens once the chat has ended
    }
}

async fn watch_channel(
    link: Arc<dyn Link>,
    known: Option<Channel>,
    report: mpsc::WeakUnboundedSender<News>,
) {
    if known.is_some() {
        tokio::time::sleep(CHANNEL_POLL).await;
    }
    loop {
        let channel = link.channel(None).await;
        match (report.upgrade(), channel) {
            (None, _) => return,
            (Some(report), Ok(channel)) => drop(report.send(News::Channel(channel))),
            (Some(_), Err(_)) => {}
        }
        tokio::time::sleep(CHANNEL_POLL).await;
    }
}
