//! The queries on rooms, channels and the store as a whole. Each expects a transaction.

use std::collections::HashMap;

use rusqlite::{Connection, OptionalExtension, Result, Row, types::Type};
use tamlink_core::wire::Channel;

use crate::{
    cursor::Cursor, generation::Generation, limits::Quota, refusal::Refusal, room::Room,
    store::Keep,
};

/// The totals of the `rooms` table, kept so that no write has to add them up.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub(super) rooms: u64,
    pub(super) bytes: u64,
}

/// A row of the `rooms` table.
#[derive(Clone, Copy, Default)]
pub(super) struct Holdings {
    pub(super) id: i64,
    pub(super) short_bytes: u64,
    pub(super) long_bytes: u64,
    pub(super) has_evicted: bool,
}

pub(super) fn usage(db: &Connection) -> Result<Usage> {
    db.query_one("SELECT count(*), coalesce(sum(bytes + long_bytes), 0) FROM rooms", [], |row| {
        Ok(Usage { rooms: unsigned(row, 0)?, bytes: unsigned(row, 1)? })
    })
}

/// The store's generation, which is a new one if it has just been `restored`.
pub(super) fn generation(db: &Connection, restored: bool) -> Result<Generation> {
    let number = db.query_one("SELECT generation FROM store", [], |row| unsigned(row, 0))?;
    let mut generation = Generation::from_number(number);
    if restored {
        generation = generation.another();
        db.execute("UPDATE store SET generation = ?", [generation.number().cast_signed()])?;
    }
    Ok(generation)
}

/// The frames up to this sequence number have passed the retention, and no others.
pub(super) fn horizon(db: &Connection) -> Result<u64> {
    db.prepare_cached("SELECT horizon FROM store")?.query_one([], |row| unsigned(row, 0))
}

pub(super) fn is_long(db: &Connection, sequence: u64) -> Result<bool> {
    db.prepare_cached("SELECT 1 FROM long_frames WHERE sequence = ?")?
        .exists([sequence.cast_signed()])
}

pub(super) fn head(db: &Connection, room: Room) -> Result<Cursor> {
    find_room(db, room)?.map_or(Ok(Cursor::START), |room| newest(db, room.id))
}

pub(super) fn channels(db: &Connection) -> Result<HashMap<Room, Channel>> {
    let entry = |row: &Row<'_>| {
        let channel = serde_json::from_str(row.get_ref(1)?.as_str()?).map_err(|error| {
            rusqlite::Error::FromSqlConversionFailure(1, Type::Text, error.into())
        })?;
        Ok((Room(row.get(0)?), channel))
    };
    db.prepare("SELECT hash, json FROM channels")?.query_map([], entry)?.collect()
}

pub(super) fn set_channel(
    db: &Connection,
    room: Room,
    channel: &Channel,
    now: i64,
    quota: &Quota,
) -> Result<Result<(), Refusal>> {
    let json = serde_json::to_string(channel).expect("a channel is valid JSON");
    let stored = db
        .prepare_cached(
            "REPLACE INTO channels SELECT ?1, ?2, ?3
             WHERE EXISTS (SELECT 1 FROM channels WHERE hash = ?1)
                OR (SELECT count(*) FROM channels) < ?4",
        )?
        .execute((room.0, now, json, quota.max_rooms))?;
    Ok(if stored == 0 { Err(Refusal::TooManyRooms) } else { Ok(()) })
}

/// Deletes the channels set before `cutoff`, and gives their rooms.
pub(super) fn expire_channels(db: &Connection, cutoff: i64) -> Result<Vec<Room>> {
    db.prepare_cached("DELETE FROM channels WHERE stored_at < ? RETURNING hash")?
        .query_map([cutoff], |row| row.get(0).map(Room))?
        .collect()
}

pub(super) fn find_room(db: &Connection, room: Room) -> Result<Option<Holdings>> {
    db.prepare_cached("SELECT id, bytes, long_bytes, has_evicted FROM rooms WHERE hash = ?")?
        .query_one([room.0], |row| {
            let (short_bytes, long_bytes) = (unsigned(row, 1)?, unsigned(row, 2)?);
            Ok(Holdings { id: row.get(0)?, short_bytes, long_bytes, has_evicted: row.get(3)? })
        })
        .optional()
}

/// Adds `bytes`, which may be negative, to what the room holds of one kind.
pub(super) fn charge(db: &Connection, room_id: i64, keep: Keep, bytes: i64) -> Result<()> {
    let update = match keep {
        Keep::Short => "UPDATE rooms SET bytes = bytes + ? WHERE id = ?",
        Keep::Long => "UPDATE rooms SET long_bytes = long_bytes + ? WHERE id = ?",
    };
    db.prepare_cached(update)?.execute([bytes, room_id]).map(drop)
}

/// The room's newest frame, or the start if it has none that is not old.
pub(super) fn newest(db: &Connection, room_id: i64) -> Result<Cursor> {
    let query = "SELECT sequence, stamp FROM frames
                 WHERE room = ? AND sequence > (SELECT horizon FROM store)
                 ORDER BY sequence DESC LIMIT 1";
    Ok(db.prepare_cached(query)?.query_one([room_id], cursor).optional()?.unwrap_or(Cursor::START))
}

pub(super) fn cursor(row: &Row<'_>) -> Result<Cursor> {
    Ok(Cursor { sequence: unsigned(row, 0)?, stamp: unsigned(row, 1)? })
}

/// SQLite's integers are signed, so ours are stored by their bits.
pub(super) fn unsigned(row: &Row<'_>, column: usize) -> Result<u64> {
    row.get(column).map(i64::cast_unsigned)
}
