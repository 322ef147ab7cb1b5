//! What can go wrong. Each text gives the cause and the remedy.

use rusqlite::ErrorCode;
use serde::{Deserialize, Serialize};

/// A fault of the room file, or a [`Refusal`]. Nothing was changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file is some other program's database.
    #[error("it is a database, but not a tamlink room file; check --key")]
    Foreign,
    /// A later release wrote the file.
    #[error("it is a room file of version {0}, and this program reads up to 2; upgrade tamlink")]
    Newer(u32),
    /// The file fails SQLite's checks, or ours.
    #[error(
        "the room file is damaged; if you moved it after a crash, put the file ending in -journal \
         beside it again, and otherwise restore a backup, or ask a member to invite you again"
    )]
    Damaged,
    /// The journal at this path would spoil the file, if it were rolled back.
    #[error(
        "the journal {0} was left by another version of this room file; if you have restored a \
         backup, delete the journal"
    )]
    StaleJournal(String),
    /// The file's path names another file now, or none.
    #[error(
        "it was moved or replaced while in use, as sync tools do; run the command again, and keep \
         the file out of folders that are synced"
    )]
    Replaced,
    /// The disk is full.
    #[error("the disk is full; what was stored is safe, so free some space")]
    Full,
    /// Most likely another process was suspended in the middle of a step.
    #[error("another program keeps the room file locked; resume or end that program")]
    Busy,
    /// The system would not read or write the file.
    #[error("{0}; check the disk's space, and that you can write to the file and to its folder")]
    Access(String),
    /// Another process has changed the passphrase.
    #[error("its passphrase was changed while in use; run the command again")]
    Resealed,
    /// The passphrase is missing or wrong, or could not be checked.
    #[error(transparent)]
    Vault(#[from] tamlink_vault::Error),
    /// OpenMLS failed at something that should always work.
    #[error("the group's keys cannot be used ({0}); ask a member to invite you again")]
    Group(String),
    /// What was asked for is against the room's rules.
    #[error(transparent)]
    Refused(#[from] Refusal),
}

/// Why a text or a change is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Refusal {
    /// The name breaks the rules of [`check_name`](crate::check_name).
    #[error(
        "a member's name has 1 to 64 bytes and something to see, with no colon or control character, \
         no blank at either end and no * at the start; choose another with --name"
    )]
    BadName,
    /// A member has this name, or one that reads or looks the same.
    #[error("the name {0} is taken; join with another --name, or have that member removed first")]
    Taken(String),
    /// The room has [`MAX_MEMBERS`](crate::MAX_MEMBERS).
    #[error("the room has 50 members, which is the most; remove one first")]
    RoomFull,
    /// No member has this name.
    #[error("no member is called {0}; `tamlink room members` lists them")]
    NoSuchMember(String),
    /// The member to remove is oneself.
    #[error("that is your own name; to go, run `tamlink room leave`")]
    Oneself,
    /// The text is over 32 KiB.
    #[error("the text is over 32 KiB; split it into shorter messages")]
    TooLong,
    /// One was removed, by this member.
    #[error(
        "{0} removed you from this room; your history stays, and a member can invite you again"
    )]
    Removed(String),
    /// One has left.
    #[error("you have left this room; your history stays, and a member can invite you again")]
    Left,
    /// Another copy of the file has made a change, whose keys this one lacks.
    #[error(
        "this room file is a backup or a copy, and another copy has changed the room's keys since; \
         use the newest copy, or have a member remove you and invite you again, and \
         `tamlink join` with this file, which keeps its history"
    )]
    Stranded,
    /// The other side of an invitation sent something that MLS does not accept.
    #[error(
        "the other side of the invitation sent keys that cannot be used; upgrade both, and invite again"
    )]
    BadKeys,
    /// The invitation is for another room than that of the file to be joined again.
    #[error(
        "that invitation is for another room than this file's; ask for a new code, and give \
         `tamlink join` a new file with --key"
    )]
    OtherRoom,
    /// It was given up, or took too long.
    #[error("it was given up before it reached the room; try again")]
    Dropped,
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Busy,
            Some(
                ErrorCode::CannotOpen
                | ErrorCode::ReadOnly
                | ErrorCode::PermissionDenied
                | ErrorCode::SystemIoFailure
                | ErrorCode::OutOfMemory,
            ) => Self::Access(error.to_string()),
            // Our statements fit our tables, so these are not them any more.
            _ => Self::Damaged,
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::StorageFull => Self::Full,
            _ => Self::Access(error.to_string()),
        }
    }
}
