//! The thread that runs the station: it takes sound and orders as they come, and plays when it may.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
        mpsc::{Receiver, RecvTimeoutError, Sender, channel},
    },
    thread,
    time::Duration,
};

use tamlink_air::{News, RoomId, Station};
use tamlink_core::{Event, Inbox, Key, Status, wire::Frame};
use tokio::sync::{mpsc, oneshot, watch};

use super::devices;
use crate::{
    console::wording,
    failure::Failure,
    link::{Airing, Heard, Signal},
    sender,
};

/// At most this many pieces wait to be heard, which is half a minute.
const BACKLOG: usize = 300;
/// A station that never catches up speaks after this many pieces all the same.
const BEHIND: u32 = 30;
/// A microphone that gives nothing for this many seconds has gone.
const STALL: u32 = 5;

type Replies = mpsc::UnboundedSender<Result<News, Failure>>;

pub(super) enum Input {
    Sound(Result<Vec<f32>, String>),
    Played(Result<(), String>),
    /// For the key of this fingerprint.
    Order(String, Order),
    /// To be answered once nothing is owed.
    Settle(oneshot::Sender<()>),
}

pub(super) enum Order {
    Enter(Box<(Key, Inbox)>, mpsc::Sender<Signal>),
    /// In at most so many sounds. It is given up if nobody waits for the replies.
    Send(Frame, usize, Replies),
    /// Ends the signals.
    Hush,
    Leave,
}

struct Engine {
    station: Station,
    rate: u32,
    inputs: Sender<Input>,
    airing: watch::Sender<Airing>,
    rooms: HashMap<String, Room>,
    settling: Vec<oneshot::Sender<()>>,
    /// Why the microphone has gone, if it has.
    deaf: Option<String>,
    is_mute: bool,
}

struct Room {
    id: RoomId,
    signals: Option<mpsc::Sender<Signal>>,
    replies: Option<Replies>,
}

pub(super) fn start() -> Result<(Sender<Input>, watch::Receiver<Airing>), Failure> {
    let (microphone, rate) = devices::open()?;
    let station = Station::new(rate, sender::fresh_rng()?)
        .map_err(|error| Failure::Input(error.to_string()))?;
    let ((inputs, queue), (airing, watched)) = (channel(), watch::channel(Airing::default()));
    let waiting = Arc::new(AtomicUsize::new(0));
    let (ear, backlog) = (inputs.clone(), Arc::clone(&waiting));
    devices::record(microphone, move |piece| {
        while backlog.load(Ordering::Relaxed) >= BACKLOG {
            thread::sleep(Duration::from_millis(20));
        }
        backlog.fetch_add(1, Ordering::Relaxed);
        ear.send(Input::Sound(piece)).is_ok()
    });
    let (rooms, settling) = (HashMap::new(), Vec::new());
    let engine = Engine {
        station,
        rate,
        inputs: inputs.clone(),
        airing,
        rooms,
        settling,
        deaf: None,
        is_mute: false,
    };
    thread::spawn(move || engine.run(&queue, &waiting));
    Ok((inputs, watched))
}

impl Engine {
    fn run(mut self, queue: &Receiver<Input>, backlog: &AtomicUsize) {
        let (mut silent_seconds, mut behind) = (0, 0);
        loop {
            match queue.recv_timeout(Duration::from_secs(1)) {
                Ok(Input::Sound(piece)) => {
                    backlog.fetch_sub(1, Ordering::Relaxed);
                    silent_seconds = 0;
                    self.hear(piece);
                }
                Ok(Input::Played(outcome)) => self.spoke(outcome),
                Ok(Input::Order(name, order)) => self.obey(name, order),
                Ok(Input::Settle(done)) => self.settling.push(done),
                Err(RecvTimeoutError::Timeout) if silent_seconds < STALL => silent_seconds += 1,
                Err(_) => self
                    .hear(Err("the microphone gives no sound; check that it is there".to_owned())),
            }
            // Sound that is still to be heard may show that the air is taken.
            behind += 1;
            if (backlog.load(Ordering::Relaxed) == 0 || behind > BEHIND) && self.deaf.is_none() {
                behind = 0;
                self.speak();
            }
            self.pass_news_on();
            if !self.station.owes() || self.deaf.is_some() {
                self.settling.clear();
            }
        }
    }

    fn hear(&mut self, piece: Result<Vec<f32>, String>) {
        let was_working = self.is_working();
        self.deaf = piece.map(|samples| self.station.hear(&samples)).err();
        self.report(was_working, self.deaf.clone());
        let now = Airing { bars: wording::bars(self.station.level()), floor: self.station.floor() };
        self.airing.send_if_modified(|shown| std::mem::replace(shown, now) != now);
    }

    fn speak(&mut self) {
        for room in self.rooms.values_mut() {
            if room.replies.take_if(|replies| replies.is_closed()).is_some() {
                self.station.abandon(room.id);
            }
        }
        if let Some(sound) = self.station.speak() {
            let (rate, inputs) = (self.rate, self.inputs.clone());
            thread::spawn(move || inputs.send(Input::Played(devices::play(rate, &sound))).is_ok());
        }
    }

    fn spoke(&mut self, outcome: Result<(), String>) {
        let was_working = self.is_working();
        self.station.spoke();
        self.is_mute = outcome.is_err();
        self.report(was_working, outcome.err());
    }

    fn is_working(&self) -> bool {
        self.deaf.is_none() && !self.is_mute
    }

    /// Tells of a device's fault, which fails what is being sent, or of its end.
    fn report(&mut self, was_working: bool, fault: Option<String>) {
        let is_working = self.is_working();
        for room in self.rooms.values_mut() {
            match &fault {
                Some(cause) if was_working => room.signal(Signal::Lost(cause.clone())),
                None if is_working && !was_working => room.signal(Signal::Back),
                _ => {}
            }
            if let Some(cause) = &fault {
                self.station.abandon(room.id);
                room.reply(Err(Failure::Delivery(cause.clone())));
            }
        }
    }

    fn obey(&mut self, name: String, order: Order) {
        match (order, self.rooms.get_mut(&name)) {
            (Order::Enter(entry, signals), _) => {
                let (key, inbox) = *entry;
                let id = self.station.enter(&key, inbox);
                self.rooms.insert(name, Room { id, signals: Some(signals), replies: None });
            }
            (Order::Send(frame, most, replies), Some(room)) => {
                room.replies = Some(replies);
                if let Some(cause) = &self.deaf {
                    room.reply(Err(Failure::Delivery(cause.clone())));
                } else if let Err(error) = self.station.send(room.id, frame, most) {
                    room.reply(Err(Failure::Input(format!(
                        "{error}; {}",
                        wording::SPLIT_FOR_SOUND
                    ))));
                }
            }
            (Order::Hush, Some(room)) => room.signals = None,
            (Order::Leave, Some(room)) => {
                self.station.leave(room.id);
                self.rooms.remove(&name);
            }
            (_, None) => {}
        }
    }

    fn pass_news_on(&mut self) {
        for (id, news) in self.station.news() {
            let Some(room) = self.rooms.values_mut().find(|room| room.id == id) else { continue };
            let News::Events(mut events) = news else {
                room.reply(Ok(news));
                continue;
            };
            // Most likely it is another room's, and if not, more of it will come.
            events.retain(|it| !matches!(it, Event::Read { reading, .. } if reading.status == Status::Unreadable));
            room.signal(Signal::Heard(Heard {
                events,
                serials: Vec::new(),
                skipped: 0,
                cursor: String::new(),
            }));
        }
    }
}

impl Room {
    /// It waits for a slow reader, so that nothing is acknowledged and then dropped.
    fn signal(&self, signal: Signal) {
        self.signals.as_ref().map(|signals| signals.blocking_send(signal));
    }

    fn reply(&self, reply: Result<News, Failure>) {
        self.replies.as_ref().map(|replies| replies.send(reply));
    }
}
