//! A relay's address, as people type it.

use std::net::IpAddr;

use reqwest::Url;

use crate::{failure::Failure, key_file};

/// The base URL, ending in a slash so that routes join onto a path prefix.
pub(super) fn parse(address: &str) -> Result<Url, Failure> {
    if key_file::holds_a_key(address) {
        return Err(Failure::Input(key_file::KEY_FOR_PATH.to_owned()));
    }
    let refuse = |cause: &str| {
        Failure::Input(format!(
            "--relay {cause}; write it like localhost:7500 or https://example.org/tamlink"
        ))
    };
    let address = address.trim();
    let full =
        if address.contains("://") { address.to_owned() } else { format!("http://{address}") };
    let mut url = Url::parse(&full).map_err(|error| refuse(&format!("is not a URL ({error})")))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(refuse("must use http or https"));
    }
    if !url.username().is_empty() || url.password().is_some() || url.query().is_some() {
        return Err(refuse("takes no user, password or query"));
    }
    url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
    Ok(url)
}

/// Whether the URL names this machine, which no proxy could reach for us.
pub(super) fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.');
    match host.parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback() || address.is_unspecified(),
        Err(_) => host == "localhost" || host.ends_with(".localhost"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn routes_join_onto_every_form_of_address() {
        for (typed, route, loopback) in [
            ("localhost:7500", "http://localhost:7500/v1/frames", true),
            (" http://127.0.0.2:7500// ", "http://127.0.0.2:7500/v1/frames", true),
            ("[::1]:7500", "http://[::1]:7500/v1/frames", true),
            ("HTTPS://example.org/chat", "https://example.org/chat/v1/frames", false),
            ("localhost.example.org/a/b/", "http://localhost.example.org/a/b/v1/frames", false),
        ] {
            let url = parse(typed).unwrap();
            assert_eq!(url.join("v1/frames").unwrap().as_str(), route);
            assert_eq!(is_loopback(&url), loopback, "{typed}");
        }
    }
}
