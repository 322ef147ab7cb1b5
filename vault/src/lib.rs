//! Secrets at rest, for the `tamlink` command. `docs/protocol.md` gives the formats.
//!
//! A [`Sealed`] line holds a short secret under a [`Passphrase`]: a key file's key, or the
//! [`DataKey`] that seals the rows of a room file.

mod data_key;
mod sealed;

pub use self::{
    data_key::DataKey,
    sealed::{Passphrase, Sealed},
};

/// Why a secret could not be sealed or opened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The line is whole, and the passphrase does not open it.
    #[error("the passphrase is wrong; try again, and check TAMLINK_PASSPHRASE_FILE if it is set")]
    WrongPassphrase,
    /// The line has a typo, or is cut short.
    #[error("its sealed key is damaged or cut short; copy the file again, or restore a backup")]
    Damaged,
    /// A later release wrote the line.
    #[error("it is sealed in a way that this program does not know; upgrade tamlink")]
    Newer,
    /// Most likely the line was edited, to make its reader run out of memory or time.
    #[error(
        "its passphrase would take over 1 GiB or 16 passes to check; restore the file from a backup"
    )]
    TooCostly,
    /// The system has too little memory for Argon2id.
    #[error("there is too little memory to check a passphrase; close other programs")]
    Memory,
    /// The system gave no random bytes.
    #[error("the system gave no random bytes; check access to /dev/urandom")]
    Random,
}

fn random<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|_| Error::Random)?;
    Ok(bytes)
}
