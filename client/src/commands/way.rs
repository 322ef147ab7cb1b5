//! The way to the other side: a relay, or sound.

use tamlink_core::Key;

use crate::{
    air::Air,
    console,
    failure::Failure,
    link::Venue,
    pairing::{Invitation, Terms},
    relay::{self, Addresses},
    room::{Room, directions, shared::SharedRoom},
};

pub(super) enum Way {
    /// With its address, as it was given.
    Relay(String, Addresses),
    Sound(Air),
}

impl Way {
    /// Opens the devices.
    pub(super) fn sound() -> Result<Self, Failure> {
        Air::open().map(Self::Sound)
    }

    pub(super) fn relay(address: String) -> Result<Self, Failure> {
        Addresses::parse(&address).map(|addresses| Self::Relay(address, addresses))
    }

    pub(super) fn venue(&self) -> Box<Venue> {
        match self {
            Self::Relay(address, _) => relay::venue(address),
            Self::Sound(air) => air.venue(),
        }
    }

    pub(super) fn room(&self, key: &Key) -> Result<Room, Failure> {
        Ok(Room::Shared(SharedRoom::new(key, self.venue()(key)?)))
    }

    /// The relay's address, to save with a key.
    pub(super) fn address(&self) -> Option<&str> {
        if let Self::Relay(address, _) = self { Some(address) } else { None }
    }

    /// The same without its login, to show.
    pub(super) fn shown(&self) -> Option<&Addresses> {
        if let Self::Relay(_, addresses) = self { Some(addresses) } else { None }
    }

    pub(super) fn announce(&self, invitation: &Invitation, terms: Terms) -> Result<(), Failure> {
        console::print(&format!("{}\n", invitation.code))?;
        directions(self.shown(), &invitation.code, terms)
            .iter()
            .for_each(|line| console::note(line));
        Ok(())
    }

    /// Lets the other side learn that its last note has come, and then gives `outcome` back.
    pub(super) async fn settle<T>(&self, outcome: T) -> T {
        if let Self::Sound(air) = self {
            air.settle().await;
        }
        outcome
    }
}
