//! Creating the streams, and bringing their limits in line with the flags.

use std::time::Duration;

use async_nats::jetstream::{self, ErrorCode};
use serde::de::IgnoredAny;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use super::{
    api::{Api, StreamInfo},
    setback::{RETRY_PAUSE, Setback},
    streams::{ALL_FRAMES, FRAMES},
    terms::Terms,
};
use crate::{limits::Quota, store::OpenError};

/// Each stream's description, which marks it as ours.
const SCHEMA: &str = "tamlink-relay schema 1";
/// How long a cluster that is started together with the relay may take to elect its leaders.
const STARTUP_PATIENCE: Duration = Duration::from_secs(30);
const CLUSTER_REPLICAS: u8 = 3;
/// More than a room's channel takes, with its subject and the server's own bytes.
const CHANNEL_BYTES: u64 = 512;
/// The metadata that marks a stream of channels whose size is ours to set.
const SIZED_BY: &str = "tamlink.sized-by";

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) quota: Quota,
    pub(super) replicas: Option<u8>,
    /// How many servers `--nats` names.
    pub(super) named_servers: usize,
    /// Whether to draw a new generation.
    pub(super) restored: bool,
}

impl Layout {
    pub(super) async fn establish(&self, api: &Api, stream: &str) -> Result<StreamInfo, OpenError> {
        let deadline = Instant::now() + STARTUP_PATIENCE;
        loop {
            let setback = match self.try_establish(api, stream).await {
                Ok(outcome) => return outcome,
                Err(setback) => setback,
            };
            if let Setback::Rejected(error) = &setback
                && let Some(remedy) = self.remedy(api, stream, error)
            {
                let message = format!("NATS refuses the stream {stream}: {error}; {remedy}");
                return Err(OpenError::Unsuitable(message));
            }
            if Instant::now() >= deadline {
                return Err(OpenError::Unreachable(format!(
                    "cannot set up the stream {stream}: {setback}; check that enough NATS servers \
                     are up for --nats-replicas, each with disk space for --max-storage"
                )));
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    async fn try_establish(
        &self,
        api: &Api,
        stream: &str,
    ) -> Result<Result<StreamInfo, OpenError>, Setback> {
        let (old, last_sequence) = match api.info(stream).await {
            Err(setback) if setback.is_missing_stream() => (None, 0),
            Err(setback) => return Err(setback),
            Ok(info) => (Some(Value::from(info.config)), info.state.last_seq),
        };
        if old.as_ref().is_some_and(|old| old["description"] != SCHEMA) {
            return Ok(Err(OpenError::Unsuitable(format!(
                "the stream {stream} is not marked `{SCHEMA}`; upgrade tamlink-relay, or give it a \
                 NATS account of its own"
            ))));
        }

        // Whatever else an operator has set on the stream stays.
        let mut config = old.clone().unwrap_or_else(|| fresh(api, stream));
        let retention = self.quota.retention.as_nanos() as u64;
        config["max_age"] = retention.into();
        // Nothing uses the window, but the server wants it no longer than the age.
        let window = config["duplicate_window"].as_u64().unwrap_or_default();
        config["duplicate_window"] = window.min(retention).into();
        if let Some(replicas) = self.replicas {
            config["num_replicas"] = replicas.into();
        }
        if stream == FRAMES {
            config["max_bytes"] = self.quota.max_storage.into();
            if can_keep_long(api, &config) {
                Terms::write(&mut config, &self.quota, last_sequence);
            }
            if self.restored {
                Terms::draw_generation(&mut config);
            }
            // The server refuses batches on a stream that is written lazily.
            if config["persist_mode"] != "async" {
                config["allow_atomic"] = true.into();
            }
        } else if !config["metadata"][SIZED_BY].is_null() {
            self.size_channels(&mut config);
        }

        if old.as_ref() != Some(&config) {
            let verb = if old.is_some() { "UPDATE" } else { "CREATE" };
            match api.manage::<IgnoredAny>(verb, stream, &config).await {
                // A size is reserved in full, so the channels get one only where they must.
                Err(Setback::Rejected(error))
                    if error.error_code() == ErrorCode::STREAM_MAX_BYTES_REQUIRED
                        && stream != FRAMES =>
                {
                    self.size_channels(&mut config);
                    api.manage(verb, stream, &config).await
                }
                outcome => outcome,
            }?;
        }
        // This fails until the stream has a leader.
        Ok(Ok(api.info(stream).await?))
    }

    fn size_channels(&self, config: &mut Value) {
        config["max_bytes"] = (CHANNEL_BYTES * u64::from(self.quota.max_rooms)).into();
        // Otherwise a full stream would forget other rooms' channels.
        config["discard"] = "new".into();
        config["metadata"][SIZED_BY] = "--max-rooms".into();
    }

    /// What to change, if waiting cannot help.
    fn remedy(&self, api: &Api, stream: &str, error: &jetstream::Error) -> Option<&'static str> {
        const STORAGE: &str = "lower --max-storage, or raise max_file_store on every server that keeps a \
            replica, and the account's max_file if it has one";
        const REPLICAS: &str = "lower --nats-replicas, or run a cluster of that many servers";
        match error.error_code() {
            // The code is the same for servers that are small, too few, or not up yet.
            ErrorCode::CLUSTER_NO_PEERS => {
                let reasons = error.to_string();
                let known = api.client.server_info().connect_urls.len().max(self.named_servers);
                let expected = known.max(CLUSTER_REPLICAS.into());
                if self.replicas.is_some_and(|replicas| usize::from(replicas) > expected) {
                    Some(REPLICAS)
                } else {
                    (reasons.contains("storage") && !reasons.contains("offline")).then_some(STORAGE)
                }
            }
            ErrorCode::STORAGE_RESOURCES_EXCEEDED => Some(STORAGE),
            ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED => Some(REPLICAS),
            ErrorCode::ACCOUNT_RESOURCES_EXCEEDED => {
                Some("lower --max-storage, or raise the account's max_file")
            }
            ErrorCode::MAXIMUM_STREAMS_LIMIT => {
                Some("raise the account's max_streams, as the relay needs two")
            }
            ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED if stream == FRAMES => {
                Some("lower --max-storage, or raise the account's disk_max_stream_bytes")
            }
            ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED => {
                Some("lower --max-rooms, or raise the account's disk_max_stream_bytes")
            }
            ErrorCode::JETSTREAM_NOT_ENABLED_FOR_ACCOUNT => {
                Some("enable JetStream for the account")
            }
            ErrorCode::STREAM_SUBJECT_OVERLAP => Some("give the relay a NATS account of its own"),
            ErrorCode::STREAM_INVALID_CONFIG => {
                Some("check the stream's settings against --retention and --nats-replicas")
            }
            _ => None,
        }
    }
}

/// Whether the stream of frames could keep them long, and is not set up for it. That happens when an
/// earlier relay starts, when a snapshot of its stream is restored, and when NATS is upgraded.
pub(super) fn is_outdated(api: &Api, config: &Value) -> bool {
    config["description"] == SCHEMA && can_keep_long(api, config) && Terms::are_missing(config)
}

/// TTLs came with 2.11. But before 2.14 a server can lose sight of a subject's older messages once
/// its newest is removed, and that is what a short frame does after a long one.
fn can_keep_long(api: &Api, config: &Value) -> bool {
    Terms::read(config).long_after().is_some() || api.client.is_server_compatible(2, 14, 0)
}

/// The settings of a new stream, before the flags.
fn fresh(api: &Api, stream: &str) -> Value {
    let is_cluster = api.client.server_info().cluster.is_some();
    let mut config = json!({
        "name": stream,
        "description": SCHEMA,
        "storage": "file",
        "num_replicas": if is_cluster { CLUSTER_REPLICAS } else { 1 },
        "duplicate_window": Duration::from_secs(1).as_nanos() as u64,
    });
    if stream == FRAMES {
        config["subjects"] = json!([ALL_FRAMES]);
        config["discard"] = "new".into();
        config["republish"] = json!({
            "src": ALL_FRAMES,
            "dest": "tamlink.stored.{{wildcard(1)}}",
            "headers_only": true,
        });
    } else {
        config["subjects"] = json!(["tamlink.channels.*"]);
        config["max_msgs_per_subject"] = 1.into();
    }
    config
}
