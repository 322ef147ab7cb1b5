//! The side that was told the code.

use std::time::Duration;

use tokio::time::timeout;

use super::{
    Gift, LIFETIME, Objection, Terms,
    code::Code,
    exchange::{Exchange, Purpose, Role, Secret},
    meeting::Meeting,
    note::{self, Note},
};
use crate::{
    console,
    failure::Failure,
    link::{Medium, Venue},
    sender,
};

/// The wait for an inviter who is most likely not there.
const BRIEFLY: Duration = Duration::from_secs(8);

const USED: &str = "someone else has answered this invitation, and it is good for one try";
const CLOSED: &str = "this invitation has expired, or was withdrawn";

/// Whoever types a code.
pub(crate) trait Guest {
    type Kept;

    /// What to ask for on these terms. A failure here leaves the invitation standing.
    fn request(&mut self, terms: Terms) -> Result<Vec<u8>, Failure>;

    /// Takes the gift, before the inviter is told.
    fn keep(&mut self, gift: &[u8]) -> Result<Self::Kept, Failure>;
}

pub(crate) async fn join<G: Guest>(
    code: &Code,
    venue: &Venue,
    guest: &mut G,
) -> Result<G::Kept, Failure> {
    let mut meeting = Meeting::enter(code, venue, Terms::Keep).await?;
    let asked = timeout(LIFETIME, ask(&mut meeting, code, guest)).await;
    let (secret, gift) = asked.unwrap_or_else(|_| Err(over(CLOSED)))?;

    let taken = guest.keep(&gift);
    let word = if taken.is_ok() { note::TAKEN } else { note::NOT_TAKEN };
    let receipt = Note::Receipt { sealed: secret.seal(Purpose::Receipt, word) };
    if let (Err(failure), Ok(_)) = (meeting.post(&receipt).await, &taken) {
        console::note(&format!(
            "the key has come, but the inviter could not be told so: {failure}"
        ));
    }
    taken
}

/// Spends the guess. Gives the secret, and the gift.
async fn ask(
    meeting: &mut Meeting,
    code: &Code,
    guest: &mut impl Guest,
) -> Result<(Secret, Gift), Failure> {
    let (terms, share, time) = offer(meeting, code).await?;
    let request = guest.request(terms)?;
    meeting.terms = terms;
    let (exchange, own_share) =
        Exchange::start(Role::Joiner, code, terms, &mut sender::fresh_rng()?);
    let secret =
        exchange.finish(&share).ok_or_else(|| over("the invitation has been tampered with"))?;
    let own = secret.seal(Purpose::Proof, &[]);
    let request =
        if terms == Terms::Member { secret.seal(Purpose::Request, &request) } else { request };
    meeting.post(&Note::Answer { share: own_share, proof: own.clone(), request }).await?;

    // Two clocks may differ, so an offer that looks too old is still tried.
    let stale = meeting.medium == Medium::Relay && sender::now() > time + LIFETIME.as_secs();
    while let Some((note, _)) = meeting.next(if stale { BRIEFLY } else { meeting.patience() }).await
    {
        match note {
            Note::Key { proof, sealed } if proof == own => {
                let line = secret.open(Purpose::Key, &sealed);
                return Ok((
                    secret,
                    line.ok_or_else(|| over("the invitation has been tampered with"))?,
                ));
            }
            Note::Refused { proof, sealed } if proof == own => {
                return Err(refused(&secret.open(Purpose::Refusal, &sealed).unwrap_or_default()));
            }
            Note::Wrong { proof } if proof == own => {
                return Err(over("the words are wrong, and one wrong try ends an invitation"));
            }
            Note::Key { .. } | Note::Refused { .. } | Note::Wrong { .. } => return Err(over(USED)),
            Note::Closed => return Err(over(CLOSED)),
            _ => {}
        }
    }
    Err(over(if stale {
        "this invitation has expired"
    } else {
        "the inviter is no longer waiting"
    }))
}

/// The terms, share and time of the first offer, unless it is spent.
async fn offer(meeting: &mut Meeting, code: &Code) -> Result<(Terms, Vec<u8>, u64), Failure> {
    if meeting.medium == Medium::Sound {
        meeting.post(&Note::Knock).await?;
        meeting.board.used = true;
    }
    loop {
        meeting.board.notes.retain(|(note, _)| *note != Note::Knock);
        let mut notes = meeting.board.notes.iter().map(|(note, _)| note);
        match notes.find(|note| !matches!(note, Note::Offer { .. })) {
            Some(Note::Closed) => return Err(over(CLOSED)),
            Some(_) => return Err(over(USED)),
            None => {}
        }
        // Frames that cannot be read yet are most likely an offer that is still being resent.
        let arriving = meeting.board.used && !meeting.board.other_version;
        match meeting.next(if arriving { meeting.patience() } else { BRIEFLY }).await {
            Some((Note::Offer { terms, share }, time)) => return Ok((terms, share, time)),
            Some(other) => meeting.board.notes.push_front(other),
            None if meeting.board.other_version => {
                return Err(Failure::Delivery(
                    "this invitation needs a newer tamlink; upgrade it".to_owned(),
                ));
            }
            None if meeting.board.used && !arriving => {}
            None if meeting.board.used => {
                return Err(over("the invitation did not get through the noise"));
            }
            None => {
                return Err(Failure::Delivery(format!(
                    "this relay has no invitation under {}; check the digits, and that --relay is the inviter's",
                    code.digits
                )));
            }
        }
    }
}

fn refused(word: &[u8]) -> Failure {
    if word == Objection::Taken.word() {
        let cause = "that name is taken in the room, or looks like a member's; if that member is you, ask to \
             be removed and invited again, and otherwise ask for a new code, and join with another --name";
        Failure::Input(cause.to_owned())
    } else if word == Objection::Full.word() {
        over("the room is full")
    } else {
        over("the inviter could not add you to the room")
    }
}

fn over(cause: &str) -> Failure {
    Failure::Delivery(format!("{cause}; ask for a new code"))
}
