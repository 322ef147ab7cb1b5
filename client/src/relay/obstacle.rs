//! Explaining a request that got no answer: where on the way it stopped, and why.

use std::{
    error::Error,
    io::{self, ErrorKind},
    iter,
};

use rustls::CertificateError;

use super::{error::RelayError, refusal::RAISE_BODY_LIMIT, route::Route, trust};

/// The smallest limit on bodies that proxies commonly have.
const COMMON_BODY_LIMIT: usize = 1 << 20;

const NEW_CERTIFICATE: &str = "have its operator make a new one with `openssl req -x509 -key KEY -out \
    relay.pem -days 825 -subj /CN=HOST -addext subjectAltName=DNS:HOST` (IP:HOST for an IP address), \
    and name that in SSL_CERT_FILE";

const TRY_LATER: &str = "try again later, or tell its operator";

/// For a request of `body` bytes that failed with `error`.
pub(super) fn broken(route: &Route, error: &reqwest::Error, body: usize) -> RelayError {
    let address = &route.address;
    let cause = causes(error).last().map(ToString::to_string).unwrap_or_default();
    // hyper-util keeps the type of these errors private.
    let tunnel = causes(error)
        .find_map(|cause| cause.to_string().strip_prefix("tunnel error: ").map(str::to_owned));
    let tls = causes(error).find_map(|cause| cause.downcast_ref::<rustls::Error>());
    let kind = causes(error).filter_map(|cause| cause.downcast_ref::<io::Error>()).last();
    let kind = kind.map(io::Error::kind);
    let (cause, tls_remedy) = tls.map_or((cause, None), |error| {
        let (cause, remedy) = tls_fault(error);
        (cause, Some(remedy))
    });

    if let Some(proxy) = &route.proxy {
        let (variable, bypass) = (proxy.variable, route.bypass());
        let text = match tunnel.as_deref() {
            _ if proxy.scheme.starts_with("socks") => Some(format!(
                "{proxy} speaks SOCKS, which tamlink lacks; name an http or https proxy, or {bypass}"
            )),
            Some("proxy authorization required") => {
                return RelayError::Refused(proxy.wants_login());
            }
            Some("unsuccessful") => Some(format!(
                "{proxy} answers, but does not connect to {address}; check that the relay is up \
                 and that the proxy allows its port, or {bypass}"
            )),
            _ if tunnel.is_some() || error.is_connect() && !address.is_https() => {
                let remedy =
                    tls_remedy.map_or_else(|| format!("correct {variable}"), str::to_owned);
                Some(format!("cannot reach {proxy}: {cause}; {remedy}, or {bypass}"))
            }
            _ => None,
        };
        if let Some(text) = text {
            return RelayError::Unreachable(text);
        }
    }

    let remedy = match tls_remedy {
        Some(remedy) => remedy.to_owned(),
        None if !error.is_connect() && body > COMMON_BODY_LIMIT => {
            format!("if a proxy on the way limits the size of a body, {RAISE_BODY_LIMIT}")
        }
        None if route.has_answered() => format!("it answered before, so {TRY_LATER}"),
        None if kind == Some(ErrorKind::ConnectionRefused) => {
            "start one with `tamlink-relay`, or check --relay".to_owned()
        }
        None if error.is_connect() => "check --relay and the network".to_owned(),
        None => "something listens there, so check the port, and whether it needs https://".into(),
    };
    unreachable(route, &cause, &remedy)
}

/// For a request that ran out of time on an open connection.
pub(super) fn stalled(route: &Route, cause: &str) -> RelayError {
    unreachable(route, cause, TRY_LATER)
}

/// For a success whose body no relay would send.
pub(super) fn stranger(route: &Route) -> RelayError {
    let remedy = "check the address and its path, and whether the network wants a login first";
    unreachable(route, "the answer is not a relay's", remedy)
}

fn unreachable(route: &Route, cause: &str, remedy: &str) -> RelayError {
    let through = route.proxy.as_ref().map(|proxy| format!(" through {proxy}"));
    RelayError::Unreachable(format!(
        "cannot reach the relay at {}{}: {cause}; {remedy}",
        route.address,
        through.unwrap_or_default()
    ))
}

/// The cause and the remedy.
fn tls_fault(error: &rustls::Error) -> (String, &'static str) {
    use CertificateError::*;
    let remedy = match error {
        rustls::Error::InvalidMessage(_) => {
            return ("it does not speak TLS".to_owned(), "check the port, or write http://");
        }
        rustls::Error::InvalidCertificate(fault) => match fault {
            _ if trust::is_unvouched(fault) => {
                let remedy = "get that certificate, or its CA's, from its operator, and name the \
                              file in SSL_CERT_FILE";
                return ("its certificate is not trusted".to_owned(), remedy);
            }
            _ if let Some(fault) = trust::unlisted(fault) => {
                let cause = match fault {
                    webpki::Error::UnsupportedCertVersion => {
                        "its certificate is of X.509 version 1, and must be of version 3".to_owned()
                    }
                    other => format!("its certificate breaks the rules for a server's ({other:?})"),
                };
                return (cause, NEW_CERTIFICATE);
            }
            NotValidForName | NotValidForNameContext { .. } => {
                "use the name in the certificate, or have one made with this name as its \
                 subjectAltName"
            }
            Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
                "check this machine's clock, or have the certificate renewed"
            }
            _ => "check SSL_CERT_FILE, or have a new certificate made, with a subjectAltName",
        },
        _ => "ask its operator to check its TLS settings",
    };
    (error.to_string(), remedy)
}

/// The error and those beneath it. An `io::Error` hides the one that it wraps from `source`.
fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    iter::successors(Some(error as &(dyn Error + 'static)), |&error| {
        match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
            Some(wrapped) => Some(wrapped as &(dyn Error + 'static)),
            None => error.source(),
        }
    })
}
