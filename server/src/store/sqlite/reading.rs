//! The queries that find a reader's place, and fill its page. Each expects one snapshot.

use rusqlite::{Connection, OptionalExtension, Result};

use super::tables::{self, Holdings};
use crate::{
    cursor::Cursor,
    generation::Generation,
    room::Room,
    store::{
        Keep, Page, Reading,
        page::{Offer, Opening},
    },
};

pub(super) fn read(
    db: &Connection,
    room: Room,
    reading: Reading,
    generation: Generation,
) -> Result<Page> {
    let view = View { db, room: tables::find_room(db, room)?, horizon: tables::horizon(db)? };
    let anchor = reading.anchor.map(|anchor| generation.redeem(anchor).unwrap_or(Cursor::START));
    let opening = match generation.redeem(reading.after) {
        Some(after) => view.opening(after, anchor)?,
        None => Opening::Unknown,
    };
    let mut page = Page::new(reading, generation, opening);
    view.fill(&mut page, anchor.is_some())?;
    Ok(page)
}

struct View<'a> {
    db: &'a Connection,
    room: Option<Holdings>,
    horizon: u64,
}

impl View<'_> {
    fn opening(&self, after: Cursor, anchor: Option<Cursor>) -> Result<Opening> {
        if after == Cursor::START {
            let has_evicted = self.room.is_some_and(|room| room.has_evicted);
            return Ok(Opening::Start { has_evicted });
        }
        let is_old = after.sequence <= self.horizon;
        Ok(match (self.holds(after)?, is_old, anchor) {
            (Some(true), false, _) => Opening::Held(after),
            (Some(true), true, Some(_)) => Opening::Bridged(after),
            (None, true, Some(anchor)) if self.holds_long(anchor)? => Opening::Bridged(anchor),
            (None, true, Some(_)) => Opening::Expired,
            _ => Opening::Unknown,
        })
    }

    /// Whether the frame with the cursor's number is that very frame, if there is one.
    fn holds(&self, cursor: Cursor) -> Result<Option<bool>> {
        let room = self.room.map(|room| room.id);
        self.db
            .prepare_cached("SELECT stamp = ? AND room IS ? FROM frames WHERE sequence = ?")?
            .query_one((cursor.stamp.cast_signed(), room, cursor.sequence.cast_signed()), |row| {
                row.get(0)
            })
            .optional()
    }

    fn holds_long(&self, cursor: Cursor) -> Result<bool> {
        Ok(self.holds(cursor)? == Some(true) && tables::is_long(self.db, cursor.sequence)?)
    }

    fn fill(&self, page: &mut Page, shows_old: bool) -> Result<()> {
        let Some(room) = self.room else { return Ok(()) };
        let after = page.position().sequence.max(if shows_old { 0 } else { self.horizon });
        let mut hole = self.db.prepare_cached("SELECT 1 FROM holes WHERE sequence = ?")?;
        let mut frames = self.db.prepare_cached(
            "SELECT sequence, stamp, sequence IN (SELECT sequence FROM long_frames), json
             FROM frames WHERE room = ? AND sequence > ? ORDER BY sequence",
        )?;
        let mut rows = frames.query((room.id, after.cast_signed()))?;
        while let Some(row) = rows.next()? {
            let cursor = tables::cursor(row)?;
            let offer = Offer {
                cursor,
                keep: if row.get(2)? { Keep::Long } else { Keep::Short },
                is_old: cursor.sequence <= self.horizon,
                follows_hole: room.has_evicted
                    && hole.exists([page.position().sequence.cast_signed()])?,
            };
            if !page.offer(offer, row.get_ref(3)?.as_blob()?) {
                break;
            }
        }
        Ok(())
    }
}
