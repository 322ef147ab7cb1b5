//! The file's tables within one transaction. All but one are lists of sealed records, each with a
//! number by which it is found.

use std::ops::RangeInclusive;

use hmac::{Hmac, KeyInit, Mac};
use rusqlite::{Params, Transaction, params};
use sha2::{Digest, Sha256};
use tamlink_vault::DataKey;
use zeroize::Zeroizing;

use crate::error::Error;

/// How many parcels and texts are remembered as done with. MLS refuses a replay from further back.
const REMEMBERED: i64 = 200_000;
/// Records read at a time, where a whole table is gone through.
const BATCH: usize = 64;
/// What sealing adds to a record.
const SEAL_BYTES: i64 = 28;
/// The longest step between two serials of the history.
const STRIDE: u32 = 1 << 20;

/// `schema.sql` says what each holds.
#[derive(Clone, Copy)]
pub(crate) enum Table {
    State,
    History,
    Commits,
    Waiting,
    Copies,
}

const ALL: [Table; 5] =
    [Table::State, Table::History, Table::Commits, Table::Waiting, Table::Copies];

pub(crate) struct Row {
    pub(crate) serial: u64,
    pub(crate) tag: u64,
    pub(crate) record: Zeroizing<Vec<u8>>,
}

pub(crate) struct Tables<'a> {
    pub(super) transaction: Transaction<'a>,
    pub(super) key: &'a DataKey,
    /// Without it, whoever knows a relay's frames could tell that this file is of their room.
    pub(super) hash_key: Option<DataKey>,
}

impl Table {
    fn name(self) -> &'static str {
        match self {
            Self::State => "state",
            Self::History => "history",
            Self::Commits => "commits",
            Self::Waiting => "waiting",
            Self::Copies => "copies",
        }
    }

    fn place(self, serial: i64, tag: i64) -> String {
        format!("{} {serial} {tag}", self.name())
    }
}

impl Tables<'_> {
    pub(crate) fn commit(self) -> Result<(), Error> {
        Ok(self.transaction.commit()?)
    }

    /// Gives the record's serial.
    pub(crate) fn push(&self, table: Table, tag: u64, record: &[u8]) -> Result<u64, Error> {
        let serial = match table {
            Table::History => {
                let stride = getrandom::u32().map_err(|_| tamlink_vault::Error::Random)? % STRIDE;
                Some(signed(self.last_entry()? + 1 + u64::from(stride)))
            }
            _ => None,
        };
        self.run(table, "INSERT INTO {} VALUES (?, ?, x'')", (serial, signed(tag)))?;
        let serial = self.transaction.last_insert_rowid().cast_unsigned();
        self.replace(table, serial, tag, record, self.key)?;
        Ok(serial)
    }

    /// Gives a row another tag, or another record.
    pub(crate) fn update(
        &self,
        table: Table,
        serial: u64,
        tag: u64,
        record: &[u8],
    ) -> Result<(), Error> {
        self.replace(table, serial, tag, record, self.key)
    }

    /// The highest serial that the history has ever given.
    pub(crate) fn last_entry(&self) -> Result<u64, Error> {
        let sql = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = '{}'";
        self.number(Table::History, sql, [])
    }

    /// The serial of the first entry that was stored at this time or later, or one past the last.
    pub(crate) fn first_entry_from(&self, time: u64) -> Result<u64, Error> {
        let sql = "SELECT coalesce((SELECT serial FROM {} WHERE tag >= ? ORDER BY tag LIMIT 1), ?)";
        self.number(Table::History, sql, [time, self.last_entry()? + 1].map(signed))
    }

    /// The highest serial among the records with these tags, or 0.
    pub(crate) fn last_tagged(
        &self,
        table: Table,
        tags: RangeInclusive<u64>,
    ) -> Result<u64, Error> {
        let sql = "SELECT coalesce(max(+serial), 0) FROM {} WHERE tag BETWEEN ? AND ?";
        self.number(table, sql, [*tags.start(), *tags.end()].map(signed))
    }

    /// Up to `limit` records past a serial, oldest first.
    pub(crate) fn after(&self, table: Table, serial: u64, limit: usize) -> Result<Vec<Row>, Error> {
        let clause = "WHERE serial > ? ORDER BY serial LIMIT ?";
        self.rows(table, clause, [signed(serial), signed(limit as u64)])
    }

    /// Up to `limit` records with these tags, by tag and then oldest first.
    pub(crate) fn tagged(
        &self,
        table: Table,
        tags: RangeInclusive<u64>,
        limit: usize,
    ) -> Result<Vec<Row>, Error> {
        let clause = "WHERE tag BETWEEN ? AND ? ORDER BY tag, serial LIMIT ?";
        self.rows(table, clause, [*tags.start(), *tags.end(), limit as u64].map(signed))
    }

    /// The serial after which the newest `count` records come.
    pub(crate) fn before_newest(&self, table: Table, count: usize) -> Result<u64, Error> {
        let sql =
            "SELECT coalesce((SELECT serial FROM {} ORDER BY serial DESC LIMIT 1 OFFSET ?), 0)";
        self.number(table, sql, [signed(count as u64)])
    }

    /// The length of all its records together.
    pub(crate) fn bytes(&self, table: Table) -> Result<u64, Error> {
        self.number(table, "SELECT coalesce(sum(length(sealed) - ?), 0) FROM {}", [SEAL_BYTES])
    }

    pub(crate) fn delete(&self, table: Table, serial: u64) -> Result<(), Error> {
        self.run(table, "DELETE FROM {} WHERE serial = ?", [signed(serial)]).map(drop)
    }

    pub(crate) fn delete_tagged(
        &self,
        table: Table,
        tags: RangeInclusive<u64>,
    ) -> Result<(), Error> {
        let tags = [*tags.start(), *tags.end()].map(signed);
        self.run(table, "DELETE FROM {} WHERE tag BETWEEN ? AND ?", tags).map(drop)
    }

    /// Remembers a name. Says whether it is new.
    pub(crate) fn see(&self, name: &[u8]) -> Result<bool, Error> {
        let mut insert =
            self.transaction.prepare_cached("INSERT OR IGNORE INTO seen (hash) VALUES (?)")?;
        let is_new = insert.execute([self.hash(name)])? == 1;
        if is_new {
            let mut trim = self.transaction.prepare_cached("DELETE FROM seen WHERE serial <= ?")?;
            trim.execute([self.transaction.last_insert_rowid() - REMEMBERED])?;
        }
        Ok(is_new)
    }

    pub(crate) fn has_seen(&self, name: &[u8]) -> Result<bool, Error> {
        let mut find = self.transaction.prepare_cached("SELECT 1 FROM seen WHERE hash = ?")?;
        Ok(find.exists([self.hash(name)])?)
    }

    pub(crate) fn unsee(&self, name: &[u8]) -> Result<(), Error> {
        self.transaction.execute("DELETE FROM seen WHERE hash = ?", [self.hash(name)])?;
        Ok(())
    }

    pub(crate) fn unsee_all(&self) -> Result<(), Error> {
        Ok(self.transaction.execute_batch("DELETE FROM seen")?)
    }

    /// The tag to store for one that others could work out.
    pub(crate) fn blind_tag(&self, tag: u64) -> u64 {
        u64::from_le_bytes(self.blind(tag.to_le_bytes())) & (u64::MAX >> 1)
    }

    /// A hash under the hash key. A file of version 1 has none, and holds its hashes as they are.
    pub(super) fn blind<const N: usize>(&self, hash: [u8; N]) -> [u8; N] {
        let Some(key) = &self.hash_key else { return hash };
        let mac = Hmac::<Sha256>::new_from_slice(key.expose()).expect("HMAC takes any key");
        *mac.chain_update(hash).finalize().into_bytes().first_chunk().expect("hashes are short")
    }

    fn hash(&self, name: &[u8]) -> [u8; 12] {
        self.blind(*Sha256::digest(name).first_chunk().expect("SHA-256 gives 32 bytes"))
    }

    /// Bytes that differ each time that the state is saved: its record's nonce.
    pub(crate) fn revision(&self) -> Result<Vec<u8>, Error> {
        let mut read =
            self.transaction.prepare_cached("SELECT substr(sealed, 1, 12) FROM state")?;
        Ok(read.query_one([], |row| row.get(0))?)
    }

    /// Visits every record, oldest first.
    pub(crate) fn each(
        &self,
        table: Table,
        mut visit: impl FnMut(&Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut rows = self.after(table, 0, BATCH)?;
        while let Some(last) = rows.last() {
            rows.iter().try_for_each(&mut visit)?;
            rows = self.after(table, last.serial, BATCH)?;
        }
        Ok(())
    }

    pub(super) fn verify(&self) -> Result<(), Error> {
        ALL.into_iter().try_for_each(|table| self.each(table, |_| Ok(())))
    }

    pub(super) fn reseal(&self, key: &DataKey) -> Result<(), Error> {
        ALL.into_iter().try_for_each(|table| {
            self.each(table, |row| self.replace(table, row.serial, row.tag, &row.record, key))
        })
    }

    fn replace(
        &self,
        table: Table,
        serial: u64,
        tag: u64,
        record: &[u8],
        key: &DataKey,
    ) -> Result<(), Error> {
        let sealed = key.seal(&table.place(signed(serial), signed(tag)), record)?;
        let sql = "UPDATE {} SET tag = ?, sealed = ? WHERE serial = ?";
        self.run(table, sql, params![signed(tag), sealed, signed(serial)]).map(drop)
    }

    fn rows(&self, table: Table, clause: &str, params: impl Params) -> Result<Vec<Row>, Error> {
        let sql = format!("SELECT serial, tag, sealed FROM {} {clause}", table.name());
        let mut statement = self.transaction.prepare_cached(&sql)?;
        let open = |row: &rusqlite::Row| {
            let (serial, tag): (i64, i64) = (row.get(0)?, row.get(1)?);
            let sealed = row.get_ref(2)?.as_blob().map_err(|_| Error::Damaged)?;
            let record = self.key.open(&table.place(serial, tag), sealed).ok_or(Error::Damaged)?;
            Ok(Row { serial: serial.cast_unsigned(), tag: tag.cast_unsigned(), record })
        };
        statement.query_and_then(params, open)?.collect()
    }

    fn run(&self, table: Table, sql: &str, params: impl Params) -> Result<usize, Error> {
        Ok(self.transaction.prepare_cached(&sql.replace("{}", table.name()))?.execute(params)?)
    }

    fn number(&self, table: Table, sql: &str, params: impl Params) -> Result<u64, Error> {
        let mut statement = self.transaction.prepare_cached(&sql.replace("{}", table.name()))?;
        Ok(statement.query_one(params, |row| row.get::<_, i64>(0))?.cast_unsigned())
    }
}

/// SQLite has no larger numbers. No real epoch or time comes near.
fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}
