//! What a room's owner asks for, and how it fares.

use std::time::{Duration, SystemTime};

use tamlink_core::Message;

use super::Room;
use crate::{
    entry::Ticket,
    error::{Error, Refusal},
    ledger::{Errand, Intent},
    name::same,
};

/// A change that a member makes.
#[derive(Clone)]
#[non_exhaustive]
pub enum Change {
    /// New keys, which shut out whoever has a copy of the file.
    Renew,
    /// Shutting out the member of this name.
    Remove(String),
    /// Going.
    Leave,
}

/// Where a text or a change stands.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// It has not counted yet.
    Pending,
    /// It is a commit or must follow one, and waits until these members are heard. See [`Room::trust_epoch`].
    Awaiting(Vec<String>),
    /// It has counted.
    Done,
    /// It never will.
    Refused(Refusal),
}

impl Room {
    /// Queues a text.
    pub fn say(&mut self, text: &str, now: SystemTime) -> Result<Ticket, Error> {
        if text.len() > Message::MAX_TEXT {
            return Err(Refusal::TooLong.into());
        }
        self.step(now, |step| {
            step.ledger.check_standing()?;
            // The others may have the farewell already, and would ignore what follows it.
            if step.ledger.outbox.has(|intent| *intent == Intent::Leave) {
                return Err(Refusal::Left.into());
            }
            let mark = step.group()?.random()?;
            let intent = Intent::Text { number: 0, mark, text: text.to_owned(), again: false };
            Ok(step.queue(intent))
        })
    }

    /// Queues a change. It stays queued until it is made, by whichever process.
    pub fn change(&mut self, change: Change, now: SystemTime) -> Result<Ticket, Error> {
        self.step(now, |step| {
            match (step.ledger.check_standing(), &change) {
                (Err(Refusal::Stranded), Change::Leave) => {
                    return step.leave().map(|()| step.ledger.outbox.ticket());
                }
                (standing, _) => standing?,
            }
            let intent = match change {
                Change::Renew => Intent::Renew,
                Change::Leave => Intent::Leave,
                Change::Remove(name) if same(&name, &step.ledger.name) => Err(Refusal::Oneself)?,
                Change::Remove(name) => {
                    let found = step.ledger.peers.keys().find(|member| same(member, &name));
                    Intent::Remove(vec![found.ok_or(Refusal::NoSuchMember(name))?.clone()])
                }
            };
            // Keys that are made already may be in the copy that a renewal is to shut out.
            let is_it = |it: &&Errand| it.intent == intent && it.posted.is_none();
            let queued = step.ledger.outbox.errands.iter().find(is_it).map(|it| it.ticket);
            Ok(queued.unwrap_or_else(|| step.queue(intent)))
        })
    }

    /// Gives a text up, or with `false` takes it up again, so that its copies add to the earlier ones.
    pub fn park(&mut self, ticket: Ticket, parked: bool, now: SystemTime) -> Result<(), Error> {
        self.step(now, |step| {
            let outbox = &mut step.ledger.outbox;
            if let Some(errand) = outbox.errands.iter_mut().find(|it| it.ticket == ticket)
                && matches!(errand.intent, Intent::Text { .. })
            {
                errand.parked = parked;
                if let Some(posted) = errand.posted.as_mut().filter(|_| parked) {
                    outbox.owed.add(std::mem::take(&mut posted.carries));
                }
            }
            Ok(())
        })
    }

    /// Where a text or a change stands.
    pub fn fate(&mut self, ticket: Ticket) -> Result<Fate, Error> {
        self.view(|_, state| {
            let (ledger, outbox) = (&state.ledger, &state.ledger.outbox);
            Ok(match outbox.find(ticket).map(|index| &outbox.errands[index].intent) {
                Some(intent)
                    if (intent.is_commit() || ledger.holds_texts()) && ledger.doubt.is_some() =>
                {
                    Fate::Awaiting(ledger.awaited())
                }
                Some(_) => Fate::Pending,
                None => outbox.refusal(ticket).cloned().map_or(Fate::Done, Fate::Refused),
            })
        })
    }

    /// Takes this member's epoch for the room's, without hearing the others. If anyone has made a
    /// commit that this file has not followed, its next commit splits the room. It fails for a
    /// file that another copy has left behind.
    pub fn trust_epoch(&mut self, now: SystemTime) -> Result<(), Error> {
        self.step(now, |step| {
            step.ledger.check_standing()?;
            step.end_doubt()?;
            step.overrule()
        })
    }

    /// Sets for how long history is kept, if not for ever, and erases what is older.
    pub fn set_keep(&mut self, keep: Option<Duration>, now: SystemTime) -> Result<(), Error> {
        self.step(now, |step| {
            step.ledger.keep = keep.map(|keep| keep.as_secs());
            Ok(())
        })
    }

    /// Sets whether this member tells others that it has their texts.
    pub fn set_receipts(&mut self, given: bool, now: SystemTime) -> Result<(), Error> {
        self.step(now, |step| {
            if step.ledger.gives_receipts != given {
                step.ledger.outbox.owed.receipts.clear();
            }
            step.ledger.gives_receipts = given;
            Ok(())
        })
    }

    /// Saves the relay's address.
    pub fn set_relay(&mut self, relay: &str, now: SystemTime) -> Result<(), Error> {
        self.step(now, |step| {
            step.ledger.relay = Some(relay.to_owned());
            Ok(())
        })
    }

    /// Erases what has passed `keep`. Every other call that changes the file does that too. After a
    /// leap of the clock that waits for a witness: the relay's date, or the same leap an hour later.
    pub fn erase_expired(&mut self, now: SystemTime) -> Result<(), Error> {
        self.step(now, |_| Ok(()))
    }
}
