//! Opening the database file: whose it is, which schema it has, and who else is using it.

use std::{
    fs::{File, TryLockError},
    path::{Path, PathBuf},
};

use rusqlite::{Connection, ErrorCode, config::DbConfig};

use crate::store::OpenError;

/// "TAML", in the file's header.
const APPLICATION_ID: i32 = 0x5441_4d4c;
/// Each takes a store to the next schema. A new store goes through them all.
const MIGRATIONS: [&str; 2] = [include_str!("schema-1.sql"), include_str!("schema-2.sql")];
const SCHEMA_VERSION: i32 = MIGRATIONS.len() as i32;

/// Opens the file for writing, creating or migrating it if need be, and claims it for this process.
/// A file that is not a store of this schema or an earlier one is left as it was.
pub(super) fn open(path: &Path) -> Result<(Connection, File), OpenError> {
    // SQLite takes a file of one byte for an empty one, and would overwrite it.
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() == 1) {
        return Err(foreign(path));
    }
    let failed = |error| explain(path, error);
    let connection = connect(path).map_err(failed)?;
    // Closing would otherwise merge the write-ahead log into a file that we go on to refuse.
    let keep_log = DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
    connection.set_db_config(keep_log, true).map_err(failed)?;

    let identity = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                    FROM pragma_application_id, pragma_user_version";
    let identity: (i32, i32, i64) =
        connection.query_one(identity, [], |row| row.try_into()).map_err(failed)?;
    let version = match identity {
        (0, 0, 0) => 0,
        (APPLICATION_ID, version @ 1..=SCHEMA_VERSION, _) => version,
        (APPLICATION_ID, version, _) => {
            return Err(OpenError::Unsuitable(format!(
                "{} has schema {version}, and this relay reads schema {SCHEMA_VERSION}; \
                 upgrade tamlink-relay",
                path.display()
            )));
        }
        _ => return Err(foreign(path)),
    };

    let claim = claim(path)?;
    connection.set_db_config(keep_log, false).map_err(failed)?;
    if version < SCHEMA_VERSION {
        migrate(&connection, version).map_err(failed)?;
    }
    if (1..SCHEMA_VERSION).contains(&version) {
        let name = path.display();
        tracing::info!("{name} now has schema {SCHEMA_VERSION}, which earlier relays cannot open");
    }
    // FULL syncs the log at each commit. On macOS only `fullfsync` reaches the disk itself.
    let durability = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
                      PRAGMA journal_size_limit = 67108864;";
    connection.execute_batch(durability).map_err(failed)?;
    Ok((connection, claim))
}

pub(super) fn connect(path: &Path) -> rusqlite::Result<Connection> {
    // The prefix keeps SQLite from reading `:memory:` or `file:…` as anything but a file's name.
    Connection::open(Path::new(".").join(path))
}

/// Brings a store of schema `version`, or an empty file at 0, up to date. It is one transaction, so
/// a relay that is killed leaves either schema and nothing between.
pub(super) fn migrate(connection: &Connection, version: i32) -> rusqlite::Result<()> {
    let tables = MIGRATIONS[version as usize..].concat();
    connection.execute_batch(&format!(
        "BEGIN; {tables}
         PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;"
    ))
}

pub(super) fn explain(path: &Path, error: rusqlite::Error) -> OpenError {
    let name = path.display();
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => foreign(path),
        Some(ErrorCode::DatabaseCorrupt) => OpenError::Unsuitable(format!(
            "{name} is damaged; restore a backup, or name a new file with --db"
        )),
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => OpenError::Unsuitable(format!(
            "cannot write to {name}; give --db a file in a folder that exists and is writable"
        )),
        _ => {
            let cause = match error {
                // Its own text would quote the whole migration.
                rusqlite::Error::SqlInputError { msg, .. } => msg,
                other => other.to_string(),
            };
            OpenError::Unreachable(format!("cannot use {name}: {cause}; check its disk"))
        }
    }
}

fn foreign(path: &Path) -> OpenError {
    let name = path.display();
    OpenError::Unsuitable(format!("{name} is not a tamlink store; name another file with --db"))
}

/// Keeps a second relay out: its readers would not hear of our frames, nor its quota count them.
/// The lock is on a file of its own, since on some systems it would block SQLite's.
fn claim(path: &Path) -> Result<File, OpenError> {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.into()).into_os_string();
    name.push("-lock");
    let name = PathBuf::from(name);
    let locked = File::create(&name)
        .map_err(TryLockError::Error)
        .and_then(|file| file.try_lock().map(|()| file));
    locked.map_err(|error| {
        OpenError::Unreachable(match error {
            TryLockError::WouldBlock => format!(
                "another relay is using {}; stop it, or name another file with --db",
                path.display()
            ),
            TryLockError::Error(error) => format!(
                "cannot lock {}: {error}; keep the store in a writable folder on a local disk",
                name.display()
            ),
        })
    })
}
