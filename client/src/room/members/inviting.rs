//! Bringing a newcomer in. An invitation that fails leaves no member behind.

use tamlink_members::{Error, MAX_MEMBERS, Refusal, Room, Ticket};

use super::Member;
use crate::{
    failure::Failure,
    pairing::{self, Invitation, Objection, Terms},
    relay,
};

impl Member {
    /// Draws a code, unless the room could take nobody. `force` is as in [`Self::make`].
    pub(crate) async fn open_invitation(&mut self, force: bool) -> Result<Invitation, Failure> {
        if force {
            self.settle(&mut |_| {}).await?;
            self.file.with(Room::trust_epoch)?;
        }
        self.await_quorum().await?;
        if self.summary()?.members.len() >= MAX_MEMBERS {
            return Err(Refusal::RoomFull.into());
        }
        // The members are there from now on.
        if self.summary()?.relay.is_none() {
            self.file.with(|room, now| room.set_relay(&self.address, now))?;
        }
        Invitation::open(&*relay::venue(&self.address), Terms::Member).await
    }

    /// Adds whoever answers with the right words. Gives the line that says so.
    pub(crate) async fn welcome(
        &mut self,
        invitation: Invitation,
        stop: impl Future<Output = ()>,
    ) -> Result<String, Failure> {
        let mut admitted = None;
        let outcome = invitation
            .hand_over(|request| self.admit(request, &mut admitted), pairing::LIFETIME, stop)
            .await;
        let Some((ticket, name)) = admitted else {
            return outcome.and(Err(Refusal::Dropped.into()));
        };
        self.file.with(|room, now| room.conclude(ticket, outcome.is_ok(), now))?;
        self.take_heart();
        self.tidy_up().await;
        let summary = self.summary()?;
        match (outcome, summary.members.iter().find(|member| member.name == name)) {
            (Ok(()), Some(member)) => {
                Ok(format!("{name} has joined, with the fingerprint {}", member.fingerprint))
            }
            (outcome, _) => outcome.map(|()| format!("{name} joined, and has gone again")),
        }
    }

    async fn admit(
        &mut self,
        request: Vec<u8>,
        admitted: &mut Option<(Ticket, String)>,
    ) -> Result<pairing::Gift, (Objection, Failure)> {
        let failed = |failure| (Objection::Failed, failure);
        self.await_quorum().await.map_err(failed)?;
        let asked = self.file.with(|room, now| match room.admit(&request, now) {
            Err(Error::Refused(refusal)) => Ok(Err(refusal)),
            outcome => outcome.map(Ok),
        });
        let ticket = admitted.insert(asked.map_err(failed)?.map_err(objection)?).0;
        if let Err(failure) = self.commit(ticket, &mut |_| {}).await {
            return Err(match self.file.with(|room, _| room.fate(ticket)) {
                Ok(tamlink_members::Fate::Refused(refusal)) => objection(refusal),
                _ => failed(failure),
            });
        }
        // Those in doubt believe the commit only with what follows it.
        self.tidy_up().await;
        self.file.with(|room, _| room.admission(ticket)).map_err(failed)
    }
}

fn objection(refusal: Refusal) -> (Objection, Failure) {
    match refusal {
        Refusal::Taken(name) => (
            Objection::Taken,
            Failure::Delivery(format!(
                "your friend's name is taken by the member {name}, or looks too like it; if they are \
                 one person, run `tamlink room remove` first, and in any case invite again"
            )),
        ),
        Refusal::RoomFull => (Objection::Full, refusal.into()),
        _ => (Objection::Failed, Failure::Delivery(refusal.to_string())),
    }
}
