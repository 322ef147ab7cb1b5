//! `invite` and `join`, and `chat` with or without them.

use tamlink_core::{Format, Key};

use super::{interruption::interruption, keys};
use crate::{
    chat,
    cli::{Chat, Room},
    console,
    failure::Failure,
    input, key_file,
    pairing::{self, Code, Invitation, Terms},
    place::Place,
    relay::Addresses,
    room::Membership,
    sender,
};

/// The status that a shell gives a process that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

pub(super) async fn invite(room: Room) -> Result<(), Failure> {
    let file = key_file::load(room.key.as_ref())?;
    hand_over(&file.key, &keys::relay(&room, Some(&file))?, Terms::Keep).await
}

pub(super) async fn join(room: Room, typed: Vec<String>) -> Result<(), Failure> {
    let relay = keys::relay(&room, None)?;
    let addresses = Addresses::parse(&relay)?;
    let no_home = || {
        Failure::Input(
            "you have no home folder to save the key in; give a path with --key".to_owned(),
        )
    };
    let place =
        room.key.clone().or_else(|| key_file::personal().map(Place::File)).ok_or_else(no_home)?;
    key_file::check_free(&place)
        .map_err(|failure| Failure::Input(format!("{failure} with --key")))?;

    let save = |key: &Key| key_file::create(&place, key, Some(&relay));
    let key = pairing::join(&code(&typed)?, &relay, Some(&save)).await?;
    console::note(&format!("joined; the key's fingerprint is {}", key.fingerprint()));
    if place != Place::Standard {
        console::note(&format!("saved it in {}, with the relay {addresses}", place.name()?));
    }
    match (&room.key, key_file::exists(key_file::LOCAL)) {
        (Some(_), _) => {}
        (None, false) => console::note("`tamlink chat` now opens the room, in any folder"),
        (None, true) => console::note(&format!(
            "`tamlink chat` now opens the room in other folders, but in this one {} comes first",
            key_file::LOCAL
        )),
    }
    Ok(())
}

pub(super) async fn chat(room: Room, options: Chat) -> Result<(), Failure> {
    if !options.invite && options.join.is_none() {
        return chat::run(keys::member(&room)?, options).await;
    }
    sender::name(options.author.name.clone())?; // a bad one should not cost an invitation
    // The user's key is not used, but its relay is the one that they would expect.
    let usual = room.relay.is_none() && room.key != Some(Place::Standard);
    let relay = keys::relay(
        &room,
        usual.then(|| key_file::load(room.key.as_ref()).ok()).flatten().as_ref(),
    )?;
    if let Some(typed) = &options.join {
        let key = pairing::join(&code(typed)?, &relay, None).await?;
        return chat::run(Membership::new(&key, &relay)?, options).await;
    }

    let key = Key::generate_in(Format::V2, &mut sender::fresh_rng()?);
    hand_over(&key, &relay, Terms::Once).await?;
    // A signal that has been caught once never ends the process again. The screen sees to its own.
    let plain = !chat::is_full_screen(&options);
    tokio::select! {
        ended = chat::run(Membership::new(&key, &relay)?, options) => ended,
        () = interruption()?, if plain => Err(Failure::Reported(INTERRUPTED)),
    }
}

async fn hand_over(key: &Key, relay: &str, terms: Terms) -> Result<(), Failure> {
    let addresses = Addresses::parse(relay)?;
    let invitation = Invitation::open(relay).await?;
    let (code, stop) = (&invitation.code, interruption()?);
    console::print(&format!("{code}\n"))?;

    let shown = shell_word(&addresses.to_string());
    console::note("on the other machine, type:");
    console::note(&match terms {
        Terms::Keep => format!("    tamlink join --relay {shown} {code}"),
        Terms::Once => format!("    tamlink chat --relay {shown} --join {code}"),
    });
    if addresses.has_login() {
        console::note(
            "that line leaves out the relay's login: your friend adds one, as in https://USER:PASSWORD@HOST",
        );
    }
    if addresses.is_loopback() {
        console::note(
            "warning: that relay's address is loopback, so a friend on another machine cannot reach it",
        );
        console::note(
            "start the relay with `--listen 0.0.0.0:7500`, and invite with `--relay NAME-OF-THIS-MACHINE:7500`",
        );
    }
    let minutes = pairing::LIFETIME.as_secs() / 60;
    console::note(&format!("waiting; the code is good for one try, within {minutes} minutes"));
    invitation.hand_over(key, terms, pairing::LIFETIME, stop).await?;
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

/// The text, in quotes if a shell would read something into it.
fn shell_word(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "%+,-./:=_".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', "%27")) }
}
