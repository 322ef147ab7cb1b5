//! From which copy a parcel counts.
//!
//! All members must take parcels in one order, on any machine and in any release, although a better
//! decoder reads one sooner. So the decoder is not asked when. Whoever has read a parcel knows its
//! frame, and scores the copies against that. Nothing here depends on how the frames came in pages.

use std::collections::HashMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use sha2::{Digest, Sha256};
use tamlink_core::{Parcel, ParcelCodec, Reading, wire::Frame};

use crate::{
    entry::Journey,
    error::Error,
    file::{Table, Tables},
};

/// The most bytes of copies that wait to count. Past it the oldest parcel's are dropped.
const HELD_BYTES: u64 = 128 << 20;
/// The most copies of one parcel that are added up.
const HELD_COPIES: usize = 256;

/// Reads the sum of some copies.
pub(crate) type Reader = dyn Fn(&ParcelCodec, &[Frame]) -> Reading + Send + Sync;

/// A parcel that has counted.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Counted {
    pub(crate) id: String,
    pub(crate) bytes: ByteBuf,
    pub(crate) journey: Journey,
}

/// What a copy adds towards [`counts`].
pub(crate) fn score(copy: &Frame, sent: &Frame) -> u64 {
    let (agree, disagree) = copy.compare(sent).unwrap_or_default();
    (agree.saturating_sub(disagree) as u64).pow(2) / (agree + disagree).max(1) as u64
}

/// A twelfth of the length is one copy at 35.6% flips or nine at 45%, which any release reads.
pub(crate) fn counts(scores: u64, sent: &Frame) -> bool {
    12 * scores >= sent.symbols().len() as u64
}

/// Some frames, sorted by parcel, with the copies that came before them.
pub(crate) struct Sieve {
    piles: Vec<Pile>,
}

/// The copies of one id and length.
struct Pile {
    tag: u64,
    copies: Vec<Frame>,
    /// How many of them the file holds.
    stored: usize,
    /// The frames still to add, each with its place among all the new ones.
    new: Vec<(usize, Frame)>,
    /// The parcel, once the copies so far have been read.
    known: Option<Counted>,
    /// The place of the last frame that was added.
    last: usize,
    has_counted: bool,
}

/// A row of [`Table::Copies`]: the frame's JSON, and the parcel on the last row of each batch.
type Record = (ByteBuf, Option<Counted>);

impl Sieve {
    /// How many of the frames to sift together: all, unless copies may have to be dropped on the way.
    pub(crate) fn batch(tables: &Tables, frames: &[Frame]) -> Result<usize, Error> {
        // Base64 of two bits a symbol, a parcel of a 500th of that, and the JSON around them.
        let most: usize = frames.iter().map(|frame| frame.symbols().len() / 2 + 1024).sum();
        Ok(if tables.bytes(Table::Copies)? + most as u64 > HELD_BYTES { 1 } else { frames.len() })
    }

    /// With `afresh`, the copies in the file are left out.
    pub(crate) fn load(tables: &Tables, frames: &[Frame], afresh: bool) -> Result<Self, Error> {
        let (mut piles, mut places) = (Vec::new(), HashMap::new());
        for (place, frame) in frames.iter().enumerate() {
            if tables.has_seen(frame.id().as_bytes())? {
                continue;
            }
            let tag = tag(frame);
            let index = *places.entry(tag).or_insert(piles.len());
            if index == piles.len() {
                piles.push(Pile::load(tables, tag, if afresh { 0 } else { HELD_COPIES })?);
            }
            piles[index].new.push((place, frame.clone()));
        }
        Ok(Self { piles })
    }

    /// Decodes, on all cores. It needs no transaction, so other processes need not wait.
    pub(crate) fn sift(&mut self, codec: &ParcelCodec, reader: &Reader) {
        self.piles.par_iter_mut().with_max_len(1).for_each(|pile| pile.sift(codec, reader));
    }

    /// The copies so far of the parcel that the last frame belongs to.
    pub(crate) fn latest(&self) -> Option<Vec<Frame>> {
        self.piles.iter().max_by_key(|pile| pile.last).map(|pile| pile.copies.clone())
    }

    /// Keeps the copies that have not counted. Gives the parcels that have, in their order.
    pub(crate) fn store(self, tables: &Tables) -> Result<Vec<Counted>, Error> {
        let (mut counted, mut has_grown) = (Vec::new(), false);
        for pile in self.piles {
            let tag = tables.blind_tag(pile.tag);
            if pile.has_counted {
                tables.delete_tagged(Table::Copies, tag..=tag)?;
                counted.extend(pile.known.map(|parcel| (pile.last, parcel)));
                continue;
            }
            for (index, copy) in pile.copies.iter().enumerate().skip(pile.stored) {
                let json = serde_json::to_vec(copy).expect("a frame has only plain fields");
                let known = pile.known.clone().filter(|_| index + 1 == pile.copies.len());
                let record = postcard::to_allocvec::<Record>(&(json.into(), known));
                tables.push(Table::Copies, tag, &record.expect("these are plain fields"))?;
                has_grown = true;
            }
        }
        while has_grown
            && tables.bytes(Table::Copies)? > HELD_BYTES
            && let Some(oldest) = tables.after(Table::Copies, 0, 1)?.pop()
        {
            tables.delete_tagged(Table::Copies, oldest.tag..=oldest.tag)?;
        }
        counted.sort_by_key(|(place, _)| *place);
        Ok(counted.into_iter().map(|(_, parcel)| parcel).collect())
    }
}

impl Pile {
    fn load(tables: &Tables, tag: u64, most: usize) -> Result<Self, Error> {
        let (mut copies, mut known, blinded) = (Vec::new(), None, tables.blind_tag(tag));
        for row in tables.tagged(Table::Copies, blinded..=blinded, most)? {
            let (json, parcel): Record =
                postcard::from_bytes(&row.record).map_err(|_| Error::Damaged)?;
            copies.push(serde_json::from_slice(&json).map_err(|_| Error::Damaged)?);
            known = parcel;
        }
        let (stored, new) = (copies.len(), Vec::new());
        Ok(Self { tag, copies, stored, new, known, last: 0, has_counted: false })
    }

    /// A later copy never helps to read the earlier ones. If it did, someone could post noise early
    /// and the key to it late, and those who read both at once would take another order.
    fn sift(&mut self, codec: &ParcelCodec, reader: &Reader) {
        let mut sent = None;
        for (place, frame) in std::mem::take(&mut self.new) {
            // A copy that comes twice, noise and all, says nothing new.
            if self.copies.len() == HELD_COPIES || self.copies.contains(&frame) {
                continue;
            }
            self.copies.push(frame);
            self.last = place;
            if self.known.is_none() {
                let reading = reader(codec, &self.copies);
                let (id, journey) = (self.copies[0].id().to_owned(), Journey::from(&reading));
                let parcel = reading.parcel.filter(|parcel| codec.id(parcel) == id);
                self.known =
                    parcel.map(|it| Counted { id, bytes: it.bytes().to_vec().into(), journey });
            }
            let Some(known) = &mut self.known else { continue };
            let sent = sent.get_or_insert_with(|| codec.encode(&parcel(&known.bytes)));
            if counts(self.copies.iter().map(|copy| score(copy, sent)).sum(), sent) {
                known.journey.copies = self.copies.len();
                self.has_counted = true;
                return;
            }
        }
    }
}

/// For bytes that came as a parcel, or that the limits on texts and members keep within one.
pub(crate) fn parcel(bytes: &[u8]) -> Parcel {
    Parcel::new(bytes).expect("a room's messages fit a parcel")
}

fn tag(frame: &Frame) -> u64 {
    let hash = Sha256::digest(format!("{} {}", frame.symbols().len(), frame.id()));
    u64::from_le_bytes(*hash.first_chunk().expect("SHA-256 gives 32 bytes")) >> 1
}
