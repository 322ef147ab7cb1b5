//! `keygen` and `passphrase`, and which file and relay the other commands use.

use std::sync::Arc;

use tamlink_core::{Codec, Format, Key};

use crate::{
    cli, console,
    failure::Failure,
    key_file::{self, Found, Need},
    passphrase,
    place::Place,
    relay::{self, Addresses},
    room::{Room, members::Member, shared::SharedRoom},
    room_file::RoomFile,
    sender,
};

pub(super) const DEFAULT_RELAY: &str = "http://127.0.0.1:7500";

/// What `--key` names, opened, and ready for its relay.
pub(super) enum Opened {
    /// With the relay's address.
    Key(Key, String),
    Members(Box<Member>),
}

impl Opened {
    pub(super) fn into_room(self) -> Result<Room, Failure> {
        Ok(match self {
            Self::Key(key, relay) => {
                Room::Shared(SharedRoom::new(&key, relay::venue(&relay)(&key)?))
            }
            Self::Members(member) => Room::Members(member),
        })
    }
}

pub(super) fn keygen(place: Option<Place>, format: Format) -> Result<(), Failure> {
    let place = place.unwrap_or_else(|| Place::File(key_file::LOCAL.into()));
    let key = Key::generate_in(format, &mut sender::fresh_rng()?);
    key_file::create(&place, &key, None, None)?;
    let name = if place == Place::Standard { "a key".to_owned() } else { place.name()? };
    console::note(&format!("wrote {name} (fingerprint {})", key.fingerprint()));
    console::note(
        "whoever holds it can read and write the room; `tamlink invite` gives it to a friend",
    );
    Ok(())
}

pub(super) async fn passphrase(room: &cli::Room, new_file: Option<&Place>) -> Result<(), Failure> {
    if room.key == Some(Place::Standard) {
        let cause = "a passphrase is set on a file; save the key, and give its path with --key";
        return Err(Failure::Input(cause.to_owned()));
    }
    let mut was_bare = None;
    let (name, is_set) = match key_file::find(room.key.as_ref())? {
        Found::Key(file) => {
            let (key, new) = (file.key()?, passphrase::new(new_file)?);
            file.reseal(&key, new.as_ref())?;
            (file.name, new.is_some())
        }
        Found::Room(path) => {
            let (file, new) = (RoomFile::open(&path)?, passphrase::new(new_file)?);
            let is_first = new.is_some() && !file.with(|room, _| room.has_passphrase())?;
            file.with(|room, _| room.set_passphrase(new.as_ref()))?;
            was_bare = is_first.then(|| file.clone());
            (file.name, new.is_some())
        }
    };
    console::note(&match is_set {
        true => format!(
            "{name} now needs its passphrase, which nobody can recover; older copies are unchanged"
        ),
        false => format!("{name} has no passphrase now, so only its permissions guard it"),
    });
    if let Some(file) = was_bare {
        let renewal = match renew(room, file).await {
            Ok(true) => "so your keys have been renewed".to_owned(),
            Ok(false) => return Ok(()),
            Err(cause) => format!(
                "so your keys will be renewed before you next write; that has failed for now: {cause}"
            ),
        };
        console::note(&format!("the disk may still hold the file as it was, {renewal}"));
    }
    Ok(())
}

/// Says whether there was anyone to tell. If not, the keys are renewed before anyone joins.
async fn renew(room: &cli::Room, file: RoomFile) -> Result<bool, Failure> {
    let mut member = member(room, file)?;
    let has_others = member.summary()?.members.len() > 1;
    if has_others {
        member.make(tamlink_members::Change::Renew, false, &mut |_| {}).await?;
    }
    Ok(has_others)
}

pub(super) fn codec(room: &cli::Room) -> Result<Arc<Codec>, Failure> {
    Ok(Arc::new(Codec::new(&shared_key(room)?)))
}

/// For the commands that need one.
pub(super) fn shared_key(room: &cli::Room) -> Result<Key, Failure> {
    match key_file::find_for(Need::Key, room.key.as_ref())? {
        Found::Key(file) => file.key(),
        Found::Room(path) => Err(Failure::Input(format!(
            "{} is a database, as a members' room's file is, and this command needs a shared key; \
             make one with `tamlink keygen`, or name yours with --key",
            Place::File(path).name()?
        ))),
    }
}

pub(super) fn open(room: &cli::Room) -> Result<Opened, Failure> {
    match key_file::find(room.key.as_ref())? {
        Found::Key(file) => Ok(Opened::Key(file.key()?, relay(room, &file.name, file.relay())?)),
        Found::Room(path) => Ok(Opened::Members(Box::new(member(room, RoomFile::open(&path)?)?))),
    }
}

pub(super) fn room_file(room: &cli::Room) -> Result<RoomFile, Failure> {
    match key_file::find_for(Need::Room, room.key.as_ref())? {
        Found::Room(path) => RoomFile::open(&path),
        Found::Key(file) => {
            file.check()?;
            Err(Failure::Input(format!(
                "{} is a shared key, whose room has no members; make a members' room with \
                 `tamlink room new`, or name its file with --key",
                file.name
            )))
        }
    }
}

pub(super) fn members_room(room: &cli::Room) -> Result<Member, Failure> {
    member(room, room_file(room)?)
}

fn member(room: &cli::Room, file: RoomFile) -> Result<Member, Failure> {
    let address = relay(room, &file.name, file.with(tamlink_members::Room::summary)?.relay)?;
    Member::new(file, &address)
}

/// The relay that the user would expect, for a command that needs no key and asks for no passphrase.
pub(super) fn usual_relay(room: &cli::Room) -> Result<String, Failure> {
    let usual = room.relay.is_none() && room.key != Some(Place::Standard);
    match usual.then(|| key_file::find_for(Need::Relay, room.key.as_ref()).ok()).flatten() {
        Some(Found::Key(file)) if file.check().is_ok() => relay(room, &file.name, file.relay()),
        Some(Found::Room(path)) => relay(room, "your room file", RoomFile::open_relay(&path)),
        _ => relay(room, "", None),
    }
}

/// The relay that was named, or else the one saved in the file of this name, or else the default.
pub(super) fn relay(
    room: &cli::Room,
    name: &str,
    saved: Option<String>,
) -> Result<String, Failure> {
    match (&room.relay, saved) {
        (Some(named), _) => Ok(named.clone()),
        (None, Some(saved)) => match Addresses::parse(&saved) {
            Ok(_) => Ok(saved),
            Err(failure) => {
                Err(Failure::Input(format!("cannot use the relay's address in {name}: {failure}")))
            }
        },
        (None, None) => Ok(DEFAULT_RELAY.to_owned()),
    }
}

/// Where a new file goes: to `--key`, or under this name to a configuration folder that holds none.
pub(super) fn free_place(room: &cli::Room, name: &str) -> Result<Place, Failure> {
    let check = |place: Place| match key_file::check_free(&place) {
        Ok(()) => Ok(place),
        Err(failure) => Err(Failure::Input(format!("{failure} with --key"))),
    };
    if let Some(named) = &room.key {
        return check(named.clone());
    }
    let personal = |name| {
        let cause = "you have no home folder to save the key in; give a path with --key";
        key_file::personal(name).map(Place::File).ok_or_else(|| Failure::Input(cause.to_owned()))
    };
    check(personal(key_file::KEY)?)?;
    check(personal(key_file::ROOM)?)?;
    personal(name)
}

pub(super) fn room_on_a_stream() -> Failure {
    let cause =
        "a members' room lives in a file, which changes with each message; give --key a path";
    Failure::Input(cause.to_owned())
}

/// Says so if the working folder's key hides the file that was just saved. Says whether it does.
pub(super) fn note_shadow(room: &cli::Room) -> bool {
    let is_hidden = room.key.is_none() && key_file::exists(key_file::LOCAL);
    if is_hidden {
        console::note(&format!(
            "`tamlink chat` now opens the room in other folders, but in this one {} comes first",
            key_file::LOCAL
        ));
    }
    is_hidden
}
