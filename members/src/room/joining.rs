//! Both sides of an invitation, apart from how its two messages travel.

use std::{path::Path, time::SystemTime};

use serde::{Deserialize, Serialize};
use tamlink_core::Key;
use tamlink_vault::Passphrase;
use zeroize::Zeroizing;

use super::{Room, opening::first_ledger};
use crate::{
    entry::{Ticket, What},
    error::{Error, Refusal},
    group::{Group, Newcomer},
    ledger::{Doubt, Intent, Invitation, Ledger, Peer},
    name::{check_new_name, look_alike},
};

/// How long after [`Room::admit`] an invitation is undone, should its process have died.
const DEADLINE: u64 = 600;

/// What a newcomer is sent, in postcard's wire format.
#[derive(Serialize, Deserialize)]
struct Admission {
    welcome: Vec<u8>,
    /// The carrier key's file.
    carrier: String,
    cursor: String,
    /// Members who have left, and are still in the tree.
    leavers: Vec<String>,
    /// The cursor may lie past later commits, so the newcomer starts in doubt.
    is_late: bool,
}

/// What follows an [`Admission`], except from the first release.
#[derive(Default, Serialize, Deserialize)]
struct Appendix {
    /// The newest long frame at the cursor.
    anchor: Option<String>,
    /// The number of each member's latest text, as far as the inviter knows.
    latest: Vec<(String, u32)>,
}

/// Someone who asks to join. Its keys are in memory alone until it is welcomed.
pub struct Applicant {
    name: String,
    newcomer: Newcomer,
    request: Vec<u8>,
}

impl Applicant {
    /// Makes keys for this name.
    pub fn new(name: &str) -> Result<Self, Error> {
        Self::promising(name, false)
    }

    /// The same, for one whose driver will heed [`Post::is_long`](super::Post::is_long).
    pub fn posting_long(name: &str) -> Result<Self, Error> {
        Self::promising(name, true)
    }

    fn promising(name: &str, posts_long: bool) -> Result<Self, Error> {
        check_new_name(name)?;
        let newcomer = Newcomer::new(name)?;
        Ok(Self { name: name.to_owned(), request: newcomer.key_package(posts_long)?, newcomer })
    }

    /// What to give to a member's [`Room::admit`], over a channel that proves who sent it.
    pub fn request(&self) -> &[u8] {
        &self.request
    }

    /// Makes a room file from that member's [`Room::admission`].
    pub fn enter(
        self,
        path: &Path,
        admission: &[u8],
        relay: Option<&str>,
        now: SystemTime,
    ) -> Result<Room, Error> {
        self.enter_sealed(path, admission, relay, None, now)
    }

    /// The same, with the file under this passphrase from its first byte.
    pub fn enter_sealed(
        self,
        path: &Path,
        admission: &[u8],
        relay: Option<&str>,
        passphrase: Option<&Passphrase>,
        now: SystemTime,
    ) -> Result<Room, Error> {
        let (ledger, group, joined) = self.accept(admission, relay, now)?;
        Room::start(path, ledger, group, passphrase, joined, now)
    }

    /// Enters the room of this file again. Its history and settings stay, and its old keys go.
    /// Gives the texts that were queued, and are not sent: the room has other members now, or they
    /// have been on their way under the old keys.
    pub fn reenter(
        self,
        room: &mut Room,
        admission: &[u8],
        relay: Option<&str>,
        now: SystemTime,
    ) -> Result<Vec<String>, Error> {
        let (ledger, group, joined) = self.accept(admission, relay, now)?;
        let carrier = Key::from_file_contents(ledger.carrier.as_bytes());
        if !carrier.is_ok_and(|it| it.room_token().expose() == room.carrier.room_token().expose()) {
            return Err(Refusal::OtherRoom.into());
        }
        room.step(now, |step| {
            let given_back = step.reenter(ledger, group)?;
            step.record(step.now(), joined)?;
            Ok(given_back)
        })
    }

    fn accept(
        self,
        admission: &[u8],
        relay: Option<&str>,
        now: SystemTime,
    ) -> Result<(Ledger, Group, What), Error> {
        let (Admission { welcome, carrier, cursor, leavers, is_late }, rest) =
            postcard::take_from_bytes(admission).map_err(|_| Refusal::BadKeys)?;
        let Appendix { anchor, latest } = postcard::from_bytes(rest).unwrap_or_default();
        Key::from_file_contents(carrier.as_bytes()).map_err(|_| Refusal::BadKeys)?;
        let (group, by) = self.newcomer.enter(&welcome)?;
        let first = first_ledger(&self.name, &group, relay, now);
        let mut ledger = Ledger { carrier, cursor, anchor, ..first };
        for leaf in group.leaves().into_iter().filter(|leaf| leaf.name != self.name) {
            let assumed = latest.iter().find(|(name, _)| *name == leaf.name).map(|it| it.1);
            let (heard, has_left) = (group.epoch(), leavers.contains(&leaf.name));
            ledger.peers.insert(leaf.name, Peer { heard, assumed, has_left, ..Peer::default() });
        }
        // So that the inviter knows of it, even if its word on the invitation is lost.
        ledger.outbox.owed.answer = true;
        if is_late {
            let doubt = Doubt { since: ledger.own.renewed, ..Doubt::default() };
            (ledger.doubt, ledger.outbox.owed.call) = (Some(doubt), true);
        }
        Ok((ledger, group, What::Joined { name: self.name, by }))
    }
}

impl Room {
    /// Queues the commit that adds an [`Applicant`]. Gives its ticket, and the name asked for.
    pub fn admit(&mut self, request: &[u8], now: SystemTime) -> Result<(Ticket, String), Error> {
        self.step(now, |step| {
            step.ledger.check_standing()?;
            // A name or a place may be freed first, by the removal of those who have left.
            let mut going = step.ledger.leavers();
            let name = match step.group()?.applicant(request, &going) {
                // So may a name, if the invitation that took it was cut off and is being tried again.
                Err(Refusal::Taken(holder))
                    if step.ledger.invitations.iter().any(|it| it.name == holder) =>
                {
                    going.push(holder);
                    step.group()?.applicant(request, &going)?
                }
                name => name?,
            };
            let earlier =
                step.ledger.invitations.iter_mut().filter(|it| look_alike(&it.name, &name));
            earlier.for_each(|invitation| invitation.deadline = 0);
            let ticket = step.queue(Intent::Add(request.to_vec()));
            step.ledger.invitations.push(Invitation {
                ticket,
                name: name.clone(),
                made: step.time.stamp,
                deadline: DEADLINE,
                welcome: Vec::new(),
                won: None,
                anchor: None,
                latest: Vec::new(),
                is_late: false,
            });
            Ok((ticket, name))
        })
    }

    /// What the applicant is to be sent, in secret. There is none until the commit has won.
    pub fn admission(&mut self, ticket: Ticket) -> Result<Zeroizing<Vec<u8>>, Error> {
        self.view(|_, state| {
            state.ledger.check_standing()?;
            let found = state.ledger.invitations.iter().find(|it| it.ticket == ticket);
            let Some(Invitation {
                welcome,
                won: Some((cursor, leavers)),
                is_late,
                anchor,
                latest,
                ..
            }) = found
            else {
                return Err(Refusal::Dropped.into());
            };
            let admission = Admission {
                welcome: welcome.clone(),
                carrier: state.ledger.carrier.clone(),
                cursor: cursor.clone(),
                leavers: leavers.clone(),
                is_late: *is_late,
            };
            let appendix = Appendix { anchor: anchor.clone(), latest: latest.clone() };
            let bytes = postcard::to_allocvec(&(admission, appendix));
            Ok(Zeroizing::new(bytes.expect("these are plain fields")))
        })
    }

    /// Ends an invitation. If it has failed, the newcomer is removed, unless heard in the room first.
    pub fn conclude(
        &mut self,
        ticket: Ticket,
        has_joined: bool,
        now: SystemTime,
    ) -> Result<(), Error> {
        self.step(now, |step| {
            step.ledger.invitations.retain_mut(|invitation| {
                if invitation.ticket == ticket {
                    invitation.deadline = 0;
                }
                invitation.ticket != ticket || !has_joined
            });
            Ok(())
        })
    }
}
