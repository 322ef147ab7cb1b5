//! The arguments of `tamlink room`.

use std::time::Duration;

use clap::{Args, Subcommand, ValueEnum, ValueHint};

use super::Resending;

#[derive(Subcommand)]
pub(crate) enum RoomCommand {
    /// Make a members' room, in a new file at --key or in your configuration folder
    #[command(
        after_help = "Example:\n  tamlink room new --name ada --relay https://relay.example.org"
    )]
    New {
        /// Your name in the room, for good [default: TAMLINK_NAME, or else your login name]
        #[arg(long, value_name = "N")]
        name: Option<String>,
        #[command(flatten)]
        sealing: Sealing,
    },
    /// List the members, with fingerprints that two people can compare
    Members {
        /// Print a line of JSON a member
        #[arg(long)]
        json: bool,
    },
    /// Shut a member out of all that is said from now on
    Remove {
        /// The member's name
        name: String,
        #[command(flatten)]
        changing: Changing,
    },
    /// Leave the room, and keep your history
    Leave(Resending),
    /// Replace your keys, which shuts out a copy of your room file once the others have followed
    Renew(Changing),
    /// Show or set for how long this machine keeps history
    #[command(after_help = "Examples:\n  tamlink room keep 30d\n  tamlink room keep forever")]
    Keep {
        /// A time such as 90s, 12h or 30d, or forever
        #[arg(value_name = "TIME|forever", value_parser = keep)]
        time: Option<Keep>,
    },
    /// Show or set whether you tell others that you have their messages
    Receipts {
        /// Whether to
        state: Option<Switch>,
    },
    /// Show the relay that is saved in the room file, or save another
    Relay {
        /// The relay, or several that share a store, with commas between
        #[arg(value_name = "URL", value_hint = ValueHint::Url)]
        address: Option<String>,
    },
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Sealing {
    /// Put the new file under a passphrase from its first byte: asked for, or read from the file that TAMLINK_PASSPHRASE_FILE names
    #[arg(long)]
    pub(crate) passphrase: bool,
}

#[derive(Args)]
pub(crate) struct Changing {
    /// Go ahead although you may have missed a change; if you have, this splits the room
    #[arg(long)]
    pub(crate) force: bool,
    #[command(flatten)]
    pub(crate) resending: Resending,
}

/// `None` is for ever.
#[derive(Clone)]
pub(crate) struct Keep(pub(crate) Option<Duration>);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Switch {
    On,
    Off,
}

fn keep(text: &str) -> Result<Keep, &'static str> {
    if text.eq_ignore_ascii_case("forever") {
        return Ok(Keep(None));
    }
    let time = humantime::parse_duration(text).ok().filter(|time| time.as_secs() > 0);
    time.map(|time| Keep(Some(time)))
        .ok_or("write a time of 1s or more, like 90s, 12h or 30d, or forever")
}
