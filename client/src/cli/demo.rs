//! The arguments of `demo`.

use std::net::SocketAddr;

use super::ChannelFlags;

#[derive(clap::Args)]
pub(crate) struct Demo {
    /// Serve a page with sliders, and print its URL; rates given here are where they start
    #[arg(long)]
    pub(crate) web: bool,
    /// Where to serve the page; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", requires = "web", value_parser = address)]
    #[arg(default_value = "127.0.0.1:7580")]
    pub(crate) listen: SocketAddr,
    #[command(flatten)]
    pub(crate) channel: ChannelFlags,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let numeric = text.strip_prefix("localhost:").map(|port| format!("127.0.0.1:{port}"));
    let address = numeric.as_deref().unwrap_or(text).parse();
    address.map_err(|_| "give an IP address and a port, such as 127.0.0.1:7580 or [::1]:7580")
}
