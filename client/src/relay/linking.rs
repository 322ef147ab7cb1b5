//! The relay as a [`Link`].

use std::sync::Arc;

use tamlink_core::{
    Codec, Inbox,
    wire::{Channel, Frame},
};

use super::{Relay, courier::Courier, listener::Listener};
use crate::{
    failure::Failure,
    link::{Deliver, Delivery, Following, Later, Link, Medium, Step, Venue},
};

/// Where keys' rooms are on the relays at this address.
pub(crate) fn venue(address: &str) -> Box<Venue> {
    let address = address.to_owned();
    Box::new(move |key| Ok(Arc::new(Relay::new(&address, key)?)))
}

impl Link for Relay {
    fn medium(&self) -> Medium {
        Medium::Relay
    }

    fn courier(self: Arc<Self>, codec: Arc<Codec>) -> Box<dyn Deliver> {
        Box::new(Courier::new(self, codec))
    }

    fn listen(self: Arc<Self>, inbox: Inbox) -> Following {
        Listener::new(self, inbox, None).catch_up_and_follow()
    }

    fn channel(&self, new: Option<Channel>) -> Later<'_, Result<Channel, Failure>> {
        Box::pin(async move { Ok(Relay::channel(self, new).await?) })
    }
}

impl Deliver for Courier {
    fn deliver<'a>(
        &'a mut self,
        frame: &'a Frame,
        max_copies: u16,
        report: &'a mut (dyn FnMut(Step) + Send),
    ) -> Later<'a, Result<Delivery, Failure>> {
        Box::pin(async move { Ok(Courier::deliver(self, frame, max_copies, report).await?) })
    }

    fn forget_outage(&mut self) {
        Courier::forget_outage(self);
    }
}
