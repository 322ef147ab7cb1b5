//! The routes: requests in, JSON out.

use std::{net::IpAddr, sync::Arc, time::Duration};

use axum::{
    Json, Router,
    body::Body,
    extract::{FromRequestParts, Query, Request, State, rejection::QueryRejection},
    http::{HeaderValue, StatusCode, header, request::Parts},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tamlink_core::wire::{Channel, RoomToken};

use super::{buffers::Buffers, rate::Rate};
use crate::{
    cursor::Cursor,
    refusal::Refusal,
    relay::Relay,
    room::Room,
    store::{Keep, Reading},
};

/// Carries the room's token when a proxy's login takes `Authorization`.
const TOKEN: &str = "tamlink-token";
const MAX_WAIT_SECONDS: f64 = 60.0;
const MAX_PAGE_FRAMES: u64 = 1000;

pub(super) struct Service {
    pub(super) relay: Relay,
    pub(super) rate: Rate,
    buffers: Buffers,
}

impl Service {
    pub(super) fn new(relay: Relay) -> Self {
        let rate = Rate::per_second(relay.limits.max_rate);
        Self { rate, buffers: Buffers::new(&relay.limits), relay }
    }
}

/// The address that a request came from. The router expects it among the request's extensions.
#[derive(Clone, Copy)]
pub(super) struct Client(pub(super) IpAddr);

type Shared = State<Arc<Service>>;

pub(super) fn router(service: Arc<Service>) -> Router {
    Router::new()
        .route("/v1/frames", get(get_frames).post(post_frame))
        .route("/v1/channel", get(get_channel).put(put_channel))
        .route("/healthz", get(health))
        .route("/metrics", get(metrics))
        .fallback(async || Refusal::NoRoute)
        .method_not_allowed_fallback(async || Refusal::WrongMethod)
        .layer(middleware::from_fn_with_state(service.clone(), admit))
        .with_state(service)
}

/// Applies the rate limit on the way in, and counts refusals on the way out.
async fn admit(State(service): Shared, request: Request, next: Next) -> Response {
    let verdict = match request.extensions().get() {
        Some(&Client(address)) if request.uri().path().starts_with("/v1/") => {
            service.rate.admit(address)
        }
        _ => Ok(()),
    };
    let mut response = match verdict {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    if let Some(&Reason(reason)) = response.extensions().get() {
        tracing::debug!(reason, "refused a request");
        service.relay.metrics.refusals.get_or_create(&[("reason", reason)]).inc();
    }
    // All rooms share one URL, so no cache on the way may keep a reply.
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

#[derive(Deserialize)]
struct PostQuery {
    #[serde(default)]
    keep: Keep,
}

#[derive(Serialize)]
struct Posted {
    after: String,
    /// Only for a post that asked to be kept long.
    #[serde(skip_serializing_if = "Option::is_none")]
    keep: Option<Keep>,
}

async fn post_frame(
    State(service): Shared,
    room: Room,
    query: Result<Query<PostQuery>, QueryRejection>,
    body: Body,
) -> Result<Json<Posted>, Refusal> {
    let Query(PostQuery { keep: asked }) = query.map_err(|_| {
        Refusal::Malformed("the query is malformed; give `keep` once, as `short` or `long`".into())
    })?;
    let (body, _lease) = service.buffers.receive(body).await?;
    let keep = if service.relay.keeps_long() { asked } else { Keep::Short };
    let after = service.relay.post(room, body, keep).await?.to_string();
    Ok(Json(Posted { after, keep: (asked == Keep::Long).then_some(keep) }))
}

#[derive(Deserialize)]
struct GetQuery {
    #[serde(default)]
    after: String,
    anchor: Option<String>,
    limit: Option<u64>,
    #[serde(default)]
    wait: f64,
}

async fn get_frames(
    State(service): Shared,
    room: Room,
    query: Result<Query<GetQuery>, QueryRejection>,
) -> Result<Response, Refusal> {
    let Query(query) = query.ok().filter(|query| query.wait >= 0.0).ok_or_else(|| {
        let remedy = "give `limit` in frames and `wait` in seconds, once each";
        Refusal::Malformed(format!("the query is malformed; {remedy}"))
    })?;
    let cursor = |name: &str, text: &str, zero: &str| {
        text.parse::<Cursor>().map_err(|_| {
            Refusal::Malformed(format!(
                "`{name}` is not a cursor; pass one from an earlier reply, or 0 for {zero}"
            ))
        })
    };
    let reading = Reading {
        after: cursor("after", &query.after, "the start")?,
        anchor: query.anchor.map(|text| cursor("anchor", &text, "none")).transpose()?,
        max_frames: query.limit.unwrap_or(MAX_PAGE_FRAMES).clamp(1, MAX_PAGE_FRAMES) as usize,
        max_bytes: service.relay.limits.max_reply,
    };
    let wait = Duration::from_secs_f64(query.wait.abs().min(MAX_WAIT_SECONDS));

    let page = service.relay.read(room, reading, wait).await?;
    let frames = page.frames();
    let reply = service.buffers.send(page.into_json(service.relay.keeps_long()))?;
    service.relay.metrics.delivered.inc_by(frames as u64);
    Ok(([(header::CONTENT_TYPE, "application/json")], reply).into_response())
}

async fn get_channel(State(service): Shared, room: Room) -> Result<Json<Channel>, Refusal> {
    service.relay.channel(room).await.map(Json)
}

async fn put_channel(
    State(service): Shared,
    room: Room,
    body: Body,
) -> Result<Json<Channel>, Refusal> {
    let (body, _lease) = service.buffers.receive(body).await?;
    service.relay.set_channel(room, &body).await.map(Json)
}

async fn health(State(service): Shared) -> Response {
    match service.relay.check_health().await {
        Ok(()) => Json(json!({ "status": "ok" })).into_response(),
        // Whatever the cause, since 503 is what a load balancer looks for.
        Err(refusal) => {
            (StatusCode::SERVICE_UNAVAILABLE, [(header::RETRY_AFTER, "1")], refusal).into_response()
        }
    }
}

async fn metrics(State(service): Shared) -> impl IntoResponse {
    let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(header::CONTENT_TYPE, format)], service.relay.metrics.render())
}

impl<S: Sync> FromRequestParts<S> for Room {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let bearer = || {
            let value = request.headers.get(header::AUTHORIZATION)?.to_str().ok()?;
            let (scheme, token) = value.split_once(' ')?;
            scheme.eq_ignore_ascii_case("bearer").then_some(token)
        };
        // Where both are present, `Authorization` is some proxy's, whatever its scheme.
        let token = request.headers.get(TOKEN).map_or_else(bearer, |value| value.to_str().ok());
        let token = token.and_then(|token| token.trim().parse::<RoomToken>().ok());
        token.map(|token| Self(token.room_id())).ok_or(Refusal::Unauthorized)
    }
}

/// Marks a response as a refusal, for `admit` to count.
#[derive(Clone, Copy)]
struct Reason(&'static str);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let (status, reason) = self.class();
        let status = StatusCode::from_u16(status).expect("every refusal has a valid status");
        let mut response = (status, Json(json!({ "error": self.to_string() }))).into_response();
        response.extensions_mut().insert(Reason(reason));
        let advice = match status.as_u16() {
            401 => Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            429 | 503 => Some((header::RETRY_AFTER, HeaderValue::from_static("1"))),
            _ => None,
        };
        response.headers_mut().extend(advice);
        response
    }
}
