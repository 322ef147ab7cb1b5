//! Keeps other sites away from the server, and other content out of the page.

use std::net::IpAddr;

use axum::{
    extract::{ConnectInfo, Request, connect_info::Connected},
    http::{HeaderMap, HeaderValue, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
    serve::IncomingStream,
};
use tokio::net::TcpListener;

use crate::refusal::Refusal;

const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    // Answers hold what the visitor typed, and the scripts must be those of this very program.
    ("cache-control", "no-store"),
];

/// The address of ours that a connection came to.
#[derive(Clone, Copy)]
pub(crate) struct Local(Option<IpAddr>);

impl Connected<IncomingStream<'_, TcpListener>> for Local {
    fn connect_info(stream: IncomingStream<'_, TcpListener>) -> Self {
        Self(stream.io().local_addr().ok().map(|address| address.ip().to_canonical()))
    }
}

pub(crate) async fn guard(
    ConnectInfo(local): ConnectInfo<Local>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match admit(request.headers(), local) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn admit(headers: &HeaderMap, local: Local) -> Result<(), Refusal> {
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok());
    let Some(host) = host.filter(|host| is_ours(host, local)) else {
        let text = "This server answers only to localhost and to its own IP address. \
                    Open the URL that `tamlink demo --web` printed.";
        return Err(Refusal::new(StatusCode::FORBIDDEN, text));
    };
    let own = format!("http://{host}");
    let is_own = |origin: &HeaderValue| origin.as_bytes().eq_ignore_ascii_case(own.as_bytes());
    if headers.get_all(header::ORIGIN).iter().all(is_own) {
        Ok(())
    } else {
        Err(Refusal::new(StatusCode::FORBIDDEN, "This server answers only to its own page."))
    }
}

/// Any other name could be a stranger's, pointed at this machine. The port is not compared, as a
/// container or a tunnel may publish the page on another.
fn is_ours(host: &str, Local(local): Local) -> bool {
    let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
        return false;
    };
    match authority.host().trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.is_loopback() || address.is_unspecified() || Some(address) == local,
        Err(_) => authority.host().eq_ignore_ascii_case("localhost"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_loopback_or_the_address_that_was_reached() {
        let local = Local("192.0.2.7".parse().ok());
        for host in ["localhost", "LocalHost:1", "127.0.0.1:8080", "[::1]:7580", "192.0.2.7:7580"] {
            assert!(is_ours(host, local), "{host}");
        }
        let names = ["example.org", "localhost.example.org", "127.0.0.1.example.org:7580"];
        for host in names.into_iter().chain(["", "192.0.2.8:7580", "example.org@localhost"]) {
            assert!(!is_ours(host, local), "{host}");
        }
    }
}
