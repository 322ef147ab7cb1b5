//! `room`, and its subcommands.

use std::time::Duration;

use tamlink_core::{Format, Key};
use tamlink_members::{Change, Room, Standing};
use tokio::time::timeout;

use super::{keys, send};
use crate::{
    cli::{
        self,
        room::{Changing, Keep, RoomCommand, Sealing, Switch},
    },
    console::{self, escape, progress, wording},
    failure::Failure,
    key_file, passphrase,
    place::Place,
    relay::{Addresses, Relay},
    room::members::Member,
    room_file::RoomFile,
    sender,
};

pub(super) async fn run(room: cli::Room, command: RoomCommand) -> Result<(), Failure> {
    let member = || keys::members_room(&room);
    match command {
        RoomCommand::New { name, sealing } => new(&room, name, sealing).await,
        RoomCommand::Members { json } => members(member()?, json).await,
        RoomCommand::Remove { name, changing } => {
            let done = format!("removed {name}, who cannot read what you send from now on");
            change(member()?, Change::Remove(name), changing, &done).await
        }
        RoomCommand::Renew(changing) => {
            change(member()?, Change::Renew, changing, "your keys are new").await
        }
        RoomCommand::Leave(resending) => {
            let done = "you have left the room; `tamlink recv` still prints your history";
            let mut member = member()?;
            member.listen_in().await;
            let before = member.summary()?;
            change(member, Change::Leave, Changing { force: false, resending }, done).await?;
            if before.may_be_cut_off() {
                console::note(
                    "warning: you may have missed a change, so the others may not hear of this, and \
                     no change that you had queued is made; if they still list you, have one remove you",
                );
            }
            Ok(())
        }
        RoomCommand::Keep { time } => keep(&keys::room_file(&room)?, time),
        RoomCommand::Receipts { state } => receipts(&keys::room_file(&room)?, state),
        RoomCommand::Relay { address } => relay(&keys::room_file(&room)?, address).await,
    }
}

async fn new(room: &cli::Room, name: Option<String>, sealing: Sealing) -> Result<(), Failure> {
    let (name, relay) = (sender::name(name)?, room.relay.as_deref());
    tamlink_members::check_name(&name)?;
    relay.map(Addresses::parse).transpose()?;
    let Place::File(path) = keys::free_place(room, key_file::ROOM)? else {
        return Err(keys::room_on_a_stream());
    };
    let carrier = Key::generate_in(Format::V2, &mut sender::fresh_rng()?);
    let passphrase = sealing.passphrase.then(passphrase::first).transpose()?;
    let file = RoomFile::create(&path, |now| {
        Room::create_sealed(&path, &name, &carrier, relay, passphrase.as_ref(), now)
    })?;
    console::note(&format!("made a members' room in {}, with you in it as {name}", file.name));
    console::note(
        "that file is you alone, so give it to nobody; `tamlink invite` brings a friend in",
    );
    keys::note_shadow(room);
    warn_unless_reached(&file, relay.unwrap_or(keys::DEFAULT_RELAY)).await
}

/// For a relay that has just been saved. It may not be running yet, so this is no error.
async fn warn_unless_reached(file: &RoomFile, address: &str) -> Result<(), Failure> {
    let ask = async {
        let relay = file.with(|room, _| Ok(Relay::new(address, room.carrier())))??;
        Ok::<_, Failure>(relay.channel(None).await?)
    };
    let cause = match timeout(Duration::from_secs(3), ask).await {
        Ok(Ok(_)) => return Ok(()),
        Ok(Err(failure)) => failure.to_string(),
        Err(_) => format!("cannot reach {}: it does not answer", Addresses::parse(address)?),
    };
    console::note(&format!("warning: {cause}"));
    console::note("the room needs that relay; `tamlink room relay URL` saves another");
    Ok(())
}

/// With the relay out of reach, it prints them as they were last known.
async fn members(mut member: Member, json: bool) -> Result<(), Failure> {
    let is_alone = member.summary()?.members.len() == 1;
    let caught_up = if is_alone { Ok(()) } else { member.settle(&mut send::report("")).await };
    let summary = member.summary()?;
    if summary.standing != Standing::Member {
        summary.obstacle.clone().map_or(Ok(()), Err)?;
    }
    let width = summary.members.iter().map(|it| it.name.chars().count()).max().unwrap_or(0);
    let line = |tamlink_members::Member { name, fingerprint, .. }: &tamlink_members::Member| {
        if json {
            let you = *name == summary.name;
            let value = serde_json::json!({ "name": name, "fingerprint": fingerprint, "you": you });
            escape::json(&value.to_string()) + "\n"
        } else {
            format!("{:width$}  {fingerprint}\n", escape::line(name))
        }
    };
    console::print(&summary.members.iter().map(line).collect::<String>())?;
    if let Some(obstacle) = &summary.obstacle {
        console::note(&obstacle.to_string());
    } else if let Some(warning) = wording::warning(&summary) {
        console::note(&warning);
    } else if !summary.lagging.is_empty() {
        let lagging = summary.lagging.join(", ");
        console::note(&format!("yet to follow your last renewal or removal: {lagging}"));
    }
    caught_up
}

async fn change(
    mut member: Member,
    change: Change,
    how: Changing,
    done: &str,
) -> Result<(), Failure> {
    member.max_copies = how.resending.max_copies;
    progress::start("telling the room", false);
    let outcome = member.make(change.clone(), how.force, &mut send::report("")).await;
    member.warn_of_news(None)?;
    outcome?;
    let summary = member.summary()?;
    let warning = wording::warning(&summary);
    if let Some(warning) = warning.as_ref().filter(|_| how.force && summary.split.is_some()) {
        console::note(warning);
        return Err(Failure::Delivery("the change was made on your side alone".to_owned()));
    }
    console::note(done);
    let outsider = match &change {
        Change::Remove(name) => name,
        Change::Renew => "an older copy of your room file",
        _ => return Ok(()),
    };
    console::note(&match &summary.lagging[..] {
        [] => format!("every member has followed, so {outsider} reads nothing more"),
        lagging => format!(
            "yet to follow: {}; should the relay lose or hide this change before they do, \
             {outsider} can still read what they send; `tamlink room members` says when they have",
            lagging.join(", ")
        ),
    });
    warning.inspect(|warning| console::note(warning));
    Ok(())
}

fn keep(file: &RoomFile, time: Option<Keep>) -> Result<(), Failure> {
    let words = |keep: Option<Duration>| {
        keep.map_or("forever".to_owned(), |keep| humantime::format_duration(keep).to_string())
    };
    let Some(Keep(keep)) = time else {
        return console::print(&(words(file.with(Room::summary)?.keep) + "\n"));
    };
    file.with(|room, now| room.set_keep(keep, now))?;
    let doubts_clock = file.with(Room::summary)?.doubts_clock;
    console::note(&match keep {
        Some(_) if doubts_clock => format!(
            "history is kept for {}; what is older is hidden, and erased once the clock is believed: by \
             a command that reads the relay, or any that comes an hour later",
            words(keep)
        ),
        Some(_) => {
            format!("history is kept for {}, and what is older has been erased", words(keep))
        }
        None => "history is kept for ever".to_owned(),
    });
    Ok(())
}

fn receipts(file: &RoomFile, state: Option<Switch>) -> Result<(), Failure> {
    let word = |given: bool| if given { "on" } else { "off" };
    let Some(given) = state.map(|state| state == Switch::On) else {
        return console::print(&format!("{}\n", word(file.with(Room::summary)?.gives_receipts)));
    };
    file.with(|room, now| room.set_receipts(given, now))?;
    console::note(&format!("your receipts are {}", word(given)));
    Ok(())
}

async fn relay(file: &RoomFile, address: Option<String>) -> Result<(), Failure> {
    let Some(address) = address else {
        let saved = file.with(Room::summary)?.relay;
        let addresses = Addresses::parse(saved.as_deref().unwrap_or(keys::DEFAULT_RELAY))?;
        return console::print(&format!("{addresses}\n"));
    };
    let addresses = Addresses::parse(&address)?;
    file.with(|room, now| room.set_relay(&address, now))?;
    console::note(&format!("saved the relay {addresses}; every member must use the same one"));
    warn_unless_reached(file, &address).await
}
