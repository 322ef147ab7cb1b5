//! The embedded store: one SQLite file, owned by one relay.
//!
//! All writes go through one thread, which commits whatever has queued up as one transaction, so
//! that many frames share an fsync. Reads use a second connection and never wait for the disk.

mod appending;
mod file;
mod reading;
mod removal;
mod tables;
mod writer;

use std::{
    fs::File,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use bytes::Bytes;
use rusqlite::{Connection, ErrorCode};
use tamlink_core::wire::Channel;

use self::writer::{Change, Writer};
use super::{Keep, OpenError, Page, Reading, Store};
use crate::{
    arrivals::Arrivals, cursor::Cursor, generation::Generation, limits::Quota, refusal::Refusal,
    room::Room,
};

pub(crate) struct Sqlite {
    reader: Arc<Mutex<Connection>>,
    /// Readers queue here, as tasks. At the connection's lock, each would hold a thread.
    reader_turn: Arc<tokio::sync::Mutex<()>>,
    writer: Writer,
    generation: Generation,
    /// Last, so that it is released only once the file is closed.
    _claim: Option<File>,
}

impl Sqlite {
    pub(crate) fn open(
        path: &Path,
        quota: Quota,
        restored: bool,
        arrivals: Arc<Arrivals>,
    ) -> Result<Self, OpenError> {
        let (writer, claim) = file::open(path)?;
        let start = || {
            let generation = tables::generation(&writer, restored)?;
            let reader = Arc::new(Mutex::new(file::connect(path)?));
            let writer = Writer::start(Arc::new(Mutex::new(writer)), quota, arrivals)?;
            Ok(Self {
                reader,
                reader_turn: Arc::default(),
                writer,
                generation,
                _claim: Some(claim),
            })
        };
        start().map_err(|error| file::explain(path, error))
    }

    pub(crate) fn in_memory(quota: Quota, arrivals: Arc<Arrivals>) -> rusqlite::Result<Self> {
        let connection = Connection::open_in_memory()?;
        file::migrate(&connection, 0)?;
        let reader = Arc::new(Mutex::new(connection));
        let writer = Writer::start(reader.clone(), quota, arrivals)?;
        Ok(Self {
            reader,
            reader_turn: Arc::default(),
            writer,
            generation: Generation::default(),
            _claim: None,
        })
    }

    /// Runs `query` on one snapshot of the store.
    async fn query<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = self.reader_turn.clone().lock_owned().await;
        let reader = self.reader.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            query(&*lock(&reader).transaction()?)
        });
        task.await.map_err(|_| Refusal::Unavailable)?.map_err(refuse)
    }
}

#[async_trait]
impl Store for Sqlite {
    fn keeps_long(&self) -> bool {
        true
    }

    async fn append(
        &self,
        room: Room,
        frame: Bytes,
        keep: Keep,
        _: Duration,
    ) -> Result<Cursor, Refusal> {
        Ok(self.generation.issue(self.writer.apply(room, Change::Append(frame, keep)).await?))
    }

    async fn head(&self, room: Room) -> Result<Cursor, Refusal> {
        Ok(self.generation.issue(self.query(move |db| tables::head(db, room)).await?))
    }

    async fn read(&self, room: Room, reading: Reading) -> Result<Page, Refusal> {
        let generation = self.generation;
        self.query(move |db| reading::read(db, room, reading, generation)).await
    }

    async fn channel(&self, room: Room) -> Result<Option<Channel>, Refusal> {
        Ok(self.writer.channel(room))
    }

    async fn set_channel(&self, room: Room, channel: Channel) -> Result<(), Refusal> {
        self.writer.apply(room, Change::SetChannel(channel)).await.map(drop)
    }

    async fn check(&self) -> Result<(), Refusal> {
        self.head(Room::PROBE).await?;
        self.writer.apply(Room::PROBE, Change::Probe).await.map(drop)
    }
}

/// A panic rolls an open transaction back, so a poisoned lock guards nothing half done.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn refuse(error: rusqlite::Error) -> Refusal {
    tracing::error!("the database failed: {error}");
    let write_failed =
        error.sqlite_extended_error_code() == Some(rusqlite::ffi::SQLITE_IOERR_WRITE);
    // SQLite reports a file system's quota, and a limit on file size, as a failed write.
    if write_failed || error.sqlite_error_code() == Some(ErrorCode::DiskFull) {
        Refusal::StoreFull
    } else {
        Refusal::Unavailable
    }
}
