//! `keygen`, and which key and relay the other commands use.

use std::sync::Arc;

use tamlink_core::{Codec, Format, Key};

use crate::{
    cli::Room,
    console,
    failure::Failure,
    key_file::{self, KeyFile},
    place::Place,
    relay::Addresses,
    room::Membership,
    sender,
};

const DEFAULT_RELAY: &str = "http://127.0.0.1:7500";

pub(super) fn keygen(place: Option<Place>, format: Format) -> Result<(), Failure> {
    let place = place.unwrap_or_else(|| Place::File(key_file::LOCAL.into()));
    let key = Key::generate_in(format, &mut sender::fresh_rng()?);
    key_file::create(&place, &key, None)?;
    let name = if place == Place::Standard { "a key".to_owned() } else { place.name()? };
    console::note(&format!("wrote {name} (fingerprint {})", key.fingerprint()));
    console::note(
        "whoever holds it can read and write the room; `tamlink invite` gives it to a friend",
    );
    Ok(())
}

pub(super) fn codec(room: &Room) -> Result<Arc<Codec>, Failure> {
    Ok(Arc::new(Codec::new(&key_file::load(room.key.as_ref())?.key)))
}

pub(super) fn member(room: &Room) -> Result<Membership, Failure> {
    let file = key_file::load(room.key.as_ref())?;
    Membership::new(&file.key, &relay(room, Some(&file))?)
}

/// The relay that was named, or else the one saved with the key, or else the default.
pub(super) fn relay(room: &Room, file: Option<&KeyFile>) -> Result<String, Failure> {
    match (&room.relay, file) {
        (Some(named), _) => Ok(named.clone()),
        (None, Some(KeyFile { name, relay: Some(saved), .. })) => match Addresses::parse(saved) {
            Ok(_) => Ok(saved.clone()),
            Err(failure) => {
                Err(Failure::Input(format!("cannot use the relay's address in {name}: {failure}")))
            }
        },
        _ => Ok(DEFAULT_RELAY.to_owned()),
    }
}
