//! Carries out a parsed command line.

mod demo;
mod files;
mod recv;
mod send;
mod sound;

use std::sync::Arc;

use clap::CommandFactory;
use tamlink_core::{Codec, Key, wire::Channel};

use crate::{
    chat,
    cli::{Cli, Command, Room},
    console,
    failure::Failure,
    key_file,
    place::Place,
    relay::Relay,
    room::Membership,
    sender::{self, Sender},
};

pub(crate) fn run(Cli { command, room }: Cli) -> Result<(), Failure> {
    let Room { key, relay } = room;
    let codec = || key_file::load(&key).map(|key| Arc::new(Codec::new(&key)));
    let member = || Membership::new(&key_file::load(&key)?, &relay);
    match command {
        Command::Demo(options) => block_on(demo::run(options)),
        Command::Keygen { path } => keygen(path.as_ref().unwrap_or(&key)),
        Command::Chat(options) => block_on(chat::run(member()?, options)),
        Command::Send { source, resending } => {
            block_on(send::run(member()?, source, resending.max_copies))
        }
        Command::Recv(options) => block_on(recv::run(member()?, options)),
        Command::Noise { channel, json } => {
            block_on(noise(&member()?.relay, channel.channel(), json))
        }
        Command::Encode { source, copies } => files::encode(
            &Sender::new(codec()?, source.author)?,
            &source.text,
            source.lines,
            copies,
        ),
        Command::Corrupt { channel, seed, frames } => {
            files::corrupt(&frames.files, channel.channel().unwrap_or_default(), seed)
        }
        Command::Decode { json, decoder, frames } => {
            files::decode(&frames.files, codec()?, decoder.into(), json)
        }
        Command::Sound(command) => sound::run(command, codec),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tamlink", &mut script);
            console::print(&String::from_utf8_lossy(&script))
        }
    }
}

fn block_on(command: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let runtime = tokio::runtime::Runtime::new().map_err(|error| {
        Failure::Input(format!("cannot start: {error}; check the limits on threads and open files"))
    })?;
    let outcome = runtime.block_on(command);
    runtime.shutdown_background(); // a decode that is under way need not finish
    outcome
}

fn keygen(place: &Place) -> Result<(), Failure> {
    let key = Key::generate(&mut sender::fresh_rng()?);
    key_file::create(place, &key)?;
    let name = if *place == Place::Standard { "a key".to_owned() } else { place.name()? };
    console::note(&format!("wrote {name} (fingerprint {})", key.fingerprint()));
    console::note(
        "give the others a copy by a way that you trust: whoever holds it can read and write the room",
    );
    Ok(())
}

async fn noise(relay: &Relay, new: Option<Channel>, json: bool) -> Result<(), Failure> {
    let channel = relay.channel(new).await?;
    let text = if json {
        serde_json::to_string(&channel).expect("a channel is four numbers")
    } else {
        channel.to_string()
    };
    console::print(&format!("{text}\n"))
}
