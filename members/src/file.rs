//! The room file: whose it is, its key, and its transactions.

mod tables;

use std::{
    fs::{self, OpenOptions},
    io::Read,
    path::Path,
    time::Duration,
};

use rusqlite::{Connection, OpenFlags, TransactionBehavior};
use tamlink_vault::{DataKey, Passphrase, Sealed};
use zeroize::Zeroizing;

pub(crate) use self::tables::{Row, Table, Tables};
use crate::error::Error;

/// "TAMR", in the file's header.
const APPLICATION_ID: u32 = 0x5441_4d52;
const VERSION: u32 = 1;
/// How long a step waits for another process's.
const PATIENCE: Duration = Duration::from_secs(60);

/// Whether a file that starts with these bytes is an SQLite database, as a room file is.
pub fn is_database(start: &[u8]) -> bool {
    start.starts_with(b"SQLite format 3")
}

/// A room file whose structure is sound, and whose key is not known yet.
pub(crate) struct Closed {
    connection: Connection,
    lock: Zeroizing<Vec<u8>>,
}

pub(crate) struct File {
    connection: Connection,
    lock: Zeroizing<Vec<u8>>,
    key: DataKey,
}

impl Closed {
    /// The header is read first, and by hand: SQLite would replay another program's log into its file.
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let mut header = Vec::new();
        fs::File::open(path)?.take(100).read_to_end(&mut header)?;
        let number = |at: usize| Some(u32::from_be_bytes(*header.get(at..)?.first_chunk()?));
        match (number(68), number(60)) {
            (Some(APPLICATION_ID), Some(VERSION)) => {}
            (Some(APPLICATION_ID), Some(version @ 2..)) => return Err(Error::Newer(version)),
            (Some(APPLICATION_ID) | None, _) => return Err(Error::Damaged),
            _ => return Err(Error::Foreign),
        }
        let connection = connect(path)?;
        let verdict: String =
            connection.query_row("PRAGMA integrity_check(1)", [], |it| it.get(0))?;
        if verdict != "ok" {
            return Err(Error::Damaged);
        }
        Ok(Self { lock: read_lock(&connection)?, connection })
    }

    /// `None` if the file has no passphrase.
    pub(crate) fn sealed_key(&self) -> Result<Option<Sealed>, Error> {
        if DataKey::from_bytes(&self.lock).is_some() {
            return Ok(None);
        }
        Ok(Some(str::from_utf8(&self.lock).map_err(|_| Error::Damaged)?.parse()?))
    }

    /// Opens every record, so that nothing is written to a file that is damaged anywhere.
    pub(crate) fn unlock(self, passphrase: Option<&Passphrase>) -> Result<File, Error> {
        let secret = match self.sealed_key()? {
            Some(sealed) => {
                sealed.open(passphrase.ok_or(tamlink_vault::Error::WrongPassphrase)?)?
            }
            None => self.lock.clone(),
        };
        let key = DataKey::from_bytes(&secret).ok_or(Error::Damaged)?;
        let mut file = File { connection: self.connection, lock: self.lock, key };
        file.read()?.verify()?;
        Ok(file)
    }
}

impl File {
    /// Makes a file that only its owner can read, and fills it. On failure there is none.
    pub(crate) fn create(
        path: &Path,
        fill: impl FnOnce(&Tables) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        options.write(true).create_new(true).open(path)?;
        let build = || {
            let (mut connection, key) = (connect(path)?, DataKey::generate()?);
            let transaction = connection.transaction()?;
            transaction.execute_batch(include_str!("file/schema.sql"))?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", VERSION)?;
            transaction.execute("INSERT INTO lock VALUES (?)", [key.expose()])?;
            let tables = Tables { transaction, key: &key };
            fill(&tables)?;
            tables.commit()?;
            Ok(Self { connection, lock: Zeroizing::new(key.expose().to_vec()), key })
        };
        build().inspect_err(|_| drop(fs::remove_file(path)))
    }

    pub(crate) fn read(&mut self) -> Result<Tables<'_>, Error> {
        self.begin(TransactionBehavior::Deferred)
    }

    /// Other processes wait until it is committed or dropped.
    pub(crate) fn write(&mut self) -> Result<Tables<'_>, Error> {
        self.begin(TransactionBehavior::Immediate)
    }

    /// Seals everything under a new data key, as the old one may linger in a backup or a freed block.
    pub(crate) fn set_passphrase(&mut self, passphrase: Option<&Passphrase>) -> Result<(), Error> {
        let key = DataKey::generate()?;
        let lock = Zeroizing::new(match passphrase {
            Some(passphrase) => Sealed::new(key.expose(), passphrase)?.to_string().into_bytes(),
            None => key.expose().to_vec(),
        });
        let tables = self.write()?;
        tables.reseal(&key)?;
        tables.transaction.execute("UPDATE lock SET key = ?", [&lock[..]])?;
        tables.commit()?;
        (self.lock, self.key) = (lock, key);
        Ok(())
    }

    fn begin(&mut self, behaviour: TransactionBehavior) -> Result<Tables<'_>, Error> {
        let transaction = self.connection.transaction_with_behavior(behaviour)?;
        if read_lock(&transaction)? != self.lock {
            return Err(Error::Resealed);
        }
        Ok(Tables { transaction, key: &self.key })
    }
}

fn read_lock(connection: &Connection) -> Result<Zeroizing<Vec<u8>>, Error> {
    let mut statement = connection.prepare_cached("SELECT key FROM lock")?;
    Ok(Zeroizing::new(statement.query_one([], |row| row.get(0))?))
}

fn connect(path: &Path) -> Result<Connection, Error> {
    // The prefix keeps SQLite from reading `:memory:` or `file:…` as anything but a file's name.
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.busy_timeout(PATIENCE)?;
    connection.set_prepared_statement_cache_capacity(64);
    // Deleted records are overwritten, and the default journal is gone at each commit, where a
    // write-ahead log would keep old secrets. EXTRA makes that removal last through a power cut,
    // after which a key could otherwise be used twice.
    let synchronous = if cfg!(test) { "OFF" } else { "EXTRA" };
    connection.execute_batch(&format!(
        "PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY; PRAGMA trusted_schema = OFF;
         PRAGMA cell_size_check = ON; PRAGMA fullfsync = ON; PRAGMA synchronous = {synchronous};"
    ))?;
    Ok(connection)
}
