//! The queries that remove frames, by age or for a room's quota. Each expects a transaction.
//!
//! Age goes strictly by sequence, which keeps the promise of `Cursor` even if the clock has been
//! set back. One number, the horizon, therefore says which frames are old.

use rusqlite::{Connection, OptionalExtension, Params, Result};

use super::tables::{self, Usage, unsigned};
use crate::store::Keep;

/// Moves the horizon past the next frame if that was stored before `cutoff`, and deletes the frame
/// unless it is long. Gives its size. Old frames are behind the horizon, so they cost nothing here.
pub(super) fn age_frame(db: &Connection, cutoff: i64, usage: &mut Usage) -> Result<Option<u64>> {
    let next = "SELECT sequence, room, stored_at, length(json) FROM frames
                WHERE sequence > (SELECT horizon FROM store) ORDER BY sequence LIMIT 1";
    let Some(frame) = Stored::find(db, next, [])?.filter(|frame| frame.time < cutoff) else {
        return Ok(None);
    };
    db.prepare_cached("UPDATE store SET horizon = ?")?.execute([frame.sequence])?;
    if !tables::is_long(db, frame.sequence.cast_unsigned())? {
        frame.delete(db, Keep::Short, usage)?;
    }
    Ok(Some(frame.size))
}

/// Deletes the oldest long frame if it is old, and was stored before `cutoff`. Gives its size.
pub(super) fn expire_long(db: &Connection, cutoff: i64, usage: &mut Usage) -> Result<Option<u64>> {
    let oldest = "SELECT sequence, room, stored_at, length(json) FROM frames
                  WHERE sequence = (SELECT min(sequence) FROM long_frames)
                    AND sequence <= (SELECT horizon FROM store)";
    let Some(frame) = Stored::find(db, oldest, [])?.filter(|frame| frame.time < cutoff) else {
        return Ok(None);
    };
    frame.delete(db, Keep::Long, usage)?;
    Ok(Some(frame.size))
}

/// Deletes the room's oldest long frames until `excess` bytes are gone, and marks their places.
pub(super) fn evict(db: &Connection, room: i64, mut excess: u64, usage: &mut Usage) -> Result<()> {
    let oldest = "SELECT sequence, room, stored_at, length(json) FROM frames
                  WHERE sequence = (SELECT min(sequence) FROM long_frames WHERE room = ?)";
    while excess > 0
        && let Some(frame) = Stored::find(db, oldest, [room])?
    {
        frame.delete(db, Keep::Long, usage)?;
        db.prepare_cached(
            "INSERT OR IGNORE INTO holes SELECT sequence FROM frames
             WHERE room = ? AND sequence < ? ORDER BY sequence DESC LIMIT 1",
        )?
        .execute([room, frame.sequence])?;
        db.prepare_cached("UPDATE rooms SET has_evicted = 1 WHERE id = ?")?.execute([room])?;
        excess = excess.saturating_sub(frame.size);
    }
    Ok(())
}

struct Stored {
    sequence: i64,
    room: i64,
    time: i64,
    size: u64,
}

impl Stored {
    fn find(db: &Connection, query: &str, parameters: impl Params) -> Result<Option<Self>> {
        db.prepare_cached(query)?
            .query_one(parameters, |row| {
                let (sequence, room, time) = (row.get(0)?, row.get(1)?, row.get(2)?);
                Ok(Self { sequence, room, time, size: unsigned(row, 3)? })
            })
            .optional()
    }

    fn delete(&self, db: &Connection, keep: Keep, usage: &mut Usage) -> Result<()> {
        let mark = match keep {
            Keep::Short => "DELETE FROM holes WHERE sequence = ?",
            Keep::Long => "DELETE FROM long_frames WHERE sequence = ?",
        };
        for deletion in ["DELETE FROM frames WHERE sequence = ?", mark] {
            db.prepare_cached(deletion)?.execute([self.sequence])?;
        }
        tables::charge(db, self.room, keep, -self.size.cast_signed())?;
        let emptied = db
            .prepare_cached("DELETE FROM rooms WHERE id = ? AND bytes = 0 AND long_bytes = 0")?
            .execute([self.room])?;
        usage.rooms = usage.rooms.saturating_sub(emptied as u64);
        usage.bytes = usage.bytes.saturating_sub(self.size);
        Ok(())
    }
}
