//! The proxy that the environment puts between us and a relay.

use std::{env, fmt};

use hyper_util::client::proxy::matcher::Matcher;

use super::address::Address;

/// It displays as a phrase that names the variable, and not the login in it.
pub(super) struct Proxy {
    pub(super) variable: &'static str,
    pub(super) scheme: String,
    pub(super) has_login: bool,
    authority: String,
}

impl Proxy {
    /// The proxy that reqwest will use for `address`. It asks the same matcher.
    pub(super) fn before(address: &Address) -> Option<Self> {
        if address.is_loopback() {
            return None;
        }
        let target = address.to_string().parse().ok()?;
        let proxy = Matcher::from_env().intercept(&target)?;

        // The matcher does not tell which variable it followed. Upper case hides lower case.
        let first_set = |names: [&'static str; 2]| {
            names.into_iter().find_map(|name| Some((name, env::var(name).ok()?)))
        };
        let own = match address.is_https() {
            true => ["HTTPS_PROXY", "https_proxy"],
            false => ["HTTP_PROXY", "http_proxy"],
        };
        let (variable, _) = first_set(own)
            .filter(|(_, value)| Matcher::builder().all(value).build().intercept(&target).is_some())
            .or_else(|| first_set(["ALL_PROXY", "all_proxy"]))?;
        Some(Self {
            variable,
            scheme: proxy.uri().scheme_str()?.to_owned(),
            has_login: proxy.basic_auth().is_some(),
            // The matcher ends a login at its first @, which may lie inside the password.
            authority: proxy.uri().authority()?.as_str().rsplit('@').next()?.to_owned(),
        })
    }

    /// The cause and the remedy when it answers 407.
    pub(super) fn wants_login(&self) -> String {
        let cause = if self.has_login { "refused the login" } else { "asks for a login" };
        let Self { variable, scheme, authority, .. } = self;
        format!("{self} {cause} (407); set {variable} to {scheme}://USER:PASSWORD@{authority}")
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the proxy in {} ({}://{})", self.variable, self.scheme, self.authority)
    }
}
