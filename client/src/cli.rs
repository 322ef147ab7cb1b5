//! The command line.

pub(crate) mod demo;
mod flags;
pub(crate) mod room;
pub(crate) mod sound;

use clap::{Args, Parser, Subcommand, ValueHint, error::ErrorKind};
use tamlink_core::Format;

pub(crate) use self::flags::{
    Author, ChannelFlags, DEFAULT_COPIES, DecoderName, FrameFiles, Resending, Source, copies,
};
use crate::{
    failure::Failure,
    place::{self, Place},
    secrecy,
};

/// Encrypted text chat that stays readable through a channel that flips two in five of its bits.
#[derive(Parser)]
#[command(
    name = "tamlink",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  tamlink demo                    see it work, with no set-up
  tamlink demo --web              the same in a browser, with sliders
  tamlink room new --name ada     make a members' room
  tamlink invite                  print a code, with which a friend runs `tamlink join`
  tamlink chat                    chat through the relay (start `tamlink-relay` first)
  tamlink keygen                  make a shared key, for sound and files too
  tamlink say 'meet at noon'      play it as sound, for `tamlink listen`
  echo hello | tamlink encode | tamlink corrupt --flip 33% | tamlink decode

Exit status: 0 done, and every message verified; 1 a message not verified, a pairing failed, or the
relay out of reach; 2 bad usage or input."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) room: Room,
}

#[derive(Args)]
#[command(next_help_heading = "Room")]
pub(crate) struct Room {
    /// A key file or a room file; - is standard input [default: keys/room.key, or else the one in your configuration folder]
    #[arg(long, global = true, value_name = "PATH", value_hint = ValueHint::FilePath)]
    #[arg(env = "TAMLINK_KEY_FILE", hide_env_values = true)]
    pub(crate) key: Option<Place>,
    /// The relay, or several that share a store, with commas between [default: the one saved with the key, or else http://127.0.0.1:7500]
    #[arg(long, global = true, value_name = "URL", value_hint = ValueHint::Url)]
    #[arg(env = "TAMLINK_RELAY", hide_env_values = true)]
    pub(crate) relay: Option<String>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Watch messages cross a relay at rising noise, with no set-up
    #[command(
        after_help = "Examples:\n  tamlink demo\n  tamlink demo --web\n  tamlink demo --flip 20% --erase 60%"
    )]
    Demo(demo::Demo),
    /// Make and run a members' room, which has proven names, forward secrecy and removal
    #[command(subcommand)]
    Room(room::RoomCommand),
    /// Make a shared key, with which anyone can read and write its room
    #[command(after_help = "Examples:\n  tamlink keygen\n  tamlink keygen ~/book-club.key")]
    Keygen {
        /// Where to write it, never over a file; - is standard output [default: --key, or else keys/room.key]
        #[arg(value_hint = ValueHint::FilePath)]
        path: Option<Place>,
        /// The room's frame format: 2 stands more noise, and 1 suits a tamlink that knows no other
        #[arg(long, value_name = "1|2", default_value = "2")]
        format: Format,
    },
    /// Set, change or remove the passphrase of a key file or a room file
    #[command(
        after_help = "Other commands then ask for it, or read the first line of the file that \
        TAMLINK_PASSPHRASE_FILE names."
    )]
    Passphrase {
        /// Take the new one from this file's first line; an empty one removes it [default: asked for]
        #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
        new_file: Option<Place>,
    },
    /// Print a short code that lets a friend into the room, and wait for them
    #[command(after_help = "Example:\n  tamlink invite --relay https://relay.example.org")]
    Invite {
        #[command(flatten)]
        changing: room::Changing,
        #[command(flatten)]
        by: By,
    },
    /// Enter a room with a friend's code, and save it with the relay's address
    #[command(
        after_help = "Example:\n  tamlink join --relay https://relay.example.org 482913-canyon-velvet-orbit\n\n\
        The key or room file goes to your configuration folder, or to --key; - is standard output. If you \
        are out of a members' room, or split from it, this enters it again with the file that you have."
    )]
    Join {
        /// Your name in a members' room, for good [default: TAMLINK_NAME, or else your login name]
        #[arg(long, value_name = "N")]
        name: Option<String>,
        /// Six digits and three words [default: asked for]
        code: Vec<String>,
        #[command(flatten)]
        sealing: room::Sealing,
        #[command(flatten)]
        by: By,
    },
    /// Chat in the room
    #[command(after_help = "Examples:\n  tamlink chat --name ada\n  \
        tamlink chat --invite\n  tamlink chat --sound --invite\n  tamlink chat --plain --relay https://relay.example.org\n\nType /help in the chat.")]
    Chat(Chat),
    /// Send a message, again and again until it reads back
    #[command(after_help = "Examples:\n  tamlink send 'Meet me at the north gate.'\n  \
        tamlink send --lines < notes.txt")]
    Send {
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        resending: Resending,
    },
    /// Print the room's messages
    #[command(after_help = "Examples:\n  tamlink recv\n  tamlink recv --follow --json")]
    Recv(Recv),
    /// Show the room's channel, or replace it
    #[command(after_help = "Examples:\n  tamlink noise\n  tamlink noise --flip 30% --drop 10%\n  \
        tamlink noise --flip 0            a clean channel: rates that are left out become 0")]
    Noise {
        #[command(flatten)]
        channel: ChannelFlags,
        /// Print the channel as JSON
        #[arg(long)]
        json: bool,
    },
    /// Turn text into frames, one a line
    #[command(after_help = "Examples:\n  tamlink encode < letter.txt > letter.frames\n  \
        tamlink encode --lines --copies 16 < notes.txt > notes.frames")]
    Encode {
        #[command(flatten)]
        source: Source,
        /// Write each frame this many times
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = copies)]
        copies: u16,
    },
    /// Pass frames through a noisy channel
    #[command(
        after_help = "Example:\n  tamlink corrupt --flip 33% --seed 7 letter.frames > noisy.frames"
    )]
    Corrupt {
        #[command(flatten)]
        channel: ChannelFlags,
        /// Make the damage repeatable
        #[arg(long, value_name = "S")]
        seed: Option<u64>,
        #[command(flatten)]
        frames: FrameFiles,
    },
    /// Turn frames into text
    #[command(after_help = "Examples:\n  tamlink decode noisy.frames\n  \
        tamlink decode --json --decoder dynamics < noisy.frames")]
    Decode {
        /// Print a line of JSON a message
        #[arg(long)]
        json: bool,
        /// How hard to try
        #[arg(long, default_value = "full")]
        decoder: DecoderName,
        #[command(flatten)]
        frames: FrameFiles,
    },
    #[command(flatten)]
    Sound(sound::Sound),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(tamlink completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Chat {
    #[command(flatten)]
    pub(crate) author: Author,
    #[command(flatten)]
    pub(crate) resending: Resending,
    /// Print a code for a friend, and talk on a new key that is never saved
    #[arg(long, conflicts_with = "join")]
    pub(crate) invite: bool,
    /// Talk with whoever gave you this code, and save no key [default: asked for]
    #[arg(long, value_name = "CODE", num_args = 0..)]
    pub(crate) join: Option<Vec<String>>,
    #[command(flatten)]
    pub(crate) by: By,
    /// Stay line by line, even on a terminal
    #[arg(long)]
    pub(crate) plain: bool,
    /// Do not ring the terminal's bell for a new message
    #[arg(long)]
    pub(crate) no_bell: bool,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct By {
    /// Use the loudspeaker and the microphone in place of a relay; for a shared key
    #[arg(long)]
    pub(crate) sound: bool,
}

#[derive(Args)]
pub(crate) struct Recv {
    /// Keep waiting for new messages
    #[arg(long, short)]
    pub(crate) follow: bool,
    /// Start after this cursor, from the `cursor` field of --json
    #[arg(long, value_name = "CURSOR")]
    pub(crate) after: Option<String>,
    /// Print a line of JSON a message
    #[arg(long)]
    pub(crate) json: bool,
}

/// Parses the arguments. Help and the version are printed here, and end the process.
pub(crate) fn parse() -> Result<Cli, Failure> {
    Cli::try_parse_from(place::mark_dashes(std::env::args_os())).map_err(|error| {
        match error.kind() {
            ErrorKind::DisplayHelp
            | ErrorKind::DisplayVersion
            | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => error.exit(),
            kind => Failure::Input(one_line(&error.render().to_string(), kind)),
        }
    })
}

/// Clap's cause and tip, without the usage that it puts below them.
fn one_line(rendered: &str, kind: ErrorKind) -> String {
    if secrecy::holds_a_key(rendered) {
        return secrecy::KEY_FOR_PATH.to_owned();
    }
    let paragraphs = rendered.trim_start_matches("error: ").split("\n\n");
    let mut parts: Vec<String> = paragraphs
        .take_while(|paragraph| {
            !paragraph.starts_with("Usage:") && !paragraph.starts_with("For more")
        })
        .map(|paragraph| {
            paragraph.split_whitespace().collect::<Vec<_>>().join(" ").replace("tip: ", "")
        })
        .collect();
    if kind != ErrorKind::ValueValidation {
        parts.push("see --help".to_owned());
    }
    let parts: Vec<String> = parts.iter().map(|part| secrecy::without_login(part)).collect();
    parts.join("; ").replace('\0', "")
}
