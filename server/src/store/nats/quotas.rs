//! A room's two quotas: whether a frame fits after the newest, and what must go to make it fit.

use std::time::Duration;

use tokio::time::Instant;

use super::{
    entry::{self, Ledger, Place, Tally},
    search::Log,
    setback::Setback,
};
use crate::{limits::Quota, store::Keep};

/// One frame may displace thousands. Those that are not found in this time go with later posts.
const SEARCH_TIME: Duration = Duration::from_secs(1);

pub(super) struct Admission {
    /// The new frame's totals. Its cursor and its time are still those of the head.
    pub(super) place: Place,
    /// The long frames to evict once it is stored, oldest first.
    pub(super) victims: Vec<u64>,
}

/// `None` if the room is full.
pub(super) async fn admit(
    log: Log<'_>,
    quota: &Quota,
    head: Place,
    frame: &[u8],
    keep: Keep,
) -> Result<Option<Admission>, Setback> {
    let end = head.end.saturating_add(entry::weight(keep, frame));
    let mut place = Place { keep, end, ..head };
    if keep == Keep::Long {
        let tally = log.tally(head.ledger).await?;
        let (tally, victims) = displace(log, quota, tally, frame.len() as u64).await?;
        place.ledger = Ledger::Known(tally);
        return Ok(
            (victims.is_empty() || log.look.may_delete).then_some(Admission { place, victims })
        );
    }

    let fits = |aged| end.saturating_sub(aged) <= quota.max_room_storage;
    if !fits(place.aged) {
        place.aged = log.first_not_old(1).await?.map_or(head.end, |oldest| oldest.start());
    }
    Ok(fits(place.aged).then_some(Admission { place, victims: Vec::new() }))
}

/// Gives the tally after a long frame of `size` bytes, and the frames that it displaces. Those do
/// not count as gone yet, so the next post finds any that a killed relay has left.
async fn displace(
    log: Log<'_>,
    quota: &Quota,
    before: Tally,
    size: u64,
) -> Result<(Tally, Vec<u64>), Setback> {
    let deadline = Instant::now() + SEARCH_TIME;
    let end = before.end.saturating_add(size);
    let fits = |gone| end.saturating_sub(gone) <= quota.max_room_long_storage();
    let (mut tally, mut victims) = (Tally { end, ..before }, Vec::new());
    let (mut from, mut passed) = (1, before.gone);
    while !fits(passed) && (victims.is_empty() || Instant::now() < deadline) {
        let oldest = log.first_long(from, passed).await?;
        if victims.is_empty() {
            tally.gone = oldest.as_ref().map_or(before.end, |&(_, start)| start);
        }
        let Some((victim, start)) = oldest.filter(|&(_, start)| !fits(start)) else { break };
        (from, passed) = (victim.sequence() + 1, start + victim.frame.len() as u64);
        victims.push(victim.sequence());
        tally.has_evicted = true;
    }
    Ok((tally, victims))
}
