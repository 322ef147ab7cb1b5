//! `demo --web`: serves the page until it is interrupted.

use std::{
    io::{self, ErrorKind},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
};

use tamlink_web::Page;
use tokio::net::TcpListener;

use super::interruption::interruption;
use crate::{cli::demo::Demo, console, failure::Failure, sender};

pub(super) async fn run(Demo { listen, channel, .. }: Demo) -> Result<(), Failure> {
    let page = Page::new(channel.channel(), &mut sender::fresh_rng()?)
        .map_err(|error| Failure::Input(error.to_string()))?;
    let cannot_listen = |error| cannot_listen(listen, &error);
    let listener = TcpListener::bind(listen).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let interrupted = interruption()?;

    console::print(&format!("http://{}/\n", reachable(address)))?;
    console::note("open that URL in a browser; Ctrl-C stops the page");
    if !address.ip().is_loopback() {
        console::note(&format!("listening on {address}: whoever can reach it can use the page"));
    }
    tokio::select! {
        served = page.serve(listener) => served.map_err(cannot_listen),
        () = interrupted => Ok(()),
    }
}

/// A browser cannot open the address that stands for all of them.
fn reachable(address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => (Ipv4Addr::LOCALHOST, address.port()).into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => (Ipv6Addr::LOCALHOST, address.port()).into(),
        _ => address,
    }
}

fn cannot_listen(address: SocketAddr, error: &io::Error) -> Failure {
    let any_port = SocketAddr::new(address.ip(), 0);
    let why = match error.kind() {
        ErrorKind::AddrInUse => format!(
            "the port is in use; stop what holds it, or take a free one with --listen {any_port}"
        ),
        ErrorKind::AddrNotAvailable => {
            "this machine has no such address; give --listen one of its own".to_owned()
        }
        _ => format!("{error}; choose another address or port with --listen"),
    };
    Failure::Input(format!("cannot listen on {address}: {why}"))
}
