//! Finding a reader's place, and filling its page.

use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::{entry::Place, search::Log, setback::Setback};
use crate::{
    cursor::Cursor,
    store::{
        Keep, Page, Reading,
        page::{Offer, Opening},
    },
};

/// Each frame costs a round trip, so a distant cluster gives shorter pages and not timeouts.
const PAGE_TIME: Duration = Duration::from_secs(1);

pub(super) async fn read(log: Log<'_>, reading: Reading) -> Result<Page, Setback> {
    let deadline = Instant::now() + PAGE_TIME;
    let generation = log.look.terms.generation;
    let anchor = reading.anchor.map(|anchor| generation.redeem(anchor).unwrap_or(Cursor::START));
    let next = |after: Cursor| async move {
        match anchor {
            Some(_) => log.first_kept(after.sequence + 1).await,
            None => log.first_not_old(after.sequence + 1).await,
        }
    };

    let (mut opening, mut previous) = match generation.redeem(reading.after) {
        Some(after) => opening(log, after, anchor).await?,
        None => (Opening::Unknown, None),
    };
    let mut found = next(opening.position()).await?;
    // Only now, in case the room's first frame has just been evicted.
    if let (Opening::Start { has_evicted }, Some(_), Some(_)) = (&mut opening, anchor, &found) {
        *has_evicted = timeout(PAGE_TIME, may_have_evicted(log)).await.unwrap_or(Ok(true))?;
    }

    let mut page = Page::new(reading, generation, opening);
    while let Some(entry) = found {
        let offer = Offer {
            cursor: entry.place.cursor,
            keep: entry.place.keep,
            is_old: log.is_old(&entry.place),
            follows_hole: previous.is_some_and(|previous| previous.end != entry.start()),
        };
        if !page.offer(offer, &entry.frame) || Instant::now() >= deadline {
            break;
        }
        // After an old frame, the gap is that of the short frames that have expired.
        previous = (!offer.is_old).then_some(entry.place);
        found = next(offer.cursor).await?;
    }

    // Long frames go oldest first, so the page has missed none if this one has outlasted it.
    if let Opening::Bridged(long) = opening
        && page.frames() > 0
        && log.find(long).await?.is_none()
    {
        return Err(Setback::Overtaken);
    }
    Ok(page)
}

/// Also gives the frame at the reader's cursor, if it is held.
async fn opening(
    log: Log<'_>,
    after: Cursor,
    anchor: Option<Cursor>,
) -> Result<(Opening, Option<Place>), Setback> {
    if after == Cursor::START {
        return Ok((Opening::Start { has_evicted: false }, None));
    }
    let opening = match (log.find(after).await?, anchor) {
        (Some(place), _) if !log.is_old(&place) => return Ok((Opening::Held(after), Some(place))),
        (_, None) => Opening::Unknown,
        (Some(Place { keep: Keep::Long, .. }), _) => Opening::Bridged(after),
        (None, _) if !log.has_expired(after.sequence).await? => Opening::Unknown,
        (_, Some(anchor)) => match log.find(anchor).await? {
            Some(Place { keep: Keep::Long, .. }) => Opening::Bridged(anchor),
            _ => Opening::Expired,
        },
    };
    Ok((opening, None))
}

async fn may_have_evicted(log: Log<'_>) -> Result<bool, Setback> {
    Ok(log.tally(log.newest().await?.ledger).await?.has_evicted)
}
