//! The room file: whose it is, and its transactions.

mod journal;
mod lock;
mod migration;
mod tables;

use std::{
    fs::{self, OpenOptions},
    io::Read,
    path::{Path, PathBuf},
    time::Duration,
};

use rusqlite::{Connection, OpenFlags, TransactionBehavior};
use tamlink_vault::{DataKey, Passphrase};

use self::lock::Lock;
pub(crate) use self::tables::{Row, Table, Tables};
use crate::error::Error;

/// "TAMR", in the file's header.
const APPLICATION_ID: u32 = 0x5441_4d52;
const VERSION: u32 = 2;
/// How long a step waits for another process's.
const PATIENCE: Duration = Duration::from_secs(60);

/// Whether a file that starts with these bytes is an SQLite database, as a room file is.
pub fn is_database(start: &[u8]) -> bool {
    start.starts_with(b"SQLite format 3")
}

/// A room file whose structure is sound, and whose key is not known yet.
pub(crate) struct Closed {
    connection: Connection,
    origin: Origin,
    lock: Lock,
}

pub(crate) struct File {
    connection: Connection,
    origin: Origin,
    lock: Lock,
    key: DataKey,
}

/// A path, and which file it named when that was opened.
struct Origin {
    path: PathBuf,
    identity: Option<(u64, u64)>,
}

impl Closed {
    /// The header is read first, and by hand: SQLite would replay another program's log into its file.
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let (origin, header) = (Origin::of(path), Header::read(path)?);
        match (header.number(68), header.number(60)) {
            (Some(APPLICATION_ID), Some(1..=VERSION)) => {}
            (Some(APPLICATION_ID), Some(version @ 1..)) => return Err(Error::Newer(version)),
            (Some(APPLICATION_ID) | None, _) => return Err(Error::Damaged),
            _ => return Err(Error::Foreign),
        }
        journal::check(path)?;
        let connection = connect(path)?;
        let verdict: String =
            connection.query_row("PRAGMA integrity_check(1)", [], |it| it.get(0))?;
        if verdict != "ok" {
            return Err(Error::Damaged);
        }
        let (lock, _) = Lock::read(&*connection.unchecked_transaction()?)?;
        Ok(Self { connection, origin, lock })
    }

    pub(crate) fn has_passphrase(&self) -> Result<bool, Error> {
        self.lock.has_passphrase()
    }

    /// Opens every record, so that nothing is written to a file that is damaged anywhere.
    pub(crate) fn unlock(self, passphrase: Option<&Passphrase>) -> Result<File, Error> {
        let Self { connection, origin, lock } = self;
        let mut file = File { key: lock.open(passphrase)?, connection, origin, lock };
        file.read()?.verify()?;
        // Another program may have turned on a write-ahead log, which would keep old secrets.
        file.connection.pragma_update(None, "journal_mode", "DELETE")?;
        Ok(file)
    }
}

impl File {
    /// Makes a file that only its owner can read, and fills it. On failure there is none.
    pub(crate) fn create(
        path: &Path,
        passphrase: Option<&Passphrase>,
        fill: impl FnOnce(&Tables) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (key, hash_key) = (DataKey::generate()?, DataKey::generate()?);
        let lock = Lock::new(&key, passphrase)?;
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        options.write(true).create_new(true).open(path)?;
        let build = || {
            let mut connection = connect(path)?;
            let transaction = connection.transaction()?;
            transaction.execute_batch(include_str!("file/schema.sql"))?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", VERSION)?;
            lock.write(&transaction, &key, &hash_key)?;
            let tables = Tables { transaction, key: &key, hash_key: Some(hash_key) };
            fill(&tables)?;
            tables.commit()?;
            Ok(Self { connection, origin: Origin::of(path), lock, key })
        };
        build().inspect_err(|_| drop(fs::remove_file(path)))
    }

    pub(crate) fn has_passphrase(&self) -> Result<bool, Error> {
        self.lock.has_passphrase()
    }

    pub(crate) fn read(&mut self) -> Result<Tables<'_>, Error> {
        self.begin(TransactionBehavior::Deferred)
    }

    /// Other processes wait until it is committed or dropped. It brings an older file up to date.
    pub(crate) fn write(&mut self) -> Result<Tables<'_>, Error> {
        let mut tables = self.begin(TransactionBehavior::Immediate)?;
        if tables.hash_key.is_none() {
            migration::from_version_1(&mut tables)?;
        }
        Ok(tables)
    }

    /// Seals everything under a new data key, as the old one may linger in a backup or a freed block.
    /// `amend` changes the file in the same transaction.
    pub(crate) fn set_passphrase(
        &mut self,
        passphrase: Option<&Passphrase>,
        amend: impl FnOnce(&Tables) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let key = DataKey::generate()?;
        let lock = Lock::new(&key, passphrase)?;
        let tables = self.write()?;
        amend(&tables)?;
        tables.reseal(&key)?;
        lock.write(&tables.transaction, &key, tables.hash_key.as_ref().ok_or(Error::Damaged)?)?;
        tables.commit()?;
        (self.lock, self.key) = (lock, key);
        Ok(())
    }

    fn begin(&mut self, behaviour: TransactionBehavior) -> Result<Tables<'_>, Error> {
        if Origin::of(&self.origin.path).identity != self.origin.identity {
            return Err(Error::Replaced);
        }
        journal::check(&self.origin.path)?;
        let transaction = self.connection.transaction_with_behavior(behaviour)?;
        let (lock, hash_key) = Lock::read(&transaction)?;
        if lock != self.lock {
            return Err(Error::Resealed);
        }
        let hash_key = hash_key.map(|sealed| sealed.open(&self.key)).transpose()?;
        Ok(Tables { transaction, key: &self.key, hash_key })
    }
}

#[cfg(test)]
impl File {
    /// From now on it cannot grow.
    pub(crate) fn fill_disk(&self) {
        self.connection.pragma_update(None, "max_page_count", 1).unwrap();
    }
}

impl Origin {
    fn of(path: &Path) -> Self {
        let identity = |_file: fs::Metadata| {
            cfg_select! {
                unix => {{
                    use std::os::unix::fs::MetadataExt;
                    (_file.dev(), _file.ino())
                }}
                // Elsewhere a file that is open cannot be replaced.
                _ => (0, 0),
            }
        };
        Self { path: path.to_owned(), identity: fs::metadata(path).ok().map(identity) }
    }
}

/// The start of a database's first page.
#[derive(PartialEq)]
struct Header(Vec<u8>);

impl Header {
    const BYTES: usize = 100;

    fn read(path: &Path) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        fs::File::open(path)?.take(Self::BYTES as u64).read_to_end(&mut bytes)?;
        Ok(Self(bytes))
    }

    fn number(&self, at: usize) -> Option<u32> {
        Some(u32::from_be_bytes(*self.0.get(at..)?.first_chunk()?))
    }
}

fn connect(path: &Path) -> Result<Connection, Error> {
    // The prefix keeps SQLite from reading `:memory:` or `file:…` as anything but a file's name.
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.busy_timeout(PATIENCE)?;
    connection.set_prepared_statement_cache_capacity(64);
    // Deleted records are overwritten, and the journal is gone at each commit. EXTRA makes that
    // removal last through a power cut, after which a key could otherwise be used twice. With no
    // spilling, a journal that counts always holds the first page, by which `journal` knows it.
    let synchronous = if cfg!(test) { "OFF" } else { "EXTRA" };
    connection.execute_batch(&format!(
        "PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY; PRAGMA trusted_schema = OFF;
         PRAGMA cell_size_check = ON; PRAGMA cache_spill = OFF; PRAGMA fullfsync = ON;
         PRAGMA synchronous = {synchronous};"
    ))?;
    Ok(connection)
}
