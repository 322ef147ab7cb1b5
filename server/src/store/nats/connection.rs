//! Reaching NATS, and checking that it can carry our frames.

use std::time::Duration;

use async_nats::{Client, ConnectErrorKind, ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;
use tokio::time::{Instant, sleep};

use super::setback::RETRY_PAUSE;
use crate::store::OpenError;

/// How long to wait for a server that is started together with the relay.
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
/// Three unanswered pings move the connection to another server.
const PING_INTERVAL: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub(crate) struct NatsOptions {
    /// Store frames in NATS JetStream, at these comma-separated servers, and not in a file
    // Parsed later, since clap would print a bad value with the password in it.
    #[arg(long = "nats", env = "TAMLINK_NATS", value_name = "URL", hide_env_values = true)]
    #[arg(conflicts_with = "db")]
    servers: Option<String>,

    /// The NATS servers that keep each frame [default: 3 in a cluster, otherwise 1]
    #[arg(long = "nats-replicas", env = "TAMLINK_NATS_REPLICAS", value_name = "N")]
    #[arg(requires = "servers", value_parser = clap::value_parser!(u8).range(1..=5))]
    pub(super) replicas: Option<u8>,
}

impl NatsOptions {
    pub(crate) fn is_chosen(&self) -> bool {
        self.servers.is_some()
    }

    /// How many servers are named.
    pub(super) fn count(&self) -> usize {
        self.addresses().map_or(0, |addresses| addresses.len())
    }

    pub(super) async fn connect(&self, max_body: u64) -> Result<Client, OpenError> {
        let client = dial(&self.addresses()?).await?;
        let server = client.server_info();
        if !server.jetstream {
            let message = "the NATS server has no JetStream; start it with --jetstream";
            return Err(OpenError::Unsuitable(message.into()));
        }
        // Erasures can double a frame, and the headers count too.
        let needed = 2 * max_body + 1024;
        if (server.max_payload as u64) < needed {
            return Err(OpenError::Unsuitable(format!(
                "the NATS server's max_payload of {} bytes is too small for a long message; set \
                 `max_payload: {}MB` in its configuration, or lower --max-body",
                server.max_payload,
                needed.div_ceil(1 << 20),
            )));
        }
        Ok(client)
    }

    fn addresses(&self) -> Result<Vec<ServerAddr>, OpenError> {
        let parse = |url: &str| {
            let address: ServerAddr = url.trim().parse().ok()?;
            (!address.host().is_empty() && !address.is_websocket()).then_some(address)
        };
        let urls = self.servers.as_deref().unwrap_or_default().split(',');
        urls.map(parse).collect::<Option<_>>().ok_or_else(|| {
            let message = "--nats is malformed; write it like nats://host1:4222,nats://host2:4222";
            OpenError::Unsuitable(message.into())
        })
    }
}

async fn dial(addresses: &[ServerAddr]) -> Result<Client, OpenError> {
    let deadline = Instant::now() + CONNECT_PATIENCE;
    // The library logs the URLs that it is given, so they go without their credentials.
    let bare: Vec<ServerAddr> = addresses.iter().filter_map(without_credentials).collect();
    loop {
        let options = credentials(addresses).name("tamlink-relay").ping_interval(PING_INTERVAL);
        match options.connect(&bare).await {
            Ok(client) => return Ok(client),
            Err(error) if error.kind() == ConnectErrorKind::AuthorizationViolation => {
                let message = "NATS refused the login; write --nats like nats://USER:PASSWORD@host";
                return Err(OpenError::Unsuitable(message.into()));
            }
            Err(error) if Instant::now() >= deadline => {
                let message = format!("cannot reach NATS: {error}; start it, or correct --nats");
                return Err(OpenError::Unreachable(message));
            }
            Err(_) => sleep(RETRY_PAUSE).await,
        }
    }
}

/// The first `USER:PASSWORD@` or `TOKEN@` among the URLs serves for every server.
fn credentials(addresses: &[ServerAddr]) -> ConnectOptions {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    match addresses.iter().find_map(|address| Some((address.username()?, address.password()))) {
        Some((user, Some(password))) => {
            ConnectOptions::with_user_and_password(decode(user), decode(password))
        }
        Some((token, None)) => ConnectOptions::with_token(decode(token)),
        None => ConnectOptions::new(),
    }
}

fn without_credentials(address: &ServerAddr) -> Option<ServerAddr> {
    let mut url = address.clone().into_inner();
    url.set_password(None).and(url.set_username("")).ok()?;
    ServerAddr::from_url(url).ok()
}
