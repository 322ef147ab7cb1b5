//! The proxy that the environment puts between us and a relay.

use std::{env, ffi::OsString, fmt};

use hyper_util::client::proxy::matcher::Matcher;
use reqwest::Url;

use super::address::{Address, ESCAPES};
use crate::failure::Failure;

/// It displays as a phrase that names the variable, and not the login in it.
pub(super) struct Proxy {
    pub(super) variable: &'static str,
    pub(super) scheme: String,
    pub(super) has_login: bool,
    authority: String,
}

impl Proxy {
    /// The proxy that reqwest will use for `address`. It asks the same matcher.
    pub(super) fn before(address: &Address) -> Result<Option<Self>, Failure> {
        Self::among(address, |name| env::var_os(name))
    }

    fn among(
        address: &Address,
        variables: impl Fn(&str) -> Option<OsString>,
    ) -> Result<Option<Self>, Failure> {
        // Upper case hides lower case.
        let first_set = |names: [&'static str; 2]| {
            let value = |name| Some((name, variables(name)?.to_string_lossy().into_owned()));
            names.into_iter().find_map(value).filter(|(_, value)| !value.trim().is_empty())
        };
        let own = match address.is_https() {
            true => ["HTTPS_PROXY", "https_proxy"],
            false => ["HTTP_PROXY", "http_proxy"],
        };
        let Some((variable, value)) =
            first_set(own).or_else(|| first_set(["ALL_PROXY", "all_proxy"]))
        else {
            return Ok(None);
        };
        let exempt = first_set(["NO_PROXY", "no_proxy"]).map(|(_, list)| list).unwrap_or_default();
        // Under CGI, a request's own header can set these variables.
        if address.is_loopback()
            || is_exempt(address, &exempt)
            || variables("REQUEST_METHOD").is_some()
        {
            return Ok(None);
        }
        // The matcher would pass over it, and go around the proxy that the user meant.
        Self::parse(variable, &value).map(Some).ok_or_else(|| {
            Failure::Input(format!(
                "{variable} is not a proxy's address; write it like http://HOST:PORT, with no blanks \
                 or quotes, or unset it. For a login, put USER:PASSWORD@ before the host, and {ESCAPES}"
            ))
        })
    }

    fn parse(variable: &'static str, value: &str) -> Option<Self> {
        let proxy =
            Matcher::builder().all(value).build().intercept(&"http://relay".parse().ok()?)?;
        // The matcher ends a login at its first @, which may lie inside the password.
        let authority = proxy.uri().authority()?.as_str().rsplit('@').next()?;
        // It lets a bad port through, and takes a password with a slash in it for a port and a path.
        let is_host = Url::parse(&format!("http://{authority}")).is_ok();
        let follows_login =
            value.rsplit_once('@').is_none_or(|(_, rest)| rest.starts_with(authority));
        (is_host && follows_login).then_some(Self {
            variable,
            scheme: proxy.uri().scheme_str()?.to_owned(),
            has_login: proxy.basic_auth().is_some(),
            authority: authority.to_owned(),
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

/// Whether `NO_PROXY`'s list holds the address. To the matcher, `*` is every name but no IP address.
fn is_exempt(address: &Address, list: &str) -> bool {
    let matcher = Matcher::builder().all("http://proxy").no(list).build();
    // The matcher would keep the dot that may end a name.
    let targets = [address.to_string(), format!("http://{}", address.host())];
    let mut targets = targets.iter().filter_map(|target| target.parse().ok());
    list.split(',').any(|entry| entry.trim() == "*")
        || targets.any(|target| matcher.intercept(&target).is_none())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::relay::address::Addresses;

    fn choose(relay: &str, variables: &[(&str, &str)]) -> Result<Option<String>, String> {
        let lookup =
            |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into());
        let proxy = Proxy::among(Addresses::parse(relay).unwrap().iter().next().unwrap(), lookup);
        proxy.map(|proxy| Some(proxy?.authority)).map_err(|failure| failure.to_string())
    }

    #[test]
    fn a_star_or_the_advised_host_exempts_any_kind_of_address() {
        for (relay, host) in [
            ("192.0.2.7:7500", "192.0.2.7"),
            ("https://[2001:db8::7]", "2001:db8::7"),
            ("relay.invalid", "relay.invalid"),
            ("relay.invalid.:7500", "relay.invalid"),
        ] {
            let with = |list| choose(relay, &[("ALL_PROXY", "proxy:3128"), ("no_proxy", list)]);
            for list in ["*", "other.invalid, * ", host] {
                assert_eq!(with(list), Ok(None), "{relay} in {list}");
            }
            assert_eq!(with("other.invalid,192.0.2.8"), Ok(Some("proxy:3128".into())), "{relay}");
        }
    }

    #[test]
    fn a_variable_that_cannot_be_parsed_is_refused_where_it_applies() {
        for value in [
            "http://proxy:3128 ",
            "\"http://proxy:3128\"",
            "htp://proxy:3128",
            "http//proxy:3128",
            "http://",
            "http://proxy:port",
            "http://proxy:99999",
            "http://ada:12/sesame@proxy:3128",
            "http://ada:open#sesame@proxy:3128",
        ] {
            for variable in ["HTTP_PROXY", "all_proxy"] {
                let error = choose("relay.invalid", &[(variable, value)]).expect_err(value);
                assert!(error.starts_with(variable) && !error.contains("sesame"), "{error}");
                assert_eq!(choose("localhost", &[(variable, value)]), Ok(None));
                assert_eq!(
                    choose("relay.invalid", &[(variable, value), ("NO_PROXY", "*")]),
                    Ok(None)
                );
            }
            assert_eq!(choose("relay.invalid", &[("HTTPS_PROXY", value)]), Ok(None));
        }
        for value in ["proxy:3128", "http://proxy:3128/", "https://ada:a%2Fb@proxy:3128"] {
            assert_eq!(
                choose("relay.invalid", &[("HTTP_PROXY", value)]),
                Ok(Some("proxy:3128".into()))
            );
        }
    }
}
