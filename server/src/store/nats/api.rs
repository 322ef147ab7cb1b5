//! The JetStream requests that the store makes, each tried once.

use std::time::Duration;

use async_nats::{
    Client, HeaderMap, Request, RequestErrorKind, Subscriber,
    jetstream::{
        self, Context, ContextBuilder, ErrorCode,
        message::StreamMessage,
        response::Response,
        stream::{RawMessageError, RawMessageErrorKind},
    },
};
use bytes::Bytes;
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::{Map, Value, json};
use tokio::time::timeout;

use super::{
    setback::Setback,
    streams::{ALL_FRAMES, FRAMES, frame_subject},
};
use crate::{refusal::Refusal, room::Room, store::OpenError};

/// A request to a leader that has died is never answered. After this long it is sent again.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(super) struct Api {
    pub(super) client: Client,
    context: Context,
}

/// A message on its way to a stream.
#[derive(Clone)]
pub(super) struct Message {
    pub(super) subject: String,
    pub(super) headers: HeaderMap,
    pub(super) payload: Bytes,
}

#[derive(Deserialize)]
pub(super) struct Acknowledgement {
    #[serde(rename = "seq")]
    pub(super) sequence: u64,
    /// The size of the batch that the message has ended.
    #[serde(default)]
    pub(super) count: usize,
}

#[derive(Deserialize)]
pub(super) struct StreamInfo {
    /// Untyped, so that settings which the library does not know survive being written back.
    pub(super) config: Map<String, Value>,
    pub(super) created: String,
    pub(super) state: State,
    /// The server's time.
    #[serde(default)]
    pub(super) ts: String,
    cluster: Option<Group>,
}

/// The servers that keep a stream.
#[derive(Deserialize)]
struct Group {
    #[serde(default)]
    leader: String,
}

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub(super) struct State {
    pub(super) messages: u64,
    pub(super) last_seq: u64,
    pub(super) first_ts: String,
    last_ts: String,
    num_subjects: u64,
    /// The message counts of the subjects that were asked about.
    subjects: Map<String, Value>,
}

impl Api {
    pub(super) fn new(client: Client) -> Self {
        Self {
            context: ContextBuilder::new().timeout(REQUEST_TIMEOUT).build(client.clone()),
            client,
        }
    }

    pub(super) async fn subscribe(&self, subject: &str) -> Result<Subscriber, OpenError> {
        self.client.subscribe(subject.to_owned()).await.map_err(|error| {
            OpenError::Unreachable(format!("cannot subscribe to {subject}: {error}; check NATS"))
        })
    }

    pub(super) async fn info(&self, stream: &str) -> Result<StreamInfo, Setback> {
        self.ask_leader(stream, &json!({})).await
    }

    /// A group with no leader answers too, with whatever one of its servers last knew.
    async fn ask_leader(&self, stream: &str, request: &Value) -> Result<StreamInfo, Setback> {
        let info: StreamInfo = self.manage("INFO", stream, request).await?;
        let is_leaderless = info.cluster.as_ref().is_some_and(|group| group.leader.is_empty());
        if is_leaderless { Err(Setback::Leaderless) } else { Ok(info) }
    }

    /// Rooms that are opened at the same moment can pass the limit together.
    pub(super) async fn admit_room(&self, stream: &str, max_rooms: u32) -> Result<(), Setback> {
        let probes = json!({ "subjects_filter": frame_subject(Room::PROBE) });
        let StreamInfo { state, .. } = self.ask_leader(stream, &probes).await?;
        let rooms = state.num_subjects.saturating_sub(state.subjects.len() as u64);
        let full = rooms >= u64::from(max_rooms);
        if full { Err(Setback::Refused(Refusal::TooManyRooms)) } else { Ok(()) }
    }

    /// Also succeeds if the frame has gone already, by its TTL or through another relay.
    pub(super) async fn delete_frame(&self, sequence: u64) -> Result<(), Setback> {
        let request = json!({ "seq": sequence, "no_erase": true });
        match self.manage::<IgnoredAny>("MSG.DELETE", FRAMES, &request).await {
            // The code for a missing message is that of any other failure.
            Err(refusal @ Setback::Rejected(_)) => {
                let next = self.first_from(FRAMES, ALL_FRAMES, sequence).await?;
                if next.is_some_and(|next| next.sequence == sequence) {
                    Err(refusal)
                } else {
                    Ok(())
                }
            }
            outcome => outcome.map(drop),
        }
    }

    /// Calls `$JS.API.STREAM.{verb}.{stream}`.
    pub(super) async fn manage<T: DeserializeOwned>(
        &self,
        verb: &str,
        stream: &str,
        body: &Value,
    ) -> Result<T, Setback> {
        let request = Request::new().payload(body.to_string().into());
        self.exchange(format!("$JS.API.STREAM.{verb}.{stream}"), request).await
    }

    pub(super) async fn newest(
        &self,
        stream: &str,
        subject: &str,
    ) -> Result<Option<StreamMessage>, Setback> {
        let stream = self.context.get_stream_no_info(stream).await?;
        found(stream.get_last_raw_message_by_subject(subject).await)
    }

    /// The subject's oldest message whose sequence number is at least `sequence`.
    pub(super) async fn first_from(
        &self,
        stream: &str,
        subject: &str,
        sequence: u64,
    ) -> Result<Option<StreamMessage>, Setback> {
        let stream = self.context.get_stream_no_info(stream).await?;
        found(stream.raw_message_builder().next_by_subject(subject).sequence(sequence).send().await)
    }

    /// Returns once the message is stored.
    pub(super) async fn publish(&self, message: Message) -> Result<Acknowledgement, Setback> {
        let request = Request::new().headers(message.headers).payload(message.payload);
        self.exchange(message.subject, request).await.map_err(|setback| match setback {
            Setback::Rejected(error) => rejection(error),
            other => other,
        })
    }

    async fn exchange<T: DeserializeOwned>(
        &self,
        subject: String,
        request: Request,
    ) -> Result<T, Setback> {
        // The library's own timeout leaves out the wait for a place in its queue.
        let reply = match timeout(REQUEST_TIMEOUT, self.client.send_request(subject, request)).await
        {
            Ok(Err(error)) if error.kind() == RequestErrorKind::TimedOut => Err(Setback::Silent),
            Ok(reply) => Ok(reply?),
            Err(_) => Err(Setback::Silent),
        };
        match serde_json::from_slice(&reply?.payload)? {
            Response::Ok(value) => Ok(value),
            Response::Err { error } => Err(Setback::Rejected(error)),
        }
    }
}

fn rejection(error: jetstream::Error) -> Setback {
    match error.error_code() {
        ErrorCode::STREAM_WRONG_LAST_SEQUENCE | ErrorCode::STREAM_WRONG_LAST_SEQUENCE_CONSTANT => {
            Setback::Overtaken
        }
        ErrorCode::STREAM_STORE_FAILED
        | ErrorCode::ACCOUNT_RESOURCES_EXCEEDED
        | ErrorCode::INSUFFICIENT_RESOURCES
        | ErrorCode::STORAGE_RESOURCES_EXCEEDED => Setback::Refused(Refusal::StoreFull),
        _ => Setback::Rejected(error),
    }
}

fn found(reply: Result<StreamMessage, RawMessageError>) -> Result<Option<StreamMessage>, Setback> {
    match reply {
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        reply => Ok(Some(reply?)),
    }
}
