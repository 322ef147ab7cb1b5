//! The queries. Each expects to run inside a transaction.

use std::collections::HashMap;

use rusqlite::{Connection, OptionalExtension, Result, Row, types::Type};
use tamlink_core::wire::Channel;

use crate::{
    cursor::Cursor,
    limits::Quota,
    refusal::Refusal,
    room::Room,
    store::{Page, PageSize},
};

/// The totals of the `rooms` table, kept so that no write has to add them up.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    rooms: u64,
    bytes: u64,
}

pub(super) fn usage(db: &Connection) -> Result<Usage> {
    db.query_one("SELECT count(*), coalesce(sum(bytes), 0) FROM rooms", [], |row| {
        Ok(Usage { rooms: unsigned(row, 0)?, bytes: unsigned(row, 1)? })
    })
}

pub(super) fn head(db: &Connection, room: Room) -> Result<Cursor> {
    find_room(db, room)?.map_or(Ok(Cursor::START), |(id, _)| newest(db, id))
}

pub(super) fn read(db: &Connection, room: Room, after: Cursor, size: PageSize) -> Result<Page> {
    let Some((id, _)) = find_room(db, room)? else { return Ok(Page::new(Cursor::START, size)) };
    let known = db
        .prepare_cached("SELECT 1 FROM frames WHERE sequence = ? AND stamp = ? AND room = ?")?
        .exists((after.sequence.cast_signed(), after.stamp.cast_signed(), id))?;
    let after = if known { after } else { Cursor::START };

    let mut page = Page::new(after, size);
    let mut frames = db.prepare_cached(
        "SELECT sequence, stamp, json FROM frames
         WHERE room = ? AND sequence > ? ORDER BY sequence",
    )?;
    let mut rows = frames.query((id, after.sequence.cast_signed()))?;
    while let Some(row) = rows.next()?
        && page.offer(cursor(row)?, row.get_ref(2)?.as_blob()?)
    {}
    Ok(page)
}

/// Gives the room's head from before. A refusal, unlike an error, leaves the transaction sound.
pub(super) fn append(
    db: &Connection,
    room: Room,
    frame: &[u8],
    now: i64,
    quota: &Quota,
    usage: &mut Usage,
) -> Result<Result<Cursor, Refusal>> {
    let size = frame.len() as u64;
    let found = find_room(db, room)?;
    let room_bytes = size + found.map_or(0, |(_, bytes)| bytes);
    if found.is_none() && usage.rooms >= u64::from(quota.max_rooms) {
        return Ok(Err(Refusal::TooManyRooms));
    } else if room_bytes > quota.max_room_storage {
        return Ok(Err(Refusal::RoomFull));
    } else if usage.bytes + size > quota.max_storage {
        return Ok(Err(Refusal::StoreFull));
    }

    let (id, before) = match found {
        Some((id, _)) => {
            db.prepare_cached("UPDATE rooms SET bytes = ? WHERE id = ?")?
                .execute((room_bytes.cast_signed(), id))?;
            (id, newest(db, id)?)
        }
        None => {
            usage.rooms += 1;
            let mut add = db.prepare_cached("INSERT INTO rooms (hash, bytes) VALUES (?, ?)")?;
            (add.insert((room.0, size.cast_signed()))?, Cursor::START)
        }
    };
    db.prepare_cached("INSERT INTO frames (room, stamp, stored_at, json) VALUES (?, ?, ?, ?)")?
        .execute((id, Cursor::fresh_stamp().cast_signed(), now, frame))?;
    usage.bytes += size;
    Ok(Ok(before))
}

/// Writes a frame's worth and deletes it again. The commit still has to put those pages on disk.
pub(super) fn probe(db: &Connection, quota: &Quota, usage: &Usage) -> Result<Result<(), Refusal>> {
    let frame = vec![b' '; quota.probe_size()];
    if usage.bytes + frame.len() as u64 > quota.max_storage {
        return Ok(Err(Refusal::StoreFull));
    }
    let sequence = db
        .prepare_cached("INSERT INTO frames (room, stamp, stored_at, json) VALUES (0, 0, 0, ?)")?
        .insert([frame])?;
    db.prepare_cached("DELETE FROM frames WHERE sequence = ?")?.execute([sequence])?;
    Ok(Ok(()))
}

/// Deletes the oldest frame if it was stored before `cutoff`, and gives its size. Going strictly
/// by sequence keeps the promise of `Cursor` even if the clock has been set back.
pub(super) fn expire_frame(db: &Connection, cutoff: i64, usage: &mut Usage) -> Result<Option<u64>> {
    let oldest: Option<(i64, i64, i64, i64)> = db
        .prepare_cached(
            "SELECT sequence, room, stored_at, length(json) FROM frames ORDER BY sequence LIMIT 1",
        )?
        .query_one([], |row| row.try_into())
        .optional()?;
    let Some((sequence, id, _, size)) = oldest.filter(|&(_, _, time, _)| time < cutoff) else {
        return Ok(None);
    };
    db.prepare_cached("DELETE FROM frames WHERE sequence = ?")?.execute([sequence])?;
    db.prepare_cached("UPDATE rooms SET bytes = bytes - ? WHERE id = ?")?.execute([size, id])?;
    let emptied =
        db.prepare_cached("DELETE FROM rooms WHERE id = ? AND bytes = 0")?.execute([id])?;
    usage.rooms = usage.rooms.saturating_sub(emptied as u64);
    usage.bytes = usage.bytes.saturating_sub(size.cast_unsigned());
    Ok(Some(size.cast_unsigned()))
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

/// The room's id, and the bytes that it holds.
fn find_room(db: &Connection, room: Room) -> Result<Option<(i64, u64)>> {
    db.prepare_cached("SELECT id, bytes FROM rooms WHERE hash = ?")?
        .query_one([room.0], |row| Ok((row.get(0)?, unsigned(row, 1)?)))
        .optional()
}

fn newest(db: &Connection, room_id: i64) -> Result<Cursor> {
    let query = "SELECT sequence, stamp FROM frames WHERE room = ? ORDER BY sequence DESC LIMIT 1";
    Ok(db.prepare_cached(query)?.query_one([room_id], cursor).optional()?.unwrap_or(Cursor::START))
}

fn cursor(row: &Row<'_>) -> Result<Cursor> {
    Ok(Cursor { sequence: unsigned(row, 0)?, stamp: unsigned(row, 1)? })
}

/// SQLite's integers are signed, so ours are stored by their bits.
fn unsigned(row: &Row<'_>, column: usize) -> Result<u64> {
    row.get(column).map(i64::cast_unsigned)
}
