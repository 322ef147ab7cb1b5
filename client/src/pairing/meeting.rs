//! The meeting room: notes go through the relay and its noise as any message does.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tamlink_core::{Decoder, Event, Inbox, Message, Status, Temperature};
use tokio::{task::block_in_place, time::timeout};

use super::{
    code::Code,
    exchange,
    note::{self, Note},
};
use crate::{
    console,
    failure::Failure,
    relay::{
        courier::Courier,
        listener::{Following, Heard, Listener, Signal},
    },
    room::Membership,
    sender,
};

const MAX_COPIES: u16 = 64;

pub(super) struct Meeting {
    member: Membership,
    courier: Courier,
    room: Following,
    pub(super) board: Board,
}

/// What has been posted.
#[derive(Default)]
pub(super) struct Board {
    /// The notes not yet taken, each with its sender's time.
    pub(super) notes: VecDeque<(Note, u64)>,
    /// Whether there has been any frame, readable or not.
    pub(super) used: bool,
    /// Whether there has been a note of another version of the exchange.
    pub(super) other_version: bool,
}

impl Meeting {
    /// Reads all that the room holds so far.
    pub(super) async fn enter(code: &Code, relay: &str) -> Result<Self, Failure> {
        let member = Membership::new(&exchange::meeting_key(code), relay)?;
        let inbox = Inbox::new(Arc::clone(&member.codec), Decoder::Full);
        let (mut listener, mut board) =
            (Listener::new(Arc::clone(&member.relay), inbox, None), Board::default());
        while let Some(heard) = listener.next().await? {
            board.record(heard);
        }
        let courier = Courier::new(Arc::clone(&member.relay), Arc::clone(&member.codec));
        Ok(Self { member, courier, room: listener.follow(), board })
    }

    /// Returns once the note reads back.
    pub(super) async fn post(&mut self, note: &Note) -> Result<(), Failure> {
        let message = Message::new(note::VERSION, sender::now(), &note.text())?;
        let noiseless = Temperature::new(0.0).expect("0 is a temperature");
        let mut rng = sender::fresh_rng()?;
        let frame = block_in_place(|| self.member.codec.encode(&message, noiseless, &mut rng));
        let delivery = self.courier.deliver(&frame, MAX_COPIES, |_| {}).await?;
        if delivery.readable {
            return Ok(());
        }
        Err(Failure::Delivery(format!(
            "the relay's channel is too noisy to pair through: {}; lower its noise",
            delivery.summary()
        )))
    }

    /// The next note with its sender's time, or `None` once no frame has come for `patience`.
    pub(super) async fn next(&mut self, patience: Duration) -> Option<(Note, u64)> {
        while self.board.notes.is_empty() {
            match timeout(patience, self.room.signals.recv()).await.ok()?? {
                Signal::Heard(heard) => self.board.record(heard),
                Signal::Lost(error) => {
                    console::note(&format!("connection lost, retrying: {error}"))
                }
                Signal::Back => console::note("reconnected to the relay"),
            }
        }
        self.board.notes.pop_front()
    }
}

impl Board {
    fn record(&mut self, heard: Heard) {
        self.used = true;
        for event in heard.events {
            let Event::Read { reading, .. } = event else { continue };
            match (reading.status, reading.from.as_deref(), reading.time) {
                (Status::Verified, Some(note::VERSION), Some(time)) => {
                    self.notes.extend(Note::parse(&reading.text).map(|note| (note, time)));
                }
                (Status::Verified, ..) => self.other_version = true,
                _ => {}
            }
        }
    }
}
