//! The ledger and the group, which are saved together as one record.

use serde_bytes::ByteBuf;
use zeroize::Zeroizing;

use crate::{
    error::Error,
    file::{Table, Tables},
    group::{Group, Saved},
    ledger::Ledger,
};

/// The ledger's JSON, and the group while one is in it.
type Record = (ByteBuf, Option<Saved>);

pub(super) struct State {
    pub(super) ledger: Ledger,
    pub(super) group: Option<Group>,
    /// The record that the file held, and its revision.
    record: Zeroizing<Vec<u8>>,
    revision: Vec<u8>,
}

impl State {
    pub(super) fn new(ledger: Ledger, group: Group) -> Self {
        Self { ledger, group: Some(group), record: Zeroizing::default(), revision: Vec::new() }
    }

    /// `known`, unless another process has saved since.
    pub(super) fn current(known: Option<Self>, tables: &Tables) -> Result<Self, Error> {
        let revision = tables.revision()?;
        if let Some(known) = known.filter(|known| known.revision == revision) {
            return Ok(known);
        }
        let record = tables.after(Table::State, 0, 1)?.pop().ok_or(Error::Damaged)?.record;
        let (json, saved): Record = postcard::from_bytes(&record).map_err(|_| Error::Damaged)?;
        let ledger = serde_json::from_slice(&json).map_err(|_| Error::Damaged)?;
        Ok(Self { ledger, group: saved.map(Group::load).transpose()?, record, revision })
    }

    /// Writes nothing if nothing has changed.
    pub(super) fn save(&mut self, tables: &Tables) -> Result<(), Error> {
        let json = serde_json::to_vec(&self.ledger).expect("a ledger has only plain fields");
        let record: Record = (json.into(), self.group.as_ref().map(Group::save).transpose()?);
        let record =
            Zeroizing::new(postcard::to_allocvec(&record).expect("these are plain fields"));
        if record != self.record {
            tables.delete(Table::State, 1)?;
            tables.push(Table::State, 0, &record)?;
            (self.record, self.revision) = (record, tables.revision()?);
        }
        Ok(())
    }
}
