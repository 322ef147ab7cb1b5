//! `invite` and `join`, and `chat` with or without them.

use std::future::ready;

use tamlink_core::{Format, Key};
use tamlink_members::Applicant;

use super::{
    interruption::interruption,
    keys::{self, Opened},
};
use crate::{
    chat,
    cli::{self, Chat, room::Changing},
    console,
    failure::Failure,
    input, key_file,
    pairing::{self, Code, Guest, Invitation, Terms},
    place::Place,
    relay::{self, Addresses},
    room::{Room, directions, members::Member},
    room_file::{self, RoomFile},
    sender,
};

/// The status that a shell gives a process that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

pub(super) async fn invite(room: cli::Room, how: Changing) -> Result<(), Failure> {
    let mut member = match keys::open(&room)? {
        Opened::Key(key, relay) => return hand_over(&key, &relay, Terms::Keep).await,
        Opened::Members(member) => member,
    };
    member.max_copies = how.resending.max_copies;
    let (invitation, stop) = (member.open_invitation(how.force).await?, interruption()?);
    announce(&invitation, &member.address, Terms::Member)?;
    console::note(&member.welcome(invitation, stop).await?);
    Ok(())
}

pub(super) async fn join(
    room: cli::Room,
    name: Option<String>,
    typed: Vec<String>,
) -> Result<(), Failure> {
    let relay = keys::relay(&room, "", None)?;
    let addresses = Addresses::parse(&relay)?;
    keys::free_place(&room, key_file::KEY)?;

    let mut saver = Saver { room: &room, relay: &relay, name, applicant: None };
    match pairing::join(&code(&typed)?, &*relay::venue(&relay), &mut saver).await? {
        Saved::Key(key, place) => {
            console::note(&format!("joined; the key's fingerprint is {}", key.fingerprint()));
            if place != Place::Standard {
                console::note(&format!(
                    "saved it in {}, with the relay {addresses}",
                    place.name()?
                ));
            }
        }
        Saved::Room(file) => {
            let mut member = Member::new(file, &relay)?;
            member.tidy_up().await;
            let summary = member.summary()?;
            let own = summary.members.iter().find(|it| it.name == summary.name);
            let own = own.ok_or_else(|| {
                summary.obstacle.clone().unwrap_or(tamlink_members::Refusal::Dropped)
            })?;
            console::note(&format!(
                "joined as {}, with the fingerprint {}",
                own.name, own.fingerprint
            ));
            console::note(&format!(
                "saved the room in {}, with the relay {addresses}",
                member.file.name
            ));
        }
    }
    if !keys::note_shadow(&room) && room.key.is_none() {
        console::note("`tamlink chat` now opens the room, in any folder");
    }
    Ok(())
}

/// A guest who saves whichever the inviter has.
struct Saver<'a> {
    room: &'a cli::Room,
    relay: &'a str,
    name: Option<String>,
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
            Terms::Keep => Ok(Vec::new()),
            Terms::Once => Err(Failure::Input(
                "this code is for one conversation, on a key that is not saved; use it with `tamlink chat --join`".to_owned(),
            )),
            Terms::Member if self.room.key == Some(Place::Standard) => Err(keys::room_on_a_stream()),
            Terms::Member => {
                let applicant = Applicant::new(&sender::name(self.name.take())?);
                let applicant = applicant.map_err(|error| room_file::failure("new keys", error))?;
                Ok(self.applicant.insert(applicant).request().to_vec())
            }
        }
    }

    fn keep(&mut self, gift: &[u8]) -> Result<Saved, Failure> {
        let Some(applicant) = self.applicant.take() else {
            let (key, place) = (read_key(gift)?, keys::free_place(self.room, key_file::KEY)?);
            key_file::create(&place, &key, Some(self.relay))?;
            return Ok(Saved::Key(key, place));
        };
        let Place::File(path) = keys::free_place(self.room, key_file::ROOM)? else {
            return Err(keys::room_on_a_stream());
        };
        RoomFile::create(&path, |now| applicant.enter(&path, gift, Some(self.relay), now))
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
    if !options.invite && options.join.is_none() {
        return converse(keys::open(&room)?.into_room()?, options).await;
    }
    sender::name(options.author.name.clone())?; // a bad one should not cost an invitation
    let relay = keys::usual_relay(&room)?;
    let shared = |key: &Key| Opened::Key(key.clone(), relay.clone()).into_room();
    if let Some(typed) = &options.join {
        let key = pairing::join(&code(typed)?, &*relay::venue(&relay), &mut Visitor).await?;
        return converse(shared(&key)?, options).await;
    }

    let key = Key::generate_in(Format::V2, &mut sender::fresh_rng()?);
    hand_over(&key, &relay, Terms::Once).await?;
    // A signal that has been caught once never ends the process again. The screen sees to its own.
    let plain = !chat::is_full_screen(&options);
    tokio::select! {
        ended = converse(shared(&key)?, options) => ended,
        () = interruption()?, if plain => Err(Failure::Reported(INTERRUPTED)),
    }
}

async fn converse(room: Room, options: Chat) -> Result<(), Failure> {
    let (full_screen, bell) = (chat::is_full_screen(&options), !options.no_bell);
    let (conversation, about) =
        room.converse(options.author, options.resending.max_copies, full_screen).await?;
    chat::run(conversation, about, full_screen, bell).await
}

async fn hand_over(key: &Key, relay: &str, terms: Terms) -> Result<(), Failure> {
    Addresses::parse(relay)?;
    let (invitation, stop) =
        (Invitation::open(&*relay::venue(relay), terms).await?, interruption()?);
    announce(&invitation, relay, terms)?;
    invitation.hand_over(|_| ready(Ok(key_file::key_line(key))), pairing::LIFETIME, stop).await?;
    console::note(&format!(
        "your friend has joined; the key's fingerprint is {}",
        key.fingerprint()
    ));
    Ok(())
}

fn announce(invitation: &Invitation, relay: &str, terms: Terms) -> Result<(), Failure> {
    console::print(&format!("{}\n", invitation.code))?;
    directions(&Addresses::parse(relay)?, &invitation.code, terms)
        .iter()
        .for_each(|line| console::note(line));
    Ok(())
}

/// The code in the arguments or, if there is none or only `-`, on standard input.
fn code(typed: &[String]) -> Result<Code, Failure> {
    if typed.is_empty() || typed == ["-"] { input::ask("code: ")? } else { typed.join(" ") }.parse()
}
