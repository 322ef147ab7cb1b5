//! The `lock` table: the key that seals the records, and the key of the file's hashes.

use rusqlite::Connection;
use tamlink_vault::{DataKey, Passphrase, Sealed};
use zeroize::Zeroizing;

use super::VERSION;
use crate::error::Error;

/// The associated data of the sealed hash key.
const PLACE: &str = "lock";

/// The data key's 32 bytes, or the line that seals it under a passphrase.
#[derive(PartialEq)]
pub(super) struct Lock(Zeroizing<Vec<u8>>);

/// The hash key, under the data key.
pub(super) struct SealedHashKey(Vec<u8>);

impl Lock {
    pub(super) fn new(key: &DataKey, passphrase: Option<&Passphrase>) -> Result<Self, Error> {
        Ok(Self(Zeroizing::new(match passphrase {
            Some(passphrase) => Sealed::new(key.expose(), passphrase)?.to_string().into_bytes(),
            None => key.expose().to_vec(),
        })))
    }

    /// A file of version 1 has no hash key.
    pub(super) fn read(file: &Connection) -> Result<(Self, Option<SealedHashKey>), Error> {
        let version = file.prepare_cached("PRAGMA user_version")?.query_one([], |it| it.get(0))?;
        let mut statement = file.prepare_cached(match version {
            1 => "SELECT key, NULL FROM lock",
            VERSION => "SELECT data_key, hash_key FROM lock",
            // A kill in the commit that made it has left it empty.
            0 => return Err(Error::Damaged),
            newer => return Err(Error::Newer(newer)),
        })?;
        let (lock, hash_key): (_, Option<_>) = statement.query_one([], |row| row.try_into())?;
        Ok((Self(Zeroizing::new(lock)), hash_key.map(SealedHashKey)))
    }

    pub(super) fn write(
        &self,
        file: &Connection,
        key: &DataKey,
        hash_key: &DataKey,
    ) -> Result<(), Error> {
        let row = (&self.0[..], key.seal(PLACE, hash_key.expose())?);
        file.execute("DELETE FROM lock", [])?;
        file.execute("INSERT INTO lock VALUES (x'', ?, ?)", row)?;
        Ok(())
    }

    pub(super) fn has_passphrase(&self) -> Result<bool, Error> {
        Ok(self.sealed()?.is_some())
    }

    pub(super) fn open(&self, passphrase: Option<&Passphrase>) -> Result<DataKey, Error> {
        let secret = match self.sealed()? {
            Some(sealed) => {
                sealed.open(passphrase.ok_or(tamlink_vault::Error::WrongPassphrase)?)?
            }
            None => self.0.clone(),
        };
        DataKey::from_bytes(&secret).ok_or(Error::Damaged)
    }

    fn sealed(&self) -> Result<Option<Sealed>, Error> {
        if DataKey::from_bytes(&self.0).is_some() {
            return Ok(None);
        }
        Ok(Some(str::from_utf8(&self.0).map_err(|_| Error::Damaged)?.parse()?))
    }
}

impl SealedHashKey {
    pub(super) fn open(&self, key: &DataKey) -> Result<DataKey, Error> {
        key.open(PLACE, &self.0).and_then(|it| DataKey::from_bytes(&it)).ok_or(Error::Damaged)
    }
}
