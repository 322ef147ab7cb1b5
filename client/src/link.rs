//! What carries frames, as those above it know it. The relay is one kind, and sound the other.

use std::{pin::Pin, sync::Arc, time::Duration};

use tamlink_air::Floor;
use tamlink_core::{
    Codec, Event, Inbox, Key, Noise,
    wire::{Channel, Frame},
};
use tokio::sync::{mpsc, oneshot, watch};

use crate::{console::wording, failure::Failure};

pub(crate) const REMEDY: &str = "lower the noise, or raise --max-copies";

/// What an `async fn` gives, in a form that a trait object can.
pub(crate) type Later<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// Gives the link for a key's frames.
pub(crate) type Venue = dyn Fn(&Key) -> Result<Arc<dyn Link>, Failure> + Send + Sync;

pub(crate) trait Link: Send + Sync {
    fn medium(&self) -> Medium;

    fn courier(self: Arc<Self>, codec: Arc<Codec>) -> Box<dyn Deliver>;

    /// Gives `inbox` the frames that have come and then those that come, on a task of its own.
    fn listen(self: Arc<Self>, inbox: Inbox) -> Following;

    /// The noise that the link injects, after replacing it if `new` is given.
    fn channel(&self, new: Option<Channel>) -> Later<'_, Result<Channel, Failure>>;

    /// The state of the air, if that is what carries the frames.
    fn airing(&self) -> Option<watch::Receiver<Airing>> {
        None
    }
}

/// The kinds of [`Link`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Medium {
    /// It keeps frames for those who come later, and a sender reads its own back.
    Relay,
    /// It keeps nothing, and a listener acknowledges.
    Sound,
}

/// The microphone's level, as the bars of a meter, and who has the air.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Airing {
    pub(crate) bars: usize,
    pub(crate) floor: Floor,
}

/// One sender's way into a [`Link`].
pub(crate) trait Deliver: Send {
    /// Sends a frame until it is known to be readable, or `max_copies` have gone.
    fn deliver<'a>(
        &'a mut self,
        frame: &'a Frame,
        max_copies: u16,
        report: &'a mut (dyn FnMut(Step) + Send),
    ) -> Later<'a, Result<Delivery, Failure>>;

    /// Gives the next message the whole patience again, after a pause in which nothing was tried.
    fn forget_outage(&mut self);
}

/// What happens on the way.
pub(crate) enum Step {
    /// This copy, counted from 1, is about to go.
    Copy(usize),
    /// The link has just gone away, for this cause.
    Waiting(String),
}

/// How a message fared.
#[derive(Clone, Copy, Default)]
pub(crate) struct Delivery {
    pub(crate) readable: bool,
    pub(crate) sent: usize,
    pub(crate) stored: usize,
    pub(crate) noise: Noise,
    /// By sound: for how long it was played in all.
    pub(crate) air_time: Option<Duration>,
}

/// A link that is being listened to. `signals` ends once `stop` is used and all has been read.
pub(crate) struct Following {
    pub(crate) signals: mpsc::Receiver<Signal>,
    pub(crate) stop: Option<oneshot::Sender<()>>,
}

pub(crate) enum Signal {
    Heard(Heard),
    /// What had come before has all been heard, unless this went wrong.
    CaughtUp(Option<Failure>),
    /// With the cause.
    Lost(String),
    Back,
}

/// What some frames brought, or an earlier one that was slow.
pub(crate) struct Heard {
    pub(crate) events: Vec<Event>,
    /// Each frame's id, with the serial of its message.
    pub(crate) serials: Vec<(String, u64)>,
    pub(crate) skipped: usize,
    pub(crate) cursor: String,
}

impl Medium {
    /// The words for [`Signal::Lost`].
    pub(crate) fn lost(self, cause: &str) -> String {
        match self {
            Self::Relay => format!("connection lost, retrying: {cause}"),
            Self::Sound => format!("a sound device has failed, and will be tried again: {cause}"),
        }
    }

    /// The words for [`Signal::Back`].
    pub(crate) fn back(self) -> &'static str {
        match self {
            Self::Relay => "reconnected to the relay",
            Self::Sound => "sound works again",
        }
    }
}

impl Delivery {
    /// What may help one that failed.
    pub(crate) fn remedy(&self) -> &'static str {
        match self.air_time {
            Some(_) => {
                "check that the other chat is running, with the same key, and play louder or nearer"
            }
            None => REMEDY,
        }
    }

    /// The copies used, and the noise measured or the time taken.
    pub(crate) fn summary(&self) -> String {
        if let Some(time) = self.air_time {
            let outcome = if self.readable { "heard after" } else { "nobody acknowledged" };
            return format!(
                "{outcome} {}, of {:.1} s in all",
                wording::sounds(self.sent),
                time.as_secs_f32()
            );
        }
        let noise = match self.sent.saturating_sub(self.stored) {
            0 => self.noise.to_string(),
            _ if self.stored == 0 => "all dropped".to_owned(),
            dropped => format!("{}, {dropped} dropped", self.noise),
        };
        let copies = wording::copies(self.sent);
        if self.readable {
            format!("sent in {copies}; measured noise: {noise}")
        } else {
            format!("gave up after {copies}; measured noise: {noise}")
        }
    }
}
