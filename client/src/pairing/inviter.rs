//! The side that has the gift.

use std::time::{Duration, SystemTime};

use tokio::time::timeout;

use super::{
    Gift, LIFETIME, Objection, Terms,
    code::Code,
    exchange::{Exchange, Purpose, Role, Secret},
    meeting::Meeting,
    note::{self, Note},
};
use crate::{
    failure::Failure,
    link::{Medium, Venue},
    sender,
};

/// How many meeting rooms are tried, for one that nobody has used.
const DRAWS: usize = 16;
/// How long it may take to tell the other side that the invitation is over.
const FAREWELL: Duration = Duration::from_secs(5);

pub(crate) struct Invitation {
    pub(crate) code: Code,
    meeting: Meeting,
}

impl Invitation {
    /// Draws a code whose meeting room is empty.
    pub(crate) async fn open(venue: &Venue, terms: Terms) -> Result<Self, Failure> {
        let mut rng = sender::fresh_rng()?;
        for _ in 0..DRAWS {
            let code = Code::random(&mut rng);
            let meeting = Meeting::enter(&code, venue, terms).await?;
            if !meeting.board.used {
                return Ok(Self { code, meeting });
            }
        }
        Err(Failure::Delivery("the relay has no empty meeting room; try another relay".to_owned()))
    }

    /// For an inviter whose terminal is taken.
    pub(crate) fn quietly(mut self) -> Self {
        self.meeting.is_loud = false;
        self
    }

    /// Gives what `admit` makes of their request to the first who answers, if their words are right.
    /// `stop` withdraws it.
    pub(crate) async fn hand_over<F: Future<Output = Result<Gift, (Objection, Failure)>>>(
        mut self,
        admit: impl FnOnce(Vec<u8>) -> F,
        lifetime: Duration,
        stop: impl Future<Output = ()>,
    ) -> Result<(), Failure> {
        let (mut stop, terms) = (std::pin::pin!(stop), self.meeting.terms);
        let (exchange, share) =
            Exchange::start(Role::Inviter, &self.code, terms, &mut sender::fresh_rng()?);
        let (offer, began) = (Note::Offer { terms, share }, SystemTime::now());
        // The timer stands still while the machine sleeps, so the clock is asked too.
        let in_time = || !began.elapsed().is_ok_and(|age| age > lifetime);
        let (share, proof, request) = tokio::select! {
            answer = timeout(lifetime, self.first_answer(&offer)) => match answer {
                Ok(answer) if in_time() => answer?,
                _ => return self.close("nobody joined in time, so the invitation has expired; invite again").await,
            },
            () = &mut stop => return self.close("the invitation is withdrawn").await,
        };

        let secret =
            exchange.finish(&share).filter(|secret| secret.open(Purpose::Proof, &proof).is_some());
        let request = match (&secret, terms) {
            (Some(secret), Terms::Member) => secret.open(Purpose::Request, &request),
            _ => Some(Gift::default()),
        };
        let Some((secret, request)) = secret.zip(request) else {
            let wrong = Note::Wrong { proof };
            tokio::select! {
                _ = self.meeting.post(&wrong) => {} // failing that, they time out
                () = stop => {}
            }
            return Err(Failure::Delivery(
                "someone answered with the wrong words, which ends the invitation; \
                 the key was not sent, so invite again"
                    .to_owned(),
            ));
        };
        let withdrawn =
            || (Objection::Failed, Failure::Delivery("the invitation is withdrawn".to_owned()));
        let gift = tokio::select! {
            biased;
            gift = admit(request.to_vec()) => gift,
            () = &mut stop => Err(withdrawn()),
        };
        let sent = match gift {
            Ok(gift) => Note::Key { proof, sealed: secret.seal(Purpose::Key, &gift) },
            Err((objection, failure)) => {
                let sealed = secret.seal(Purpose::Refusal, objection.word());
                let _ =
                    timeout(FAREWELL, self.meeting.post(&Note::Refused { proof, sealed })).await;
                return Err(failure);
            }
        };
        let taken = tokio::select! {
            taken = timeout(LIFETIME, self.receipt(&sent, &secret)) => taken.unwrap_or(Ok(None))?,
            () = stop => None,
        };
        let cause = match taken {
            Some(true) => return Ok(()),
            Some(false) => {
                "your friend had the right words, but could not keep the key; invite again"
            }
            None if terms == Terms::Member => {
                "your friend had the right words, but has not confirmed; unless `tamlink room members` lists them, invite again"
            }
            None => {
                "your friend had the right words, but has not confirmed the key; ask whether they have it"
            }
        };
        Err(Failure::Delivery(cause.to_owned()))
    }

    /// Its share, its proof and its request.
    async fn first_answer(&mut self, offer: &Note) -> Result<(Vec<u8>, Vec<u8>, Vec<u8>), Failure> {
        let waits_in_silence = self.meeting.medium == Medium::Sound;
        if !waits_in_silence {
            self.meeting.post(offer).await?;
        }
        while let Some((note, _)) = self.meeting.next(Duration::MAX).await {
            match note {
                Note::Answer { share, proof, request } => return Ok((share, proof, request)),
                // If whoever knocked has gone, the invitation still stands.
                Note::Knock if waits_in_silence => drop(self.meeting.post(offer).await),
                _ => {}
            }
        }
        Err(Failure::Delivery("the meeting room can no longer be read; invite again".to_owned()))
    }

    /// Whether the joiner took the key, if they say.
    async fn receipt(&mut self, key: &Note, secret: &Secret) -> Result<Option<bool>, Failure> {
        self.meeting.post(key).await?;
        while let Some((note, _)) = self.meeting.next(self.meeting.patience()).await {
            if let Note::Receipt { sealed } = note
                && let Some(word) = secret.open(Purpose::Receipt, &sealed)
            {
                return Ok(Some(*word == note::TAKEN));
            }
        }
        Ok(None)
    }

    async fn close(&mut self, cause: &str) -> Result<(), Failure> {
        if self.meeting.medium == Medium::Relay || self.meeting.board.used {
            let _ = timeout(FAREWELL, self.meeting.post(&Note::Closed)).await; // or a joiner times out
        }
        Err(Failure::Delivery(cause.to_owned()))
    }
}
