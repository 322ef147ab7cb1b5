//! One request to one relay, bounded in time and size.

use std::{error::Error, time::Duration};

use reqwest::{Client, Method, Response, StatusCode, Url, header, redirect};
use serde::{Deserialize, de::DeserializeOwned};
use tamlink_core::wire::RoomToken;
use tokio::time::timeout;

use super::{RelayError, address};
use crate::failure::Failure;

/// A relay that says nothing for this long, beyond the wait that it was asked for, is gone.
const SILENCE: Duration = Duration::from_secs(6);
/// The slowest link that is still waited for, in bytes a second.
const SLOWEST_LINK: usize = 20_000;
const MAX_REPLY: usize = 64 << 20;

pub(super) struct Endpoint {
    base: Url,
    client: Client,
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

impl Endpoint {
    pub(super) fn new(base: Url) -> Result<Self, Failure> {
        // rustls frowns on ring for lacking post-quantum key exchange. TLS guards only the room's
        // token here, and ring builds in a fraction of the other provider's time.
        #[allow(deprecated)]
        let _ = rustls::crypto::ring::default_provider().install_default(); // fails if done before
        let mut builder = Client::builder()
            .user_agent(concat!("tamlink/", env!("CARGO_PKG_VERSION")))
            .redirect(redirect::Policy::none())
            .connect_timeout(SILENCE);
        if address::is_loopback(&base) {
            builder = builder.no_proxy();
        }
        if base.scheme() == "http" {
            builder = builder.tls_certs_only([]); // loading the system's is slow, and may fail
        }
        let client = builder.build().map_err(|error| {
            Failure::Input(format!(
                "cannot set up TLS: {}; install your system's CA certificates",
                root_cause(&error)
            ))
        })?;
        Ok(Self { base, client })
    }

    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        request: &Request<'_>,
        token: &RoomToken,
    ) -> Result<T, RelayError> {
        let url = self.base.join(request.route).expect("a route is a relative path");
        let mut builder = self
            .client
            .request(request.method.clone(), url)
            .bearer_auth(token.expose())
            .query(&request.query);
        if let Some(body) = request.body {
            builder =
                builder.header(header::CONTENT_TYPE, "application/json").body(body.to_owned());
        }
        let allowed = request.wait + time_for(request.body.map_or(0, str::len));
        let response = self.within(allowed, builder.send()).await?;

        let status = response.status();
        let pause = response
            .headers()
            .get(header::RETRY_AFTER)
            .and_then(|value| value.to_str().ok()?.parse().ok());
        let body = self.read(response).await?;
        if !status.is_success() {
            return Err(self.refusal(status, pause, &body));
        }
        serde_json::from_slice(&body).map_err(|_| self.unreachable("the answer is not a relay's"))
    }

    async fn read(&self, mut response: Response) -> Result<Vec<u8>, RelayError> {
        let (began, mut body) = (std::time::Instant::now(), Vec::new());
        while let Some(chunk) = self.within(SILENCE, response.chunk()).await? {
            if body.len() + chunk.len() > MAX_REPLY {
                return Err(RelayError::Refused(format!(
                    "the reply from {} is over 64 MiB; check --relay",
                    self.name()
                )));
            }
            body.extend_from_slice(&chunk);
            if began.elapsed() > time_for(body.len()) {
                return Err(self.unreachable("its answer comes too slowly"));
            }
        }
        Ok(body)
    }

    async fn within<T>(
        &self,
        allowed: Duration,
        step: impl Future<Output = reqwest::Result<T>>,
    ) -> Result<T, RelayError> {
        let finished =
            timeout(allowed, step).await.map_err(|_| self.unreachable("it does not answer"))?;
        finished.map_err(|error| self.unreachable(&root_cause(&error)))
    }

    fn refusal(&self, status: StatusCode, retry_after: Option<u32>, body: &[u8]) -> RelayError {
        #[derive(Deserialize)]
        struct Reason {
            error: String,
        }
        let reason = serde_json::from_slice::<Reason>(body)
            .map(|reason| reason.error.chars().take(300).collect());
        let text = match &reason {
            Ok::<String, _>(reason) if status != StatusCode::NOT_FOUND => {
                format!("the relay refused: {reason}")
            }
            _ => {
                format!("{} answered {status}; check --relay, its scheme and its path", self.name())
            }
        };
        match status {
            StatusCode::TOO_MANY_REQUESTS => RelayError::Throttled(
                Duration::from_secs(retry_after.unwrap_or(1).max(1).into()),
                text,
            ),
            StatusCode::BAD_REQUEST if reason.is_ok() => RelayError::BadRequest(text),
            StatusCode::SERVICE_UNAVAILABLE if reason.is_ok() => RelayError::Unavailable(text),
            StatusCode::INSUFFICIENT_STORAGE => RelayError::Refused(text),
            _ if status.is_server_error() || status == StatusCode::REQUEST_TIMEOUT => {
                RelayError::Unreachable(text)
            }
            _ => RelayError::Refused(text),
        }
    }

    fn unreachable(&self, cause: &str) -> RelayError {
        let remedy = if cause.contains("certificate") {
            "check its certificate, or name its CA in SSL_CERT_FILE"
        } else {
            "start one with `tamlink-relay`, or check --relay"
        };
        RelayError::Unreachable(format!(
            "cannot reach the relay at {}: {cause}; {remedy}",
            self.name()
        ))
    }

    fn name(&self) -> &str {
        self.base.as_str().trim_end_matches('/')
    }
}

fn time_for(bytes: usize) -> Duration {
    SILENCE + Duration::from_secs((bytes / SLOWEST_LINK) as u64)
}

fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
