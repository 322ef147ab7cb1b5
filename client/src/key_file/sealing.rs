//! A key file under a passphrase: the same file, with a sealed line in place of the key's.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use tamlink_core::Key;
use tamlink_vault::{Error, Passphrase, Sealed};
use zeroize::Zeroizing;

use super::text;

/// The sealed line, if the file has one. Anything else but comments beside it is damage.
pub(super) fn find(contents: &[u8]) -> Option<Result<Sealed, Error>> {
    let text = text::decode(contents);
    let lines: Vec<&str> =
        text::lines(&text).map(|line| line.0).filter(|it| !it.is_empty()).collect();
    // An editor or a mail program may have wrapped it.
    let is_sealed = lines.iter().any(|line| Sealed::is_claimed_by(line));
    is_sealed.then(|| lines.join(" ").parse())
}

/// The key's line, which names its format, without the comments of its file.
pub(crate) fn key_line(key: &Key) -> Zeroizing<Vec<u8>> {
    let file = key.to_file_contents();
    let mut lines = file.as_ref().split(|byte| *byte == b'\n');
    Zeroizing::new(
        lines.find(|line| !line.starts_with(b"#")).expect("a key file holds a key").to_vec(),
    )
}

/// The file's comments, and then the key under this passphrase or none.
pub(super) fn contents(
    old: &[u8],
    key: &Key,
    passphrase: Option<&Passphrase>,
) -> Result<Zeroizing<Vec<u8>>, Error> {
    let (text, line) = (text::decode(old), key_line(key));
    let mut new = Zeroizing::new(Vec::with_capacity(text.len() + 1024));
    let bare = Zeroizing::new(String::from_utf8_lossy(&line).into_owned());
    // A commented-out copy of the key would undo the passphrase.
    let is_safe = |comment: &&str| !comment.to_ascii_uppercase().contains(&*bare);
    for comment in text::lines(&text).filter_map(|line| line.1).filter(is_safe) {
        new.extend([b"#", comment.as_bytes(), b"\n"].concat());
    }
    match passphrase {
        Some(passphrase) => new.extend(Sealed::new(&line, passphrase)?.to_string().as_bytes()),
        None => new.extend(line.iter()),
    }
    new.push(b'\n');
    Ok(new)
}

/// Puts new contents in a file's place, or leaves it whole. A link to it stays a link.
pub(super) fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path)?;
    if !path.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let folder = path.parent().unwrap_or(&path);
    let mut new = tempfile::Builder::new().prefix(".tamlink-").tempfile_in(folder)?;
    new.write_all(contents)?;
    new.as_file().sync_all()?;
    new.persist(&path)?;
    let _ = File::open(folder).and_then(|folder| folder.sync_all()); // not every system can
    Ok(())
}
