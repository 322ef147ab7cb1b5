//! Telling a room file's own journal from one that another version of the file has left behind.
//!
//! SQLite rolls back whatever journal lies beside a file. A backup that is restored after a kill
//! would so get pages of the file that it replaced.

use std::{
    fs::{self, File},
    io::{BufReader, Read},
    path::Path,
};

use super::Header;
use crate::error::Error;

/// How a journal starts once it must be rolled back, by SQLite's file format.
const MAGIC: [u8; 8] = [0xd9, 0xd5, 0x05, 0xf9, 0x20, 0xa1, 0x63, 0xd7];
/// Where a database's header counts its commits.
const CHANGE_COUNTER: usize = 24;

/// Fails if the journal is from any other commit than the file's last one, or its next.
pub(super) fn check(path: &Path) -> Result<(), Error> {
    let mut name = fs::canonicalize(path)?.into_os_string();
    name.push("-journal");
    let Some(saved) = saved_header(name.as_ref()) else { return Ok(()) };
    let header = Header::read(path)?;
    let commits = header.number(CHANGE_COUNTER).zip(saved.number(CHANGE_COUNTER));
    let is_own = commits.is_some_and(|(now, before)| now.wrapping_sub(before) <= 1);
    // A journal that has changed meanwhile belongs to a process that is writing.
    if is_own || saved_header(name.as_ref()) != Some(saved) {
        return Ok(());
    }
    Err(Error::StaleJournal(Path::new(&name).display().to_string()))
}

/// The database's header as it was before the transaction, if there is a journal that holds it.
fn saved_header(journal: &Path) -> Option<Header> {
    let mut file = BufReader::new(File::open(journal).ok()?);
    let mut start = Header(vec![0; 28]);
    file.read_exact(&mut start.0).ok().filter(|()| start.0.starts_with(&MAGIC))?;
    let (sector, page) = (i64::from(start.number(20)?), i64::from(start.number(24)?));
    // That of a file's first commit holds no page, and would empty the file.
    if start.number(16)? == 0 {
        return Some(Header(vec![0; Header::BYTES]));
    }
    file.seek_relative(sector - 28).ok()?;
    // Each record is a page's number, the page and a checksum.
    loop {
        let mut number = [0; 4];
        file.read_exact(&mut number).ok()?;
        if u32::from_be_bytes(number) == 1 {
            let mut header = Header(vec![0; Header::BYTES]);
            return file.read_exact(&mut header.0).ok().map(|()| header);
        }
        file.seek_relative(page + 4).ok()?;
    }
}
