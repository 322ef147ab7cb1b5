//! A relay's address, as people type it.

use std::{fmt, net::IpAddr};

use reqwest::Url;

use crate::{failure::Failure, secrecy};

/// How to write a password that holds the characters which divide a URL, or a list of them.
pub(super) const ESCAPES: &str = "write , / ? # and % in it as %2C %2F %3F %23 and %25";

/// The value of `--relay`. It displays in the same form, but without users and passwords.
pub(crate) struct Addresses(Vec<Address>);

impl Addresses {
    pub(crate) fn parse(list: &str) -> Result<Self, Failure> {
        if secrecy::holds_a_key(list) {
            return Err(Failure::Input(secrecy::KEY_FOR_PATH.to_owned()));
        }
        // No cause quotes the text: any part of it may be a password.
        let refuse = |cause| {
            Failure::Input(if list.contains('@') {
                format!(
                    "--relay {cause}; give a login like https://USER:PASSWORD@example.org, and {ESCAPES}"
                )
            } else {
                format!(
                    "--relay {cause}; write it like localhost:7500 or https://example.org/tamlink"
                )
            })
        };
        list.split(',').map(Address::parse).collect::<Result<_, _>>().map(Self).map_err(refuse)
    }

    /// Whether no other machine could use any of them.
    pub(crate) fn is_loopback(&self) -> bool {
        self.iter().all(Address::is_loopback)
    }

    /// Whether the displayed form leaves out a login that is needed.
    pub(crate) fn has_login(&self) -> bool {
        self.iter().any(Address::has_login)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Address> {
        self.0.iter()
    }
}

impl fmt::Display for Addresses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Address::to_string).collect::<Vec<_>>().join(","))
    }
}

/// One relay's base URL. It ends in a slash, so that routes join onto a path prefix.
#[derive(Clone)]
pub(super) struct Address(Url);

impl Address {
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let full = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
        let mut url = Url::parse(&full).map_err(|error| format!("is not a URL ({error})"))?;
        // With a bare slash in the password, the user would pass for the host, and be printed.
        let (_, rest) = full.split_once("://").unwrap_or_default();
        let (authority, beyond) = rest.split_once(['/', '\\', '?', '#']).unwrap_or((rest, ""));
        let cause = if !matches!(url.scheme(), "http" | "https") {
            "must use http or https"
        } else if authority.contains(':') && beyond.contains('@') {
            "has an @ beyond its host"
        } else if !url.username().is_empty() && url.password().is_none() {
            "has a user without a password"
        } else if url.query().is_some() {
            "takes no query"
        } else {
            url.set_fragment(None);
            url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
            return Ok(Self(url));
        };
        Err(cause.to_owned())
    }

    /// The URL of a route, with the login in it.
    pub(super) fn join(&self, route: &str) -> Url {
        self.0.join(route).expect("a route is a relative path")
    }

    pub(super) fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.')
    }

    pub(super) fn is_https(&self) -> bool {
        self.0.scheme() == "https"
    }

    pub(super) fn has_login(&self) -> bool {
        self.0.password().is_some()
    }

    /// Whether it names this machine, which no proxy could reach for us.
    pub(super) fn is_loopback(&self) -> bool {
        match self.host().parse::<IpAddr>() {
            Ok(address) => address.to_canonical().is_loopback() || address.is_unspecified(),
            Err(_) => self.host() == "localhost" || self.host().ends_with(".localhost"),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.0))
    }
}

/// A URL without the parts that may hold a secret: the login, the query and the fragment.
pub(super) fn printable(url: &Url) -> String {
    url.origin().ascii_serialization() + url.path().trim_end_matches('/')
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
            ("https://example.org/@chat", "https://example.org/@chat/v1/frames", false),
            ("localhost.example.org/a/b/", "http://localhost.example.org/a/b/v1/frames", false),
            ("ada:p@ss@localhost/a", "http://ada:p%40ss@localhost/a/v1/frames", true),
        ] {
            let address = Address::parse(typed).unwrap();
            assert_eq!(address.join("v1/frames").as_str(), route);
            assert_eq!(address.is_loopback(), loopback, "{typed}");
        }
    }

    #[test]
    fn a_list_displays_without_its_logins() {
        let list = Addresses::parse("https://ada:sesame@example.org/a/, [::1]:7500").unwrap();
        assert_eq!(list.to_string(), "https://example.org/a,http://[::1]:7500");
        assert!(list.has_login() && !list.is_loopback());
        let list = Addresses::parse("localhost,127.0.0.1:1").unwrap();
        assert!(!list.has_login() && list.is_loopback());
    }

    #[test]
    fn no_part_of_a_password_is_displayed_whatever_divides_it() {
        for start in ["", "4711", "open", "open@4711"] {
            for divider in (' '..='~').filter(|c| !c.is_alphanumeric()) {
                let shown = match Addresses::parse(&format!("https://ada:{start}{divider}sesame@h"))
                {
                    Ok(list) => list.to_string(),
                    Err(failure) => failure.to_string(),
                };
                let parts = ["4711", "open", "sesame"];
                assert!(!parts.iter().any(|part| shown.contains(part)), "{divider}: {shown}");
            }
        }
    }
}
