//! Reading an answer that is no success: who gave it, why, and when to ask again.

use std::time::{Duration, SystemTime};

use reqwest::{
    StatusCode, Url,
    header::{self, HeaderMap, HeaderName},
};
use serde::Deserialize;

use super::{
    address::{self, ESCAPES},
    error::RelayError,
    route::Route,
};

/// The longest `Retry-After` that is waited out.
pub(super) const LONGEST_PAUSE: Duration = Duration::from_secs(120);
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

pub(super) const RAISE_BODY_LIMIT: &str =
    "send a shorter message, or have its operator allow 8 MiB (client_max_body_size in nginx)";

pub(super) struct Refusal<'a> {
    pub(super) route: &'a Route,
    /// The route that was asked for, as in `v1/frames`.
    pub(super) path: &'a str,
    pub(super) status: StatusCode,
    pub(super) headers: &'a HeaderMap,
    pub(super) body: &'a [u8],
}

impl Refusal<'_> {
    /// How long the server asks to be left alone.
    pub(super) fn pause(&self) -> Option<Duration> {
        let asked = || retry_after(self.header(header::RETRY_AFTER)?, self.header(header::DATE));
        let pause = match self.status {
            StatusCode::TOO_MANY_REQUESTS => asked().unwrap_or_default(),
            StatusCode::SERVICE_UNAVAILABLE => asked()?,
            _ => return None,
        };
        Some(pause.max(SHORTEST_PAUSE))
    }

    pub(super) fn error(&self) -> RelayError {
        let (address, status, reason) = (&self.route.address, self.status, self.relays_reason());
        if let Some(pause) = self.pause().filter(|&pause| pause > LONGEST_PAUSE) {
            return RelayError::Throttled(format!(
                "{address} asks for a pause of {} s ({status}), and tamlink waits {} s at most; try \
                 again later",
                pause.as_secs(),
                LONGEST_PAUSE.as_secs()
            ));
        }
        let kind = match status.as_u16() {
            400 if reason.is_some() => RelayError::BadRequest,
            429 => RelayError::Throttled,
            503 if reason.is_some() || self.pause().is_some() => RelayError::Unavailable,
            507 => RelayError::Full,
            408 | 500.. => RelayError::Unreachable,
            _ => RelayError::Refused,
        };
        kind(match reason {
            Some(_) if status == StatusCode::UNAUTHORIZED && address.has_login() => format!(
                "the relay at {address} did not get the room's token, which goes in the header \
                 Tamlink-Token beside a login; have its operator upgrade it and let that header \
                 through, or leave the login out"
            ),
            Some(_) if status == StatusCode::UNAUTHORIZED => format!(
                "the relay at {address} did not get the room's token; have its operator let the \
                 Authorization header through the proxy"
            ),
            Some(reason) => format!("the relay refused: {reason}"),
            None => self.proxys_cause(),
        })
    }

    /// The relay's own words. Gateways write such JSON too, so the status must be one of its own.
    fn relays_reason(&self) -> Option<String> {
        #[derive(Deserialize)]
        struct Reason {
            error: String,
        }
        let is_relays = match self.status.as_u16() {
            401 => self.header(header::WWW_AUTHENTICATE) == Some("Bearer"),
            300..=399 | 404 | 407 | 502 | 504 => false,
            _ => true,
        };
        let reason = serde_json::from_slice::<Reason>(self.body).ok().filter(|_| is_relays)?;
        Some(reason.error.chars().take(300).collect())
    }

    fn proxys_cause(&self) -> String {
        let (route, status) = (self.route, self.status);
        let address = &route.address;
        let proxy = match route.forwarder() {
            Some(proxy) => format!("{proxy}, or one before {address},"),
            None => format!("the proxy at {address}"),
        };
        let or_bypass = route.forwarder().map(|_| format!(", or {}", route.bypass()));
        let or_bypass = or_bypass.unwrap_or_default();
        match (status.as_u16(), route.forwarder()) {
            (300..=399, _) => self.redirection(),
            (400, _)
                if !address.is_https() && self.body.windows(5).any(|word| word == b"HTTPS") =>
            {
                format!("{address} speaks TLS ({status}); begin the address with https://")
            }
            (401, _) => self.login(),
            (403, _) => {
                format!("{proxy} forbids the request ({status}); ask its operator{or_bypass}")
            }
            (407, Some(proxy)) => proxy.wants_login(),
            (407, None) => format!(
                "a proxy on the way to {address} asks for a login ({status}); name it in {} as \
                 http://USER:PASSWORD@HOST:PORT",
                if address.is_https() { "HTTPS_PROXY" } else { "HTTP_PROXY" }
            ),
            (413, _) => {
                format!("{proxy} limits the size of a body ({status}); {RAISE_BODY_LIMIT}")
            }
            (429, _) => format!("{proxy} limits the rate of requests ({status}); try again later"),
            (408, _) => format!("{proxy} got the request too slowly ({status}); try again"),
            (500.., _) => format!(
                "{proxy} answers, but the relay behind it is down or out of its reach ({status}); \
                 try again later, or tell its operator{or_bypass}"
            ),
            _ => format!(
                "{address} answered {status}; check --relay, its scheme and its path{or_bypass}"
            ),
        }
    }

    /// A redirection is never followed, since the token and the login would go with it.
    fn redirection(&self) -> String {
        let (address, status) = (&self.route.address, self.status);
        let target = self
            .header(header::LOCATION)
            .and_then(|location| address.join(self.path).join(location).ok())
            .filter(|url: &Url| matches!(url.scheme(), "http" | "https"))
            .map(|url| address::printable(&url));
        let Some(target) = target else {
            return format!(
                "{address} redirects ({status}) but does not say where; ask its operator for the \
                 new address"
            );
        };
        match target.strip_suffix(self.path).and_then(|base| base.strip_suffix('/')) {
            Some(base) => format!(
                "the relay at {address} has moved to {base} ({status}); if you trust that address, \
                 use --relay {base}"
            ),
            None => format!(
                "{address} redirects to {target} ({status}); if that is a login page, ask its \
                 operator for basic authentication, and otherwise for the relay's new address"
            ),
        }
    }

    fn login(&self) -> String {
        let (address, status) = (&self.route.address, self.status);
        let challenges = self.headers.get_all(header::WWW_AUTHENTICATE);
        let mut offered = challenges.iter().filter_map(|value| value.to_str().ok()).peekable();
        if offered.peek().is_some() && !offered.any(|text| text.to_lowercase().contains("basic")) {
            format!(
                "{address} asks for a kind of login that tamlink lacks ({status}); ask its operator \
                 for basic authentication"
            )
        } else if address.has_login() {
            format!(
                "{address} refused the login ({status}); check the user and the password, and {ESCAPES}"
            )
        } else {
            let example = address.to_string().replacen("://", "://USER:PASSWORD@", 1);
            format!(
                "{address} asks for a login ({status}); set TAMLINK_RELAY or --relay to {example}"
            )
        }
    }

    fn header(&self, name: HeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok().map(str::trim)
    }
}

/// Seconds, or a date. A date counts from the server's own, since our clock may differ.
fn retry_after(value: &str, date: Option<&str>) -> Option<Duration> {
    if !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Duration::from_secs(value.parse().unwrap_or(u64::MAX)));
    }
    let now = date.and_then(|date| httpdate::parse_http_date(date).ok());
    let until = httpdate::parse_http_date(value).ok()?;
    Some(until.duration_since(now.unwrap_or_else(SystemTime::now)).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_read_in_every_form() {
        for (value, seconds) in [
            ("7", Some(7)),
            ("99999999999999999999999", Some(u64::MAX)),
            ("Sun, 06 Nov 1994 08:49:37 GMT", Some(37)),
            ("Sunday, 06-Nov-94 08:49:37 GMT", Some(37)),
            ("Sun Nov  6 08:49:37 1994", Some(37)),
            ("Sun, 06 Nov 1994 08:00:00 GMT", Some(0)),
            ("-1", None),
            ("soon", None),
            ("", None),
        ] {
            let pause = retry_after(value, Some("Sun, 06 Nov 1994 08:49:00 GMT"));
            assert_eq!(pause, seconds.map(Duration::from_secs), "{value}");
        }
    }
}
