//! The meeting room: notes go through the link and its noise as any message does.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tamlink_core::{Codec, Decoder, Event, Inbox, Message, Status, Temperature};
use tokio::{task::block_in_place, time::timeout};

use super::{Terms, code::Code, exchange, note::Note};
use crate::{
    console,
    failure::Failure,
    link::{Deliver, Following, Heard, Medium, Signal, Venue},
    sender,
};

const MAX_COPIES: u16 = 64;

pub(super) struct Meeting {
    codec: Arc<Codec>,
    courier: Box<dyn Deliver>,
    room: Following,
    pub(super) medium: Medium,
    pub(super) board: Board,
    /// They say under which version notes are posted.
    pub(super) terms: Terms,
    /// Whether outages are told of on standard error.
    pub(super) is_loud: bool,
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
    pub(super) async fn enter(code: &Code, venue: &Venue, terms: Terms) -> Result<Self, Failure> {
        let key = exchange::meeting_key(code);
        let (link, codec) = (venue(&key)?, Arc::new(Codec::new(&key)));
        let mut room = Arc::clone(&link).listen(Inbox::new(Arc::clone(&codec), Decoder::Full));
        let mut board = Board::default();
        loop {
            match room.signals.recv().await {
                Some(Signal::Heard(heard)) => board.record(heard),
                Some(Signal::CaughtUp(Some(failure))) => return Err(failure),
                _ => break,
            }
        }
        let (medium, courier) = (link.medium(), link.courier(Arc::clone(&codec)));
        Ok(Self { codec, courier, room, medium, board, terms, is_loud: true })
    }

    /// How long either side waits for the other's next note, once both are there. The longest note
    /// takes over a minute to be played in full.
    pub(super) fn patience(&self) -> Duration {
        Duration::from_secs(if self.medium == Medium::Sound { 150 } else { 45 })
    }

    /// Returns once the note reads back, or is acknowledged.
    pub(super) async fn post(&mut self, note: &Note) -> Result<(), Failure> {
        let message = Message::new(self.terms.version(), sender::now(), &note.text())?;
        let noiseless = Temperature::new(0.0).expect("0 is a temperature");
        let mut rng = sender::fresh_rng()?;
        let frame = block_in_place(|| self.codec.encode(&message, noiseless, &mut rng));
        let delivery = self.courier.deliver(&frame, MAX_COPIES, &mut |_| {}).await?;
        if delivery.readable {
            return Ok(());
        }
        let summary = delivery.summary();
        Err(Failure::Delivery(match (self.medium, note) {
            (Medium::Relay, _) => format!(
                "the relay's channel is too noisy to pair through: {summary}; lower its noise"
            ),
            (Medium::Sound, Note::Knock) => format!(
                "no inviter has answered: {summary}; check the digits, that the inviter gave --sound, and the volume"
            ),
            (Medium::Sound, _) => {
                format!("the other side has gone silent: {summary}; move nearer, and invite again")
            }
        }))
    }

    /// The next note with its sender's time, or `None` once no frame has come for `patience`.
    pub(super) async fn next(&mut self, patience: Duration) -> Option<(Note, u64)> {
        while self.board.notes.is_empty() {
            match timeout(patience, self.room.signals.recv()).await.ok()?? {
                Signal::Heard(heard) => self.board.record(heard),
                _ if !self.is_loud => {}
                Signal::CaughtUp(_) => {}
                Signal::Lost(error) => console::note(&self.medium.lost(&error)),
                Signal::Back => console::note(self.medium.back()),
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
                (Status::Verified, Some(version), Some(time))
                    if [Terms::Keep, Terms::Member].map(Terms::version).contains(&version) =>
                {
                    self.notes.extend(Note::parse(version, &reading.text).map(|note| (note, time)));
                }
                (Status::Verified, ..) => self.other_version = true,
                _ => {}
            }
        }
    }
}
