//! The queries that add a frame. Each expects a transaction, which a refusal leaves sound.

use rusqlite::{Connection, Result};

use super::{
    removal,
    tables::{self, Holdings, Usage},
};
use crate::{cursor::Cursor, limits::Quota, refusal::Refusal, room::Room, store::Keep};

/// Gives the room's head from before.
pub(super) fn append(
    db: &Connection,
    room: Room,
    frame: &[u8],
    keep: Keep,
    now: i64,
    quota: &Quota,
    usage: &mut Usage,
) -> Result<Result<Cursor, Refusal>> {
    let size = frame.len() as u64;
    let found = tables::find_room(db, room)?;
    let Holdings { short_bytes, long_bytes, .. } = found.unwrap_or_default();
    if found.is_none() && usage.rooms >= u64::from(quota.max_rooms) {
        return Ok(Err(Refusal::TooManyRooms));
    } else if keep == Keep::Short && short_bytes + size > quota.max_room_storage {
        return Ok(Err(Refusal::RoomFull));
    } else if usage.bytes + size > quota.max_storage {
        return Ok(Err(Refusal::StoreFull));
    }

    let (id, before) = match found {
        Some(Holdings { id, .. }) => (id, tables::newest(db, id)?),
        None => {
            usage.rooms += 1;
            let mut add = db.prepare_cached("INSERT INTO rooms (hash, bytes) VALUES (?, 0)")?;
            (add.insert([room.0])?, Cursor::START)
        }
    };
    // The newest frame leaves only by age, behind the horizon. So no number is used twice.
    let sequence = db
        .prepare_cached(
            "INSERT INTO frames (sequence, room, stamp, stored_at, json) VALUES (
                 1 + max((SELECT horizon FROM store), coalesce((SELECT max(sequence) FROM frames), 0)),
                 ?, ?, ?, ?
             )",
        )?
        .insert((id, Cursor::fresh_stamp().cast_signed(), now, frame))?;
    tables::charge(db, id, keep, size.cast_signed())?;
    usage.bytes += size;
    if keep == Keep::Long {
        db.prepare_cached("INSERT INTO long_frames VALUES (?, ?)")?.execute([sequence, id])?;
        let excess = (long_bytes + size).saturating_sub(quota.max_room_long_storage());
        // Never the new frame, which the relay has checked against the whole quota.
        removal::evict(db, id, excess, usage)?;
    }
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
