//! Group commit: frames that arrive together are published together.
//!
//! A lone server with `sync_interval: always` syncs each message by itself, but an atomic batch as a
//! whole. A batch has a high fixed cost, though, and is a loss where messages are cheap. A client
//! cannot ask how the server syncs, so each group goes the way that has lately been quicker.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::{
    sync::{mpsc, oneshot},
    time::Instant,
};

use super::{
    api::{Api, Message},
    setback::Setback,
};
use crate::cursor::Cursor;

/// A larger frame would hold the others up, so it goes alone.
const LARGEST_MEMBER: usize = 64 << 10;
/// NATS takes 1,000 in a batch.
const LARGEST_GROUP: usize = 256;
const SMALLEST_BATCH: usize = 4;
/// The slower way is tried again after this many times its own duration, so trials cost about 2%.
const RETRIAL: u32 = 50;

/// The message's sequence number.
type Outcome = Result<u64, Setback>;

/// Each job has a request waiting on it, which bounds the queue.
pub(super) struct Batches {
    api: Api,
    queue: mpsc::UnboundedSender<(Message, oneshot::Sender<Outcome>)>,
}

impl Batches {
    /// Also gives the task that does the work.
    pub(super) fn new(api: Api) -> (Self, impl Future<Output = ()>) {
        let (queue, mut jobs) = mpsc::unbounded_channel();
        let batches = Self { api: api.clone(), queue };
        let commit = async move {
            let (mut group, mut costs) = (Vec::new(), Costs::default());
            while jobs.recv_many(&mut group, LARGEST_GROUP).await > 0 {
                // Nobody awaits a closed one, so nobody was promised it.
                let (messages, waiting): (Vec<_>, Vec<_>) =
                    group.drain(..).filter(|(_, done)| !done.is_closed()).unzip();
                for (done, outcome) in
                    waiting.into_iter().zip(commit(&api, messages, &mut costs).await)
                {
                    let _ = done.send(outcome);
                }
            }
        };
        (batches, commit)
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

async fn commit(api: &Api, messages: Vec<Message>, costs: &mut Costs) -> Vec<Outcome> {
    let (began, count) = (Instant::now(), messages.len());
    let as_batch = costs.favour_batch(count, began);
    let outcomes = match as_batch {
        true => match batch(api, messages.clone()).await {
            Ok(last) => (0..count as u64).rev().map(|back| Ok(last - back)).collect(),
            Err(Setback::Silent) => vec![Err(Setback::Silent); count],
            // One bad message fails them all, and so does a server that takes no batches.
            Err(_) => singly(api, messages).await,
        },
        false => singly(api, messages).await,
    };
    if outcomes.iter().any(Result::is_ok) {
        costs.record(as_batch, count, began, began.elapsed());
    }
    outcomes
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

#[derive(Default)]
struct Costs {
    of_a_batch: Cost,
    of_a_single: Cost,
}

impl Costs {
    fn favour_batch(&self, count: usize, now: Instant) -> bool {
        count >= SMALLEST_BATCH && self.of_a_batch.at(now) < self.of_a_single.at(now) * count as u32
    }

    fn record(&mut self, as_batch: bool, count: usize, began: Instant, took: Duration) {
        let (cost, sample) = match as_batch {
            true => (&mut self.of_a_batch, took),
            false => (&mut self.of_a_single, took / count as u32),
        };
        // One stall of the disk should neither decide the matter, nor put off the next trial.
        let trusted_for = RETRIAL * took.min(cost.last_took);
        *cost = Cost {
            samples: [cost.samples[1], sample],
            last_took: took,
            stale: Some(began + took + trusted_for),
        };
    }
}

#[derive(Default)]
struct Cost {
    samples: [Duration; 2],
    last_took: Duration,
    stale: Option<Instant>,
}

impl Cost {
    /// A stale cost counts as none, so that it is measured again.
    fn at(&self, now: Instant) -> Duration {
        let is_fresh = self.stale.is_some_and(|stale| now < stale);
        if is_fresh { self.samples[0].min(self.samples[1]) } else { Duration::ZERO }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quicker_way_is_found_and_found_again_when_the_server_changes() {
        let (mut costs, mut now) = (Costs::default(), Instant::now());
        // Milliseconds for 32 frames as a batch, and singly.
        for (batch, singly) in [(24, 73), (28, 3), (5, 40), (9, 8)] {
            let (began, groups) = (now, 2000);
            for _ in 0..groups {
                let as_batch = costs.favour_batch(32, now);
                let took = Duration::from_millis(if as_batch { batch } else { singly });
                costs.record(as_batch, 32, now, took);
                now += took;
            }
            let best = Duration::from_millis(batch.min(singly)) * groups;
            assert!(now - began < best.mul_f64(1.1), "{:?} against {best:?}", now - began);
        }
    }
}
