//! Both sides of an invitation, apart from how its two messages travel.

use std::{path::Path, time::SystemTime};

use serde::{Deserialize, Serialize};
use tamlink_core::Key;
use zeroize::Zeroizing;

use super::Room;
use crate::{
    entry::{Ticket, What},
    error::{Error, Refusal},
    group::Newcomer,
    ledger::{Doubt, Intent, Invitation, Ledger, Peer},
    name::check_name,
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

/// Someone who asks to join. Its keys are in memory alone until it is welcomed.
pub struct Applicant {
    name: String,
    newcomer: Newcomer,
    request: Vec<u8>,
}

impl Applicant {
    /// Makes keys for this name.
    pub fn new(name: &str) -> Result<Self, Error> {
        check_name(name)?;
        let newcomer = Newcomer::new(name)?;
        Ok(Self { name: name.to_owned(), request: newcomer.key_package()?, newcomer })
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
        let Admission { welcome, carrier, cursor, leavers, is_late } =
            postcard::from_bytes(admission).map_err(|_| Refusal::BadKeys)?;
        Key::from_file_contents(carrier.as_bytes()).map_err(|_| Refusal::BadKeys)?;
        let (group, by) = self.newcomer.enter(&welcome)?;
        let mut ledger = Ledger { name: self.name.clone(), carrier, cursor, ..Ledger::default() };
        for leaf in group.leaves().into_iter().filter(|leaf| leaf.name != self.name) {
            let peer =
                Peer { heard: group.epoch(), latest: None, has_left: leavers.contains(&leaf.name) };
            ledger.peers.insert(leaf.name, peer);
        }
        // So that the inviter knows of it, even if its word on the invitation is lost.
        ledger.outbox.owed.answer = true;
        if is_late {
            let since = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
            (ledger.doubt, ledger.outbox.owed.call) =
                (Some(Doubt { since, ..Doubt::default() }), true);
        }
        Room::start(path, ledger, group, relay, What::Joined { name: self.name, by }, now)
    }
}

impl Room {
    /// Queues the commit that adds an [`Applicant`]. Gives its ticket, and the name asked for.
    pub fn admit(&mut self, request: &[u8], now: SystemTime) -> Result<(Ticket, String), Error> {
        self.step(now, |step| {
            step.ledger.check_standing()?;
            // A name or a place may be freed first, by the removal of those who have left.
            let leavers = step.ledger.leavers();
            let name = step.group()?.applicant(request, &leavers)?;
            let now = step.now();
            let ticket = step.ledger.outbox.push(Intent::Add(request.to_vec()), now);
            let (deadline, welcome) = (now + DEADLINE, Vec::new());
            let invitation = Invitation {
                ticket,
                name: name.clone(),
                deadline,
                welcome,
                won: None,
                is_late: false,
            };
            step.ledger.invitations.push(invitation);
            Ok((ticket, name))
        })
    }

    /// What the applicant is to be sent, in secret. There is none until the commit has won.
    pub fn admission(&mut self, ticket: Ticket) -> Result<Zeroizing<Vec<u8>>, Error> {
        self.view(|_, state| {
            state.ledger.check_standing()?;
            let found = state.ledger.invitations.iter().find(|it| it.ticket == ticket);
            let Some(Invitation { welcome, won: Some((cursor, leavers)), is_late, .. }) = found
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
            Ok(Zeroizing::new(postcard::to_allocvec(&admission).expect("these are plain fields")))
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
