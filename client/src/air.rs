//! Sound as a [`Link`]: the loudspeaker and the microphone, around one station for all keys.
//!
//! The `engine` runs the station on a thread of its own, and `devices` feed it.

mod devices;
mod engine;

use std::{
    sync::{Arc, mpsc::Sender},
    time::Duration,
};

use tamlink_air::News;
use tamlink_core::{
    Codec, Inbox, Key,
    wire::{Channel, Frame},
};
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::block_in_place,
    time::{sleep, timeout},
};

pub(crate) use self::devices::{CTRL_C_FIRST, PACKAGES};
use self::engine::{Input, Order};
use crate::{
    failure::Failure,
    link::{Airing, Deliver, Delivery, Following, Later, Link, Medium, Signal, Step, Venue},
};

/// How long an acknowledgement that is owed may hold up the end.
const FAREWELL: Duration = Duration::from_secs(10);
/// How long a meeting room is still answered after its end, should the last answer have been lost.
const LINGER: Duration = Duration::from_secs(60);

/// The open devices.
#[derive(Clone)]
pub(crate) struct Air {
    inputs: Sender<Input>,
    airing: watch::Receiver<Airing>,
}

/// One key's part in it.
#[derive(Clone)]
struct Wavelength {
    air: Air,
    key: Key,
}

impl Air {
    /// Fails unless sound can be both recorded and played.
    pub(crate) fn open() -> Result<Self, Failure> {
        let (inputs, airing) = block_in_place(engine::start)?;
        Ok(Self { inputs, airing })
    }

    pub(crate) fn venue(&self) -> Box<Venue> {
        let air = self.clone();
        Box::new(move |key| Ok(Arc::new(Wavelength { air: air.clone(), key: key.clone() })))
    }

    /// Waits until the acknowledgements that are owed have been played.
    pub(crate) async fn settle(&self) {
        let (done, settled) = oneshot::channel();
        let _ = self.inputs.send(Input::Settle(done)); // the engine lasts as long as the process
        let _ = timeout(FAREWELL, settled).await;
    }
}

impl Wavelength {
    fn order(&self, order: Order) {
        let _ = self.air.inputs.send(Input::Order(self.key.fingerprint(), order));
    }
}

impl Link for Wavelength {
    fn medium(&self) -> Medium {
        Medium::Sound
    }

    fn courier(self: Arc<Self>, _: Arc<Codec>) -> Box<dyn Deliver> {
        Box::new(Arc::unwrap_or_clone(self))
    }

    fn listen(self: Arc<Self>, inbox: Inbox) -> Following {
        let ((sender, signals), (stop, stopped)) = (mpsc::channel(256), oneshot::channel::<()>());
        let _ = sender.try_send(Signal::CaughtUp(None)); // the air keeps nothing
        self.order(Order::Enter(Box::new((self.key.clone(), inbox)), sender));
        tokio::spawn(async move {
            let _ = stopped.await;
            self.air.settle().await;
            self.order(Order::Hush);
            sleep(LINGER).await;
            self.order(Order::Leave);
        });
        Following { signals, stop: Some(stop) }
    }

    fn channel(&self, _: Option<Channel>) -> Later<'_, Result<Channel, Failure>> {
        let cause = "by sound the noise is the room's own, and cannot be set; /noise needs a relay";
        Box::pin(async { Err(Failure::Input(cause.to_owned())) })
    }

    fn airing(&self) -> Option<watch::Receiver<Airing>> {
        Some(self.air.airing.clone())
    }
}

impl Deliver for Wavelength {
    fn deliver<'a>(
        &'a mut self,
        frame: &'a Frame,
        max_copies: u16,
        report: &'a mut (dyn FnMut(Step) + Send),
    ) -> Later<'a, Result<Delivery, Failure>> {
        let (replies, mut news) = mpsc::unbounded_channel();
        self.order(Order::Send(frame.clone(), max_copies.into(), replies));
        Box::pin(async move {
            while let Some(news) = news.recv().await {
                match news? {
                    News::Playing(sound) => report(Step::Copy(sound)),
                    News::Sent(fate) => {
                        let (readable, sent, air_time) =
                            (fate.is_heard, fate.sounds, Some(fate.air_time));
                        return Ok(Delivery { readable, sent, air_time, ..Delivery::default() });
                    }
                    News::Events(_) => {}
                }
            }
            Err(Failure::Delivery("the sound has stopped; start the chat again".to_owned()))
        })
    }

    fn forget_outage(&mut self) {}
}
