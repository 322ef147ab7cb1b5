//! A members' room: its file, driven against the relay's log.
//!
//! `driving` takes one step at a time. On that, `errands` sees one text or change through, `inviting`
//! brings a newcomer in, and `conversing` serves a chat.

mod conversing;
mod driving;
mod errands;
mod inviting;

use std::sync::Arc;

use tamlink_core::{ParcelCodec, Temperature};
use tamlink_members::{Entry, Summary, Ticket};

use self::driving::Flight;
pub(crate) use self::driving::Progress;
use crate::{
    cli::{Author, DEFAULT_COPIES},
    failure::Failure,
    link::Link,
    relay::{Relay, log::Log},
    room_file::RoomFile,
};

/// One driver of a room file. There may be others, in this process or not.
pub(crate) struct Member {
    pub(crate) file: RoomFile,
    /// The relay's, as it was given.
    pub(crate) address: String,
    log: Log,
    codec: Arc<ParcelCodec>,
    t_enc: Temperature,
    pub(crate) max_copies: u16,
    flight: Option<Flight>,
    /// What has had its copies and not counted, and is left for a later try.
    spent: Vec<Ticket>,
    /// When those last got another try.
    rested: tokio::time::Instant,
    /// The cursor at which the room last ended.
    end: Option<String>,
    /// When the relay was last asked about old commits.
    checked: Option<tokio::time::Instant>,
    /// The serial of the last entry that [`Self::entries`] gave.
    pub(crate) seen: u64,
}

impl Member {
    /// [`Self::entries`] starts with what is stored from now on.
    pub(crate) fn new(file: RoomFile, address: &str) -> Result<Self, Failure> {
        let (relay, codec, seen) = file.with(|room, _| {
            Ok((
                Relay::new(address, room.carrier()),
                Arc::clone(room.codec()),
                room.before_newest(0)?,
            ))
        })?;
        Ok(Self {
            file,
            address: address.to_owned(),
            log: Log::new(Arc::new(relay?)),
            codec,
            t_enc: Temperature::new(0.0).expect("0 is a temperature"),
            max_copies: DEFAULT_COPIES,
            flight: None,
            spent: Vec::new(),
            rested: tokio::time::Instant::now(),
            end: None,
            checked: None,
            seen,
        })
    }

    pub(super) fn link(&self) -> Arc<dyn Link> {
        self.log.relay()
    }

    pub(crate) fn summary(&self) -> Result<Summary, Failure> {
        self.file.with(tamlink_members::Room::summary)
    }

    /// Takes the flags of a command that writes.
    pub(crate) fn write_as(&mut self, author: &Author, max_copies: u16) -> Result<(), Failure> {
        let own = self.summary()?.name;
        if author.name.as_ref().is_some_and(|name| *name != own) {
            return Err(Failure::Input(format!(
                "your name in this room is {own}, and cannot change; leave --name out"
            )));
        }
        (self.t_enc, self.max_copies) = (author.t_enc.unwrap_or(self.t_enc), max_copies);
        Ok(())
    }

    /// The next entries of the history, whichever process stored them. Empty only at its end.
    pub(crate) fn entries(&mut self) -> Result<Vec<Entry>, Failure> {
        let entries = self.file.with(|room, now| room.history(self.seen, now))?;
        self.seen = entries.last().map_or(self.seen, |last| last.serial);
        Ok(entries)
    }
}
