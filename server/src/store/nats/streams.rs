//! The two streams: their names, subjects and settings.

use std::time::Duration;

use async_nats::jetstream::{
    Context, ErrorCode,
    context::{CreateStreamErrorKind, GetStreamError, GetStreamErrorKind},
    stream::{Config, DiscardPolicy, Republish, Stream},
};
use tokio::time::{Instant, sleep};

use super::{RETRY_PAUSE, Setback};
use crate::{
    limits::Quota,
    store::{OpenError, Room},
};

pub(super) const FRAMES: &str = "TAMLINK_FRAMES";
const CHANNELS: &str = "TAMLINK_CHANNELS";
/// The server repeats each frame's headers here once it has stored the frame.
pub(super) const NOTICES: &str = "tamlink.stored.*";
/// Each stream's description, which marks it as ours.
const SCHEMA: &str = "tamlink-relay schema 1";
/// How long a cluster that is started together with the relay may take to elect its leaders.
const STARTUP_PATIENCE: Duration = Duration::from_secs(30);

pub(super) fn frame_subject(room: Room) -> String {
    format!("tamlink.frames.{}", hex::encode(room.0))
}

pub(super) fn channel_subject(room: Room) -> String {
    format!("tamlink.channels.{}", hex::encode(room.0))
}

/// The room that any of our subjects is about.
pub(super) fn room_of(subject: &str) -> Option<Room> {
    hex::FromHex::from_hex(subject.rsplit('.').next()?).ok().map(Room)
}

pub(super) struct Streams {
    pub(super) frames: Stream,
    pub(super) channels: Stream,
}

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) quota: Quota,
    pub(super) replicas: Option<u8>,
}

impl Layout {
    /// Creates the streams, or brings their limits in line with ours.
    pub(super) async fn establish(&self, context: &Context) -> Result<Streams, OpenError> {
        let frames = Config {
            subjects: vec!["tamlink.frames.*".into()],
            max_bytes: self.quota.max_storage.cast_signed(),
            discard: DiscardPolicy::New,
            republish: Some(Republish {
                source: "tamlink.frames.*".into(),
                destination: "tamlink.stored.{{wildcard(1)}}".into(),
                headers_only: true,
            }),
            ..FRAMES.into()
        };
        let channels = Config {
            subjects: vec!["tamlink.channels.*".into()],
            max_bytes: -1,
            max_messages_per_subject: 1,
            ..CHANNELS.into()
        };
        Ok(Streams {
            frames: self.settle(context, frames).await?,
            channels: self.settle(context, channels).await?,
        })
    }

    async fn settle(&self, context: &Context, fresh: Config) -> Result<Stream, OpenError> {
        let deadline = Instant::now() + STARTUP_PATIENCE;
        loop {
            match self.try_settle(context, &fresh).await {
                Ok(outcome) => return outcome,
                Err(Setback::Failed(error)) if Instant::now() >= deadline => {
                    return Err(OpenError::Unreachable(format!(
                        "cannot set up the stream {}: {error}; check that enough NATS servers are \
                         up for --nats-replicas, each with disk space for --max-storage",
                        fresh.name
                    )));
                }
                Err(_) => sleep(RETRY_PAUSE).await,
            }
        }
    }

    async fn try_settle(
        &self,
        context: &Context,
        fresh: &Config,
    ) -> Result<Result<Stream, OpenError>, Setback> {
        let name = &fresh.name;
        let existing = match context.get_stream(name).await {
            Err(error) if is_missing(&error) => None,
            stream => Some(stream?),
        };
        let old = existing.as_ref().map(|stream| &stream.cached_info().config);
        if old.is_some_and(|old| old.description.as_deref() != Some(SCHEMA)) {
            return Ok(Err(OpenError::Unsuitable(format!(
                "the stream {name} is not marked `{SCHEMA}`; upgrade tamlink-relay, or give it a \
                 NATS account of its own"
            ))));
        }

        // Whatever else an operator has set on the stream stays.
        let mut config = old.unwrap_or(fresh).clone();
        config.description = Some(SCHEMA.into());
        config.max_bytes = fresh.max_bytes;
        config.max_age = self.quota.retention;
        // Nothing uses the window, but the server wants it no longer than the age.
        config.duplicate_window = Duration::from_secs(1);
        config.num_replicas = match (self.replicas, old) {
            (Some(replicas), _) => replicas.into(),
            (None, Some(old)) => old.num_replicas,
            (None, None) if context.client().server_info().cluster.is_some() => 3,
            (None, None) => 1,
        };

        let written = match old {
            Some(old) if *old == config => Ok(()),
            Some(_) => context.update_stream(config).await.map(drop),
            None => context.create_stream(config).await.map(drop),
        };
        if let Err(CreateStreamErrorKind::JetStream(error)) = written.as_ref().map_err(|e| e.kind())
            && error.error_code() == ErrorCode::STORAGE_RESOURCES_EXCEEDED
        {
            let message = "NATS cannot reserve the space for --max-storage; lower it, or raise the \
                           servers' max_file_store";
            return Ok(Err(OpenError::Unsuitable(message.into())));
        }
        written?;
        Ok(Ok(context.get_stream(name).await?))
    }
}

pub(super) fn is_missing(error: &GetStreamError) -> bool {
    matches!(error.kind(), GetStreamErrorKind::JetStream(error)
        if error.error_code() == ErrorCode::STREAM_NOT_FOUND)
}
