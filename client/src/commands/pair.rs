//! `invite` and `join`, and `chat` with or without them.

use std::future::ready;

use tamlink_core::{Format, Key};
use tamlink_members::Applicant;
use tamlink_vault::Passphrase;

use super::{
    interruption::interruption,
    keys::{self, Opened},
    way::Way,
};
use crate::{
    chat,
    cli::{
        self, By, Chat,
        room::{Changing, Sealing},
    },
    console,
    failure::Failure,
    input,
    key_file::{self, Found},
    pairing::{self, Code, Guest, Invitation, Terms},
    passphrase,
    place::Place,
    room::{Room, members::Member},
    room_file::{self, RoomFile},
    sender,
};

/// The status that a shell gives a process that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

pub(super) async fn invite(room: cli::Room, how: Changing, by: By) -> Result<(), Failure> {
    if by.sound {
        return hand_over(&keys::shared_key(&room)?, &Way::sound()?, Terms::Keep).await;
    }
    let mut member = match keys::open(&room)? {
        Opened::Key(key, relay) => return hand_over(&key, &Way::relay(relay)?, Terms::Keep).await,
        Opened::Members(member) => member,
    };
    member.max_copies = how.resending.max_copies;
    let (invitation, stop) = (member.open_invitation(how.force).await?, interruption()?);
    Way::relay(member.address.clone())?.announce(&invitation, Terms::Member)?;
    console::note(&member.welcome(invitation, stop).await?);
    Ok(())
}

pub(super) async fn join(
    room: cli::Room,
    name: Option<String>,
    typed: Vec<String>,
    sealing: Sealing,
    by: By,
) -> Result<(), Failure> {
    let former = if by.sound { None } else { former_self(&room).await? };
    if former.is_none() {
        keys::free_place(&room, key_file::KEY)?;
    } else if sealing.passphrase {
        let cause = "--passphrase is for a new file, and you have one; use `tamlink passphrase`";
        return Err(Failure::Input(cause.to_owned()));
    }
    let passphrase = sealing.passphrase.then(passphrase::first).transpose()?;
    let own = former.as_ref().map(|file| file.with(tamlink_members::Room::summary)).transpose()?;
    let (own_name, saved) = own.clone().map(|it| (it.name, it.relay)).unzip();
    let relay = || keys::relay(&room, "your room file", saved.flatten());
    let way = if by.sound { Way::sound()? } else { Way::relay(relay()?)? };
    let with_relay = way.shown().map(|it| format!(", with the relay {it}")).unwrap_or_default();

    let name = name.or(own_name);
    let mut saver =
        Saver { room: &room, relay: way.address(), name, passphrase, former, applicant: None };
    match way.settle(pairing::join(&code(&typed)?, &*way.venue(), &mut saver).await).await? {
        Saved::Key(key, place) => {
            console::note(&format!("joined; the key's fingerprint is {}", key.fingerprint()));
            if place != Place::Standard {
                console::note(&format!("saved it in {}{with_relay}", place.name()?));
            }
        }
        Saved::Room(file) => {
            let mut member = Member::new(file, way.address().unwrap_or(keys::DEFAULT_RELAY))?;
            member.tidy_up().await;
            let summary = member.summary()?;
            if let Some(before) = own {
                let new = summary.members.iter().filter(|it| !before.members.contains(it));
                let new = Vec::from_iter(new.map(|it| &*it.name).filter(|it| *it != summary.name));
                if !new.is_empty() {
                    console::note(&format!(
                        "these members read what you send from now on, whomever you had removed: {}",
                        new.join(", ")
                    ));
                }
            }
            let own = summary.members.iter().find(|it| it.name == summary.name);
            let own = own.ok_or_else(|| {
                summary.obstacle.clone().unwrap_or(tamlink_members::Refusal::Dropped)
            })?;
            console::note(&format!(
                "joined as {}, with the fingerprint {}",
                own.name, own.fingerprint
            ));
            console::note(&format!("saved the room in {}{with_relay}", member.file.name));
        }
    }
    if !keys::note_shadow(&room) && room.key.is_none() {
        let flag = if by.sound { " --sound" } else { "" };
        console::note(&format!("`tamlink chat{flag}` now opens the room, in any folder"));
    }
    Ok(())
}

/// The room file that is in a new one's way, if its owner may need to enter that room again.
async fn former_self(room: &cli::Room) -> Result<Option<RoomFile>, Failure> {
    let place = room.key.clone().or_else(|| key_file::personal(key_file::ROOM).map(Place::File));
    let place = place.filter(|it| matches!(it, Place::File(path) if path.is_file()));
    let Some(Ok(Found::Room(path))) = place.map(|it| key_file::find(Some(&it))) else {
        return Ok(None);
    };
    let file = RoomFile::open(&path)?;
    // Its own relay: --relay may be another room's, which would only put the file in doubt.
    let saved = file.with(tamlink_members::Room::summary)?.relay;
    let mut member = Member::new(file, &saved.map_or_else(|| keys::relay(room, "", None), Ok)?)?;
    member.listen_in().await;
    Ok(member.summary()?.may_be_cut_off().then_some(member.file))
}

/// A guest who saves whichever the inviter has.
struct Saver<'a> {
    room: &'a cli::Room,
    relay: Option<&'a str>,
    name: Option<String>,
    passphrase: Option<Passphrase>,
    /// The file to enter its room again with.
    former: Option<RoomFile>,
    applicant: Option<Applicant>,
}

enum Saved {
    Key(Key, Place),
    Room(RoomFile),
}

impl Guest for Saver<'_> {
    type Kept = Saved;

    fn request(&mut self, terms: Terms) -> Result<Vec<u8>, Failure> {
        match terms {
            Terms::Keep => keys::free_place(self.room, key_file::KEY).map(|_| Vec::new()),
            Terms::Once => Err(Failure::Input(
                "this code is for one conversation, on a key that is not saved; use it with `tamlink chat --join`".to_owned(),
            )),
            Terms::Member if self.room.key == Some(Place::Standard) => Err(keys::room_on_a_stream()),
            Terms::Member => {
                let applicant = Applicant::posting_long(&sender::name(self.name.take())?);
                let applicant = applicant.map_err(|error| room_file::failure("new keys", error))?;
                Ok(self.applicant.insert(applicant).request().to_vec())
            }
        }
    }

    fn keep(&mut self, gift: &[u8]) -> Result<Saved, Failure> {
        let Some(applicant) = self.applicant.take() else {
            let (key, place) = (read_key(gift)?, keys::free_place(self.room, key_file::KEY)?);
            key_file::create(&place, &key, self.relay, self.passphrase.as_ref())?;
            return Ok(Saved::Key(key, place));
        };
        if let Some(file) = self.former.take() {
            for text in file.with(|room, now| applicant.reenter(room, gift, self.relay, now))? {
                console::note(&format!(
                    "this was queued, and will not be sent unless you write it again: {text}"
                ));
            }
            return Ok(Saved::Room(file));
        }
        let Place::File(path) = keys::free_place(self.room, key_file::ROOM)? else {
            return Err(keys::room_on_a_stream());
        };
        RoomFile::create(&path, |now| {
            applicant.enter_sealed(&path, gift, self.relay, self.passphrase.as_ref(), now)
        })
        .map(Saved::Room)
    }
}

/// A guest who saves nothing.
struct Visitor;

impl Guest for Visitor {
    type Kept = Key;

    fn request(&mut self, terms: Terms) -> Result<Vec<u8>, Failure> {
        let cause =
            "this code is for a members' room, which lives in a file; use it with `tamlink join`";
        if terms == Terms::Member { Err(Failure::Input(cause.to_owned())) } else { Ok(Vec::new()) }
    }

    fn keep(&mut self, gift: &[u8]) -> Result<Key, Failure> {
        read_key(gift)
    }
}

fn read_key(line: &[u8]) -> Result<Key, Failure> {
    let cause = "the key is of a kind that this tamlink cannot read; upgrade it";
    Key::from_file_contents(line).map_err(|_| Failure::Delivery(cause.to_owned()))
}

pub(super) async fn chat(room: cli::Room, options: Chat) -> Result<(), Failure> {
    let by_sound = options.by.sound;
    if !options.invite && options.join.is_none() {
        let key = by_sound.then(|| keys::shared_key(&room)).transpose()?;
        let room = match key {
            Some(key) => Way::sound()?.room(&key)?,
            None => keys::open(&room)?.into_room()?,
        };
        return converse(room, options).await;
    }
    sender::name(options.author.name.clone())?; // a bad one should not cost an invitation
    let way = if by_sound { Way::sound()? } else { Way::relay(keys::usual_relay(&room)?)? };
    if let Some(typed) = &options.join {
        let key =
            way.settle(pairing::join(&code(typed)?, &*way.venue(), &mut Visitor).await).await?;
        return converse(way.room(&key)?, options).await;
    }

    let key = Key::generate_in(Format::V2, &mut sender::fresh_rng()?);
    hand_over(&key, &way, Terms::Once).await?;
    // A signal that has been caught once never ends the process again. The screen sees to its own.
    let plain = !chat::is_full_screen(&options);
    tokio::select! {
        ended = converse(way.room(&key)?, options) => ended,
        () = interruption()?, if plain => Err(Failure::Reported(INTERRUPTED)),
    }
}

async fn converse(room: Room, options: Chat) -> Result<(), Failure> {
    let (full_screen, bell) = (chat::is_full_screen(&options), !options.no_bell);
    let (conversation, about) =
        room.converse(options.author, options.resending.max_copies, full_screen).await?;
    chat::run(conversation, about, full_screen, bell).await
}

async fn hand_over(key: &Key, way: &Way, terms: Terms) -> Result<(), Failure> {
    let (invitation, stop) = (Invitation::open(&*way.venue(), terms).await?, interruption()?);
    way.announce(&invitation, terms)?;
    let gift = |_| ready(Ok(key_file::key_line(key)));
    way.settle(invitation.hand_over(gift, pairing::LIFETIME, stop).await).await?;
    console::note(&format!(
        "your friend has joined; the key's fingerprint is {}",
        key.fingerprint()
    ));
    Ok(())
}

/// The code in the arguments or, if there is none or only `-`, on standard input.
fn code(typed: &[String]) -> Result<Code, Failure> {
    if typed.is_empty() || typed == ["-"] { input::ask("code: ")? } else { typed.join(" ") }.parse()
}
