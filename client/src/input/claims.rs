//! What each input is read for. One that holds a secret serves nothing else, under any of its names,
//! or the secret could go out as a text.

use std::{
    env,
    sync::{Mutex, MutexGuard, PoisonError},
};

use crate::{failure::Failure, place::Place};

pub(crate) const PASSPHRASE_VARIABLE: &str = "TAMLINK_PASSPHRASE_FILE";

static CLAIMS: Mutex<Vec<(Identity, Purpose)>> = Mutex::new(Vec::new());

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Key,
    Passphrase,
    NewPassphrase,
    /// What is no secret of the user's files, in words.
    Other(&'static str),
}

/// The same for all the names of a file or a pipe.
#[derive(PartialEq)]
struct Identity {
    #[cfg(unix)]
    inode: (u64, u64),
    #[cfg(not(unix))]
    place: Place,
    is_regular: bool,
}

/// The input that the environment names for the passphrase.
pub(crate) fn passphrase_file() -> Option<Place> {
    let path = env::var_os(PASSPHRASE_VARIABLE).filter(|path| !path.is_empty())?;
    Some(Place::File(path.into()))
}

/// Records the purpose of an input, or refuses a second one. It opens nothing, as a named pipe would
/// wait for another writer.
pub(crate) fn claim(place: &Place, purpose: Purpose) -> Result<(), Failure> {
    let Some(identity) = Identity::of(place) else { return Ok(()) };
    let is_stdin = Identity::of(&Place::Standard).as_ref() == Some(&identity);
    // A file that has a name can be read again from its start.
    let is_reread = identity.is_regular && !is_stdin;
    let mut claims = claims();
    let mut earlier = claims.iter().filter(|(of, _)| *of == identity).map(|(_, earlier)| *earlier);
    if let Some(earlier) = earlier.find(|it| !it.allows(purpose, is_reread)) {
        // No path is quoted, as it may have been meant as the passphrase itself.
        let (first, second) = (earlier.words(), purpose.words());
        let input = if is_stdin { "standard input" } else { "that file" };
        return Err(Failure::Input(format!(
            "{first} took {input}, so {second} cannot come from there too; \
             give each a file of its own, or a text or a code as arguments"
        )));
    }
    claims.push((identity, purpose));
    Ok(())
}

/// Keeps a text from the passphrase's input, even if the key has needed no passphrase.
pub(super) fn spare_passphrase() {
    if let Some(identity) = passphrase_file().as_ref().and_then(Identity::of) {
        claims().push((identity, Purpose::Passphrase));
    }
}

/// Whether a key or a passphrase has come from standard input, so that nothing else can.
pub(crate) fn secret_took_stdin() -> bool {
    let Some(stdin) = Identity::of(&Place::Standard) else { return false };
    claims().iter().any(|(of, purpose)| *of == stdin && !matches!(purpose, Purpose::Other(_)))
}

fn claims() -> MutexGuard<'static, Vec<(Identity, Purpose)>> {
    CLAIMS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Purpose {
    fn allows(self, later: Self, is_reread: bool) -> bool {
        match (self, later) {
            (Self::Other(_), Self::Other(_)) => true,
            (Self::Passphrase, Self::NewPassphrase) => is_reread,
            _ => self == later && is_reread,
        }
    }

    fn words(self) -> &'static str {
        match self {
            Self::Key => "the key",
            Self::Passphrase => "the passphrase",
            Self::NewPassphrase => "the new passphrase",
            Self::Other(what) => what,
        }
    }
}

impl Identity {
    /// `None` for what may serve twice: a terminal gives each reader a line, and `/dev/null` nothing.
    #[cfg(unix)]
    fn of(place: &Place) -> Option<Self> {
        use std::os::unix::fs::{FileTypeExt, MetadataExt};
        let metadata = super::standard::metadata(place).ok()?;
        let (inode, is_regular) = ((metadata.dev(), metadata.ino()), metadata.is_file());
        let is_read = !metadata.file_type().is_char_device() && !metadata.is_dir();
        is_read.then_some(Self { inode, is_regular })
    }

    #[cfg(not(unix))]
    fn of(place: &Place) -> Option<Self> {
        use std::io::{IsTerminal, stdin};
        let place = match place {
            Place::Standard => (!stdin().is_terminal()).then_some(Place::Standard)?,
            Place::File(path) => Place::File(path.canonicalize().ok()?),
        };
        Some(Self { is_regular: place != Place::Standard, place })
    }
}
