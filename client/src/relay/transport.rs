//! One request to one relay, bounded in time and size.

use std::time::{Duration, Instant};

use reqwest::{
    Client, Method, RequestBuilder, Response,
    header::{self, HeaderValue},
    redirect,
};
use serde::de::DeserializeOwned;
use tamlink_core::wire::RoomToken;
use tokio::time::timeout;

use super::{address::Address, error::RelayError, obstacle, refusal::Refusal, route::Route, trust};
use crate::failure::Failure;

/// A relay that says nothing for this long, beyond the wait that it was asked for, may be gone.
const SILENCE: Duration = Duration::from_secs(6);
/// But it may also be holding the request while its store elects a leader, for less than this.
const ELECTION: Duration = Duration::from_secs(14);
/// The slowest link that is still waited for, in bytes a second.
const SLOWEST_LINK: usize = 20_000;
const MAX_REPLY: usize = 64 << 20;

pub(super) struct Endpoint {
    pub(super) route: Route,
    client: Client,
    token: RoomToken,
}

pub(super) struct Request<'a> {
    pub(super) method: Method,
    pub(super) route: &'static str,
    pub(super) query: Vec<(&'static str, String)>,
    pub(super) body: Option<&'a str>,
    /// How long the relay is asked to hold its answer back.
    pub(super) wait: Duration,
}

impl Request<'_> {
    pub(super) fn new(method: Method, route: &'static str) -> Self {
        Self { method, route, query: Vec::new(), body: None, wait: Duration::ZERO }
    }
}

/// An error, and for how long the server asked to be left alone.
pub(super) struct Setback {
    pub(super) error: RelayError,
    pub(super) pause: Option<Duration>,
}

impl From<RelayError> for Setback {
    fn from(error: RelayError) -> Self {
        Self { error, pause: None }
    }
}

impl Endpoint {
    pub(super) fn new(address: Address, token: RoomToken) -> Result<Self, Failure> {
        let route = Route::to(address)?;
        let mut builder = Client::builder()
            .user_agent(concat!("tamlink/", env!("CARGO_PKG_VERSION")))
            .redirect(redirect::Policy::none())
            .connect_timeout(SILENCE)
            .tls_backend_preconfigured(trust::configuration(route.uses_tls())?);
        if route.proxy.is_none() {
            builder = builder.no_proxy();
        }
        let client = builder.build().map_err(|error| {
            Failure::Input(format!("cannot set up HTTP: {error}; check the proxy variables"))
        })?;
        Ok(Self { route, client, token })
    }

    /// A relay that is the `last_resort` is given the time for an election.
    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        request: &Request<'_>,
        last_resort: bool,
    ) -> Result<T, Setback> {
        let size = request.body.map_or(0, str::len);
        let least = if last_resort { ELECTION } else { Duration::ZERO };
        let allowed = least.max(request.wait + SILENCE) + transfer_time(size);
        let mut response = self.within(allowed, size, self.build(request).send()).await?;
        self.route.note_answer();

        let body = self.read(&mut response).await;
        let (route, status, headers) = (&self.route, response.status(), response.headers());
        self.route.note_date(headers.get(header::DATE).and_then(|date| date.to_str().ok()));
        if status.is_success() {
            return serde_json::from_slice(&body?).map_err(|_| obstacle::stranger(route).into());
        }
        // The status tells enough, should a proxy hang up in the middle of its page.
        let body = &body.unwrap_or_default();
        let refusal = Refusal { route, path: request.route, status, headers, body };
        Err(Setback { error: refusal.error(), pause: refusal.pause() })
    }

    fn build(&self, request: &Request<'_>) -> RequestBuilder {
        // reqwest moves a login from the URL to the Authorization header.
        let url = self.route.address.join(request.route);
        let mut builder = self.client.request(request.method.clone(), url).query(&request.query);
        if self.route.address.has_login() {
            let mut token = HeaderValue::from_str(self.token.expose()).expect("a token is ASCII");
            token.set_sensitive(true);
            builder = builder.header("Tamlink-Token", token);
        } else {
            builder = builder.bearer_auth(self.token.expose());
        }
        match request.body {
            Some(body) => {
                builder.header(header::CONTENT_TYPE, "application/json").body(body.to_owned())
            }
            None => builder,
        }
    }

    async fn read(&self, response: &mut Response) -> Result<Vec<u8>, RelayError> {
        let (began, mut body) = (Instant::now(), Vec::new());
        while let Some(chunk) = self.within(SILENCE, 0, response.chunk()).await? {
            if body.len() + chunk.len() > MAX_REPLY {
                return Err(RelayError::Refused(format!(
                    "the reply from {} is over 64 MiB; check --relay",
                    self.route.address
                )));
            }
            body.extend_from_slice(&chunk);
            if began.elapsed() > SILENCE + transfer_time(body.len()) {
                return Err(obstacle::stalled(&self.route, "its answer comes too slowly"));
            }
        }
        Ok(body)
    }

    /// Runs a step that sends `size` bytes of body.
    async fn within<T>(
        &self,
        allowed: Duration,
        size: usize,
        step: impl Future<Output = reqwest::Result<T>>,
    ) -> Result<T, RelayError> {
        let finished = timeout(allowed, step).await;
        let finished =
            finished.map_err(|_| obstacle::stalled(&self.route, "it does not answer"))?;
        finished.map_err(|error| obstacle::broken(&self.route, &error, size))
    }
}

fn transfer_time(bytes: usize) -> Duration {
    Duration::from_secs((bytes / SLOWEST_LINK) as u64)
}
