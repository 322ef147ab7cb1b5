//! One machine in a chat through the air: a microphone's samples go in, and sounds to play come out.
//!
//! `turns` says when it may speak, and a `room` what it has to say under one key. That is `answers`
//! to what it has heard, a `tally` of it, and a message on the `ladder` of lengths. Its clock is the samples.

mod answers;
mod ladder;
mod room;
mod tally;
mod turns;

use std::{collections::BTreeMap, time::Duration};

use rand_core::Rng;
use tamlink_core::{Event, Inbox, Key, wire::Frame};
use tamlink_modem::{Band, Error, Listener, Modulator};

pub use self::ladder::Fate;
use self::{ladder::Pace, room::Room, turns::Turns};
use crate::{meter::Meter, word::has_a_words_length};

/// Takes part in the chats of any number of keys.
pub struct Station {
    listener: Listener,
    modulator: Modulator,
    meter: Meter,
    turns: Turns,
    pace: Pace,
    rooms: BTreeMap<RoomId, Room>,
    entered: u32,
    rate: u32,
    samples: u64,
    /// The sounds in the air that are this station's, and those that have been read.
    own: Vec<u64>,
    read: Vec<u64>,
}

/// Names a key's chat at one [`Station`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RoomId(u32);

/// What happens in a room.
#[derive(Debug)]
pub enum News {
    /// The inbox's, about others' messages.
    Events(Vec<Event>),
    /// The message that is being sent is to be played, for this time counted from 1.
    Playing(usize),
    /// It has been acknowledged, or given up.
    Sent(Fate),
}

/// Who has the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Floor {
    /// Nobody.
    #[default]
    Free,
    /// This station.
    Own,
    /// Some other sound.
    Other,
}

impl Station {
    /// For one channel at `rate` samples a second, both ways. `rng` must differ between stations.
    pub fn new(rate: u32, rng: impl Rng + Send + 'static) -> Result<Self, Error> {
        Ok(Self {
            listener: Listener::new(rate, 1)?,
            modulator: Modulator::new(Band::Air, rate)?,
            meter: Meter::new(rate),
            turns: Turns::new(Box::new(rng)),
            pace: Pace::default(),
            rooms: BTreeMap::new(),
            entered: 0,
            rate,
            samples: 0,
            own: Vec::new(),
            read: Vec::new(),
        })
    }

    /// Starts to read and acknowledge this key's messages. `inbox` must be for that key.
    pub fn enter(&mut self, key: &Key, inbox: Inbox) -> RoomId {
        self.entered += 1;
        self.rooms.insert(RoomId(self.entered), Room::new(key, inbox, self.turns.now()));
        RoomId(self.entered)
    }

    /// Stops that.
    pub fn leave(&mut self, room: RoomId) {
        self.rooms.remove(&room);
    }

    /// Sends a message's frame until it is acknowledged, in at most `max_sounds`. It takes the place
    /// of any that the room was sending.
    pub fn send(&mut self, room: RoomId, frame: Frame, max_sounds: usize) -> Result<(), Error> {
        let now = self.turns.now();
        self.rooms
            .get_mut(&room)
            .map_or(Ok(()), |room| room.send(frame, max_sounds, self.pace, now))
    }

    /// Gives up the message that the room was sending.
    pub fn abandon(&mut self, room: RoomId) {
        self.rooms.get_mut(&room).into_iter().for_each(Room::abandon);
    }

    /// Takes the microphone's next samples. A tenth of a second at a time keeps the turns prompt.
    pub fn hear(&mut self, samples: &[f32]) {
        self.samples += samples.len() as u64;
        self.meter.push(samples);
        for hearing in self.listener.push(samples) {
            let sound = hearing.sound;
            if self.own.contains(&sound) || self.read.contains(&sound) {
                continue;
            }
            if self.rooms.values().any(|room| room.is_own(&hearing)) {
                self.own.push(sound);
            } else {
                self.turns.note_kind(has_a_words_length(&hearing.frame));
                if !self
                    .rooms
                    .values_mut()
                    .any(|room| room.take(&hearing, &mut self.pace, &mut self.turns))
                {
                    continue;
                }
                self.read.push(sound);
            }
            self.listener.dismiss(sound);
        }
        let sounding = self.listener.sounding();
        self.own.retain(|sound| sounding.contains(sound));
        self.read.retain(|sound| sounding.contains(sound));
        let now = Duration::from_secs_f64(self.samples as f64 / f64::from(self.rate));
        self.turns.sense(now, sounding.len() > self.own.len(), self.meter.loudness());
        if self.turns.is_speaking() || !sounding.is_empty() {
            self.meter.disregard();
        }
        if !self.turns.is_speaking() {
            self.rooms.values_mut().for_each(|room| room.review(&self.turns));
        }
    }

    /// A sound to play at once, if it is this station's turn. Call it when all that the microphone
    /// has given has been heard, and call [`Self::spoke`] when the sound has ended.
    pub fn speak(&mut self) -> Option<Vec<f32>> {
        let turns = &mut self.turns;
        let parts = self.rooms.values_mut().find_map(|room| room.speak(turns, self.pace))?;
        let sound = |(frame, length): &(Frame, Duration)| {
            self.modulator.modulate_for(frame, *length).expect("its length was checked")
        };
        turns.start(parts.iter().all(|(frame, _)| has_a_words_length(frame)));
        Some(parts.iter().flat_map(sound).collect())
    }

    /// Says that the sound from [`Self::speak`] has ended.
    pub fn spoke(&mut self) {
        self.turns.end();
        self.rooms.values_mut().for_each(|room| room.spoke(&mut self.turns));
    }

    /// What has happened since the last call.
    pub fn news(&mut self) -> Vec<(RoomId, News)> {
        let rooms = self.rooms.iter_mut();
        rooms.flat_map(|(id, room)| room.news.drain(..).map(|news| (*id, news))).collect()
    }

    /// Whether an acknowledgement is still to be played, or a sound is playing.
    pub fn owes(&self) -> bool {
        self.turns.is_speaking() || self.rooms.values().any(Room::owes)
    }

    /// Who has the air.
    pub fn floor(&self) -> Floor {
        match self.turns.is_taken() {
            _ if self.turns.is_speaking() => Floor::Own,
            true => Floor::Other,
            false => Floor::Free,
        }
    }

    /// The highest of the last samples heard.
    pub fn level(&self) -> f32 {
        self.meter.peak
    }
}
