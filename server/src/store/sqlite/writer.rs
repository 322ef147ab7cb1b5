//! The one thread that writes: it commits changes in groups, and expires what is old.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant, SystemTime},
};

use bytes::Bytes;
use rusqlite::{Connection, TransactionBehavior};
use tamlink_core::wire::Channel;
use tokio::sync::oneshot;

use super::{
    appending, lock, refuse, removal,
    tables::{self, Usage},
};
use crate::{
    arrivals::Arrivals, cursor::Cursor, limits::Quota, refusal::Refusal, room::Room, store::Keep,
};

/// A transaction closes at about this much frame data, which bounds the log and the wait behind it.
const TRANSACTION_BYTES: u64 = 4 << 20;
const EXPIRY_INTERVAL: Duration = Duration::from_secs(1);
/// More than there are queries, so that none is compiled twice.
const STATEMENTS: usize = 48;

pub(super) enum Change {
    Append(Bytes, Keep),
    SetChannel(Channel),
    /// A write that leaves nothing behind.
    Probe,
}

struct Job {
    room: Room,
    change: Change,
    done: oneshot::Sender<Result<Cursor, Refusal>>,
}

type Channels = Arc<Mutex<HashMap<Room, Channel>>>;

/// The handle on the thread. Dropping it waits until the database is closed.
pub(super) struct Writer {
    /// `None` stops the thread. Each job has a request waiting on it, which bounds the queue.
    queue: Sender<Option<Job>>,
    /// A copy of the `channels` table, which every post consults.
    channels: Channels,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    pub(super) fn start(
        connection: Arc<Mutex<Connection>>,
        quota: Quota,
        arrivals: Arc<Arrivals>,
    ) -> rusqlite::Result<Self> {
        lock(&connection).set_prepared_statement_cache_capacity(STATEMENTS);
        let usage = tables::usage(&lock(&connection))?;
        let channels = Arc::new(Mutex::new(tables::channels(&lock(&connection))?));
        let worker = Worker { connection, quota, usage, arrivals, channels: channels.clone() };
        let (queue, jobs) = mpsc::channel();
        Ok(Self { queue, channels, thread: Some(thread::spawn(move || worker.run(&jobs))) })
    }

    /// Returns once the change is on disk. For an append, gives the room's head from before.
    pub(super) async fn apply(&self, room: Room, change: Change) -> Result<Cursor, Refusal> {
        let (done, outcome) = oneshot::channel();
        self.queue.send(Some(Job { room, change, done })).map_err(|_| Refusal::Unavailable)?;
        outcome.await.map_err(|_| Refusal::Unavailable)?
    }

    pub(super) fn channel(&self, room: Room) -> Option<Channel> {
        lock(&self.channels).get(&room).copied()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.queue.send(None);
        self.thread.take().map(JoinHandle::join);
    }
}

struct Worker {
    connection: Arc<Mutex<Connection>>,
    quota: Quota,
    usage: Usage,
    arrivals: Arc<Arrivals>,
    channels: Channels,
}

impl Worker {
    fn run(mut self, jobs: &Receiver<Option<Job>>) {
        let mut next_expiry = Instant::now();
        loop {
            if Instant::now() >= next_expiry {
                let more = self.expire().map_err(refuse).unwrap_or(false);
                next_expiry = Instant::now() + if more { Duration::ZERO } else { EXPIRY_INTERVAL };
            }
            let first = match jobs.recv_timeout(next_expiry - Instant::now()) {
                Ok(job) => job,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return,
            };

            let (mut group, mut bytes) = (Vec::new(), 0);
            for job in std::iter::once(first).chain(jobs.try_iter()) {
                let Some(job) = job else { return };
                // Nobody awaits it, so nobody was promised it.
                if job.done.is_closed() {
                    continue;
                }
                if let Change::Append(frame, _) = &job.change {
                    bytes += frame.len() as u64;
                }
                group.push(job);
                if bytes >= TRANSACTION_BYTES {
                    break;
                }
            }
            self.complete(group);
        }
    }

    fn complete(&mut self, group: Vec<Job>) {
        let outcomes = self.commit(&group).unwrap_or_else(|error| {
            // If it was the log that filled the disk, this lets later commits reuse its space.
            let _ = lock(&self.connection).execute_batch("PRAGMA wal_checkpoint");
            vec![Err(refuse(error)); group.len()]
        });
        for (Job { room, change, done }, outcome) in group.into_iter().zip(outcomes) {
            match change {
                _ if outcome.is_err() => {}
                Change::Probe => {}
                Change::Append(..) => self.arrivals.announce(room),
                Change::SetChannel(channel) => drop(lock(&self.channels).insert(room, channel)),
            }
            let _ = done.send(outcome);
        }
    }

    fn commit(&mut self, group: &[Job]) -> rusqlite::Result<Vec<Result<Cursor, Refusal>>> {
        let mut connection = lock(&self.connection);
        let db = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let (now, quota, mut usage) = (unix_millis(), &self.quota, self.usage);
        let apply = |&Job { room, ref change, .. }: &Job| match change {
            Change::Append(frame, keep) => {
                appending::append(&db, room, frame, *keep, now, quota, &mut usage)
            }
            Change::SetChannel(channel) => {
                Ok(tables::set_channel(&db, room, channel, now, quota)?.map(|()| Cursor::START))
            }
            Change::Probe => Ok(appending::probe(&db, quota, &usage)?.map(|()| Cursor::START)),
        };
        let outcomes = group.iter().map(apply).collect::<Result<_, _>>()?;
        db.commit()?;
        self.usage = usage;
        Ok(outcomes)
    }

    /// Deletes one transaction's worth of what has expired. Says whether there may be more.
    fn expire(&mut self) -> rusqlite::Result<bool> {
        let now = unix_millis();
        let [cutoff, long_cutoff] = [self.quota.retention, self.quota.long_retention()]
            .map(|retention| now - retention.as_millis() as i64);
        let mut connection = lock(&self.connection);
        let db = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let (mut usage, mut freed) = (self.usage, 0);
        while freed < TRANSACTION_BYTES
            && let Some(size) = removal::age_frame(&db, cutoff, &mut usage)?
        {
            freed += size;
        }
        while freed < TRANSACTION_BYTES
            && let Some(size) = removal::expire_long(&db, long_cutoff, &mut usage)?
        {
            freed += size;
        }
        let lapsed = tables::expire_channels(&db, cutoff)?;
        db.commit()?;

        self.usage = usage;
        for room in lapsed {
            lock(&self.channels).remove(&room);
        }
        Ok(freed >= TRANSACTION_BYTES)
    }
}

fn unix_millis() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as i64
}
