//! The file's tables within one transaction. All but one are lists of sealed records, each with a
//! number by which it is found.

use std::ops::RangeInclusive;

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
        self.run(table, "INSERT INTO {} (tag, sealed) VALUES (?, x'')", [signed(tag)])?;
        let serial = self.transaction.last_insert_rowid().cast_unsigned();
        self.replace(table, serial, tag, record, self.key)?;
        Ok(serial)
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
        let is_new = insert.execute([hash(name)])? == 1;
        if is_new {
            let mut trim = self.transaction.prepare_cached("DELETE FROM seen WHERE serial <= ?")?;
            trim.execute([self.transaction.last_insert_rowid() - REMEMBERED])?;
        }
        Ok(is_new)
    }

    pub(crate) fn has_seen(&self, name: &[u8]) -> Result<bool, Error> {
        let mut find = self.transaction.prepare_cached("SELECT 1 FROM seen WHERE hash = ?")?;
        Ok(find.exists([hash(name)])?)
    }

    pub(crate) fn unsee(&self, name: &[u8]) -> Result<(), Error> {
        self.transaction.execute("DELETE FROM seen WHERE hash = ?", [hash(name)])?;
        Ok(())
    }

    /// Bytes that differ each time that the state is saved: its record's nonce.
    pub(crate) fn revision(&self) -> Result<Vec<u8>, Error> {
        let mut read =
            self.transaction.prepare_cached("SELECT substr(sealed, 1, 12) FROM state")?;
        Ok(read.query_one([], |row| row.get(0))?)
    }

    pub(super) fn verify(&self) -> Result<(), Error> {
        self.each_row(|_, _| Ok(()))
    }

    pub(super) fn reseal(&self, key: &DataKey) -> Result<(), Error> {
        self.each_row(|table, row| self.replace(table, row.serial, row.tag, &row.record, key))
    }

    fn each_row(&self, visit: impl Fn(Table, &Row) -> Result<(), Error>) -> Result<(), Error> {
        for table in ALL {
            let mut rows = self.after(table, 0, BATCH)?;
            while let Some(last) = rows.last() {
                rows.iter().try_for_each(|row| visit(table, row))?;
                rows = self.after(table, last.serial, BATCH)?;
            }
        }
        Ok(())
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
        let sql = "UPDATE {} SET sealed = ? WHERE serial = ?";
        self.run(table, sql, params![sealed, signed(serial)]).map(drop)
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

fn hash(name: &[u8]) -> [u8; 12] {
    *Sha256::digest(name).first_chunk().expect("SHA-256 gives 32 bytes")
}
