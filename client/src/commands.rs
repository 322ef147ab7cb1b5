//! Carries out a parsed command line.

mod demo;
mod files;
mod interruption;
mod keys;
mod pair;
mod recv;
mod room;
mod send;
mod sound;
mod way;
mod web;

use clap::CommandFactory;
use tamlink_core::wire::Channel;

use crate::{
    cli::{Cli, Command},
    console,
    failure::Failure,
    link::Link,
    sender::Sender,
};

pub(crate) fn run(Cli { command, room }: Cli) -> Result<(), Failure> {
    let (codec, opened) = (|| keys::codec(&room), || keys::open(&room));
    match command {
        Command::Demo(options) if options.web => block_on(web::run(options)),
        Command::Demo(options) => block_on(demo::run(options)),
        Command::Keygen { path, format } => keys::keygen(path.or(room.key), format),
        Command::Room(command) => block_on(room::run(room, command)),
        Command::Passphrase { new_file } => block_on(keys::passphrase(&room, new_file.as_ref())),
        Command::Invite { changing, by } => block_on(pair::invite(room, changing, by)),
        Command::Join { name, code, sealing, by } => {
            block_on(pair::join(room, name, code, sealing, by))
        }
        Command::Chat(options) => block_on(pair::chat(room, options)),
        Command::Send { source, resending } => {
            block_on(send::run(opened()?.into_room()?, source, resending.max_copies))
        }
        Command::Recv(options) => block_on(recv::run(opened()?, options)),
        Command::Noise { channel, json } => {
            block_on(noise(&*opened()?.into_room()?.link(), channel.channel(), json))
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

async fn noise(link: &dyn Link, new: Option<Channel>, json: bool) -> Result<(), Failure> {
    let channel = link.channel(new).await?;
    let text = if json {
        serde_json::to_string(&channel).expect("a channel is four numbers")
    } else {
        channel.to_string()
    };
    console::print(&format!("{text}\n"))
}
