//! The command line.

use std::{net::SocketAddr, path::PathBuf};

use clap::builder::BoolishValueParser;

use crate::{limits::Limits, noise::NoiseOptions};

const EXAMPLES: &str = "\
Examples:
  tamlink-relay --flip 30%
  tamlink-relay --listen 0.0.0.0:7500 --db relay.db --retention 30d --lock-channel";

/// Stores tamlink frames and corrupts them on the way in. It never holds a key.
#[derive(clap::Parser)]
#[command(name = "tamlink-relay", version, after_help = EXAMPLES, args_override_self = true)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Options {
    /// The IP address and port to listen on; port 0 picks a free one
    #[arg(long, env = "TAMLINK_LISTEN", value_name = "ADDR", value_parser = address)]
    #[arg(default_value = "127.0.0.1:7500")]
    pub(crate) listen: SocketAddr,

    /// The SQLite file to store frames in, created if missing
    #[arg(long, env = "TAMLINK_DB", value_name = "PATH", default_value = "tamlink-relay.db")]
    pub(crate) db: PathBuf,

    /// For the first start on a store that was restored from a backup: no earlier cursor is known
    #[arg(long, env = "TAMLINK_RESTORED", value_parser = BoolishValueParser::new())]
    pub(crate) restored: bool,

    #[cfg(feature = "nats")]
    #[command(flatten)]
    pub(crate) nats: crate::store::NatsOptions,

    #[command(flatten, next_help_heading = "Channel")]
    pub(crate) noise: NoiseOptions,

    #[command(flatten, next_help_heading = "Limits")]
    pub(crate) limits: Limits,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let numeric = text.replacen("localhost:", "127.0.0.1:", 1);
    numeric.parse().map_err(|_| "write an IP address and a port, like 127.0.0.1:7500")
}
