//! What the server answers.

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, State, rejection::JsonRejection},
    http::StatusCode,
    middleware,
    routing::{MethodRouter, get, post},
};
use serde::Serialize;
use tamlink_core::Codec;

use crate::{
    files, guard,
    refusal::Refusal,
    settings::{Form, Settings, Start},
    trial,
    workers::{Checkpoint, Workers},
};

/// Room for the longest message, with every character escaped.
const BODY_BYTES: usize = 4096;

struct Shared {
    codec: Codec,
    workers: Workers,
}

pub(crate) fn router(codec: Codec, start: Start) -> Router {
    let missing =
        || Refusal::new(StatusCode::NOT_FOUND, "There is nothing here. The page is at /.");
    Router::new()
        .route("/api/start", get(async move || Json(start)))
        .route("/api/trial", computed(trial::follow))
        .route("/api/point", computed(trial::measure))
        .with_state(Arc::new(Shared { codec, workers: Workers::new() }))
        .merge(files::router())
        .fallback(async move || missing())
        .layer(DefaultBodyLimit::max(BODY_BYTES))
        .layer(middleware::from_fn(guard::guard))
}

/// A route that takes the controls, and answers with what `job` makes of them.
fn computed<T: Serialize + Send + 'static>(
    job: fn(&Codec, &Settings, Checkpoint) -> Result<T, Refusal>,
) -> MethodRouter<Arc<Shared>> {
    post(
        move |State(shared): State<Arc<Shared>>, form: Result<Json<Form>, JsonRejection>| async move {
            let (settings, held) = (Settings::try_from(form?.0)?, Arc::clone(&shared));
            let answer =
                shared.workers.run(move |checkpoint| job(&held.codec, &settings, checkpoint));
            answer.await.map(Json)
        },
    )
}
