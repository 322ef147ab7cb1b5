//! Bringing a file of version 1 up to date, within the first transaction that writes to it.

use tamlink_vault::DataKey;

use super::{Lock, Table, Tables, VERSION};
use crate::error::Error;

/// Gives the file a hash key, and puts its hashes under that.
pub(super) fn from_version_1(tables: &mut Tables) -> Result<(), Error> {
    let (lock, hash_key) = (Lock::read(&tables.transaction)?.0, DataKey::generate()?);
    tables.transaction.execute_batch(&format!(
        "ALTER TABLE lock ADD COLUMN data_key BLOB NOT NULL DEFAULT x'';
         ALTER TABLE lock ADD COLUMN hash_key BLOB NOT NULL DEFAULT x'';
         PRAGMA user_version = {VERSION};"
    ))?;
    lock.write(&tables.transaction, tables.key, &hash_key)?;
    tables.hash_key = Some(hash_key);

    let mut read = tables.transaction.prepare("SELECT serial, hash FROM seen")?;
    let seen: Vec<(i64, [u8; 12])> =
        read.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?;
    // Emptied whole, so that no page of its index keeps an old hash.
    tables.transaction.execute("DELETE FROM seen", [])?;
    let mut write = tables.transaction.prepare("INSERT INTO seen VALUES (?, ?)")?;
    for (serial, hash) in seen {
        write.execute((serial, tables.blind(hash)))?;
    }
    tables.each(Table::Copies, |row| {
        tables.update(Table::Copies, row.serial, tables.blind_tag(row.tag), &row.record)
    })
}
