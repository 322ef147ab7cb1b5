//! Members' rooms for the `tamlink` command: an MLS group whose messages travel as parcels, and the
//! file that holds one member's part in it. `docs/members-protocol.md` gives the rules and the formats.
//!
//! There are no sockets or clock here. Whoever drives a [`Room`] repeats three things:
//!
//! 1. Read the relay from [`Room::cursor`] and [`Room::anchor`], and give each page to
//!    [`Room::take_with`], to the end.
//! 2. Ask the relay about the cursor in [`Room::cursor_to_check`], if there is one.
//! 3. Post one copy of what [`Room::next_post`] gives, and ask for it to be kept long if it says so.
//!
//! Each call is one transaction, so several processes may drive one file, and be killed at any time.
//!
//! | layer | modules |
//! |---|---|
//! | What a driver calls | `room` |
//! | The rules, within one transaction | `step` |
//! | When a parcel counts; what a member knows | `sieve`, `ledger` |
//! | MLS; SQLite | `group`, `file` |
//! | What all of them speak of | `entry`, `note`, `name`, `numbers`, `error` |

mod entry;
mod error;
mod file;
mod group;
mod ledger;
mod name;
mod note;
mod numbers;
mod room;
mod sieve;
mod step;

#[cfg(test)]
mod simulation;

pub use self::{
    entry::{Entry, Gap, Text, Ticket, Undelivered, What},
    error::{Error, Refusal},
    file::is_database,
    ledger::Standing,
    name::check_name,
    room::{Applicant, Change, Fate, Locked, Member, Page, Post, Remarks, Room, Summary},
    step::Loss,
};

/// The most members that a room has.
pub const MAX_MEMBERS: usize = 50;
