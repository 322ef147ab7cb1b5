//! Group commit: frames that arrive together are published together.

use std::{
    iter,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use tokio::{
    sync::{mpsc, oneshot},
    time::timeout,
};

use super::{
    api::{Api, Message},
    costs::{Costs, Plan},
    setback::Setback,
};
use crate::cursor::Cursor;

/// A larger frame would hold the others up, so it goes alone.
const LARGEST_MEMBER: usize = 64 << 10;
/// NATS takes 1,000 in a batch.
const LARGEST_GROUP: usize = 256;
/// The most that a frame waits for others to fill its batch.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// The message's sequence number.
type Outcome = Result<u64, Setback>;
type Job = (Message, oneshot::Sender<Outcome>);

/// Each job has a request waiting on it, which bounds the queue.
pub(super) struct Batches {
    api: Api,
    queue: mpsc::UnboundedSender<Job>,
}

impl Batches {
    /// Also gives the task that does the work.
    pub(super) fn new(api: Api) -> (Self, impl Future<Output = ()>) {
        let (queue, jobs) = mpsc::unbounded_channel();
        (Self { api: api.clone(), queue }, work(api, jobs))
    }

    /// Returns once the message is stored. It must be conditional, since it may be sent twice.
    pub(super) async fn publish(&self, message: Message) -> Outcome {
        if message.payload.len() > LARGEST_MEMBER {
            return Ok(self.api.publish(message).await?.sequence);
        }
        let (done, outcome) = oneshot::channel();
        self.queue.send((message, done))?;
        outcome.await?
    }
}

async fn work(api: Api, mut jobs: mpsc::UnboundedReceiver<Job>) {
    let (mut group, mut costs) = (Vec::new(), Costs::default());
    loop {
        if group.is_empty() && jobs.recv_many(&mut group, 1).await == 0 {
            return;
        }
        group.extend(iter::from_fn(|| jobs.try_recv().ok()).take(LARGEST_GROUP - group.len()));
        // Nobody awaits a closed one, so nobody was promised it.
        group.retain(|(_, done)| !done.is_closed());
        let began = Instant::now();
        // Before 2.15 a server syncs each message of a batch by itself, so a batch is only a cost.
        let plan = match group.len() > 1 && api.client.is_server_compatible(2, 15, 0) {
            true => costs.plan(group.len(), began),
            false => Plan { count: group.len(), as_batch: false },
        };
        let (messages, waiting): (Vec<_>, Vec<_>) = group.drain(..plan.count).unzip();

        let outcomes = commit(&api, messages, plan.as_batch).await;
        let (took, writers) = (began.elapsed(), LARGEST_GROUP.min(plan.count + jobs.len()));
        if outcomes.iter().any(Result::is_ok) {
            costs.record(plan, took, Instant::now());
        }
        for (done, outcome) in waiting.into_iter().zip(outcomes) {
            let _ = done.send(outcome);
        }

        // Those just answered are likely to post again. Without a wait for them, the writers would
        // split into two parties that take turns, and each would pay for a batch.
        if plan.as_batch {
            let gather = async {
                while let missing @ 1.. = writers.saturating_sub(group.len())
                    && jobs.recv_many(&mut group, missing).await > 0
                {}
            };
            let _ = timeout(took.min(LONGEST_WAIT), gather).await;
        }
    }
}

async fn commit(api: &Api, messages: Vec<Message>, as_batch: bool) -> Vec<Outcome> {
    if !as_batch {
        return singly(api, messages).await;
    }
    let count = messages.len();
    match batch(api, messages.clone()).await {
        Ok(last) => (0..count as u64).rev().map(|back| Ok(last - back)).collect(),
        Err(Setback::Silent) => vec![Err(Setback::Silent); count],
        // One bad message fails them all, and so does a stream that takes no batches.
        Err(_) => singly(api, messages).await,
    }
}

async fn singly(api: &Api, messages: Vec<Message>) -> Vec<Outcome> {
    let publish = async |message| Ok(api.publish(message).await?.sequence);
    join_all(messages.into_iter().map(publish)).await
}

/// Stores all of the messages, in a row, or none. Gives the sequence number of the last.
async fn batch(api: &Api, mut messages: Vec<Message>) -> Outcome {
    let (id, count) = (format!("{:x}", Cursor::fresh_stamp()), messages.len());
    for (message, number) in messages.iter_mut().zip(1_usize..) {
        message.headers.insert("Nats-Batch-Id", id.as_str());
        message.headers.insert("Nats-Batch-Sequence", number.to_string());
    }
    let mut last = messages.pop().expect("a batch is never empty");
    last.headers.insert("Nats-Batch-Commit", "1");
    for Message { subject, headers, payload } in messages {
        api.client.publish_with_headers(subject, headers, payload).await?;
    }
    match api.publish(last).await? {
        stored if stored.count == count => Ok(stored.sequence),
        _ => Err(Setback::Failed("the server acknowledged one message, and not the batch".into())),
    }
}
