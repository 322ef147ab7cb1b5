//! The side that was told the code.

use std::time::Duration;

use tamlink_core::Key;
use tokio::time::timeout;
use zeroize::Zeroizing;

use super::{
    LIFETIME, PATIENCE, Terms,
    code::Code,
    exchange::{Exchange, Purpose, Role, Secret},
    meeting::Meeting,
    note::{self, Note},
};
use crate::{console, failure::Failure, sender};

/// The wait for an inviter who is most likely not there.
const BRIEFLY: Duration = Duration::from_secs(8);

const USED: &str = "someone else has answered this invitation, and it is good for one try";
const CLOSED: &str = "this invitation has expired, or was withdrawn";

type Save<'a> = dyn Fn(&Key) -> Result<(), Failure> + 'a;

/// Gets the key. `keep` saves it before the inviter is told, and is `None` if it will not be saved.
pub(crate) async fn join(
    code: &Code,
    relay: &str,
    keep: Option<&Save<'_>>,
) -> Result<Key, Failure> {
    let mut meeting = Meeting::enter(code, relay).await?;
    let asked = timeout(LIFETIME, ask(&mut meeting, code, keep.is_some())).await;
    let (secret, line) = asked.unwrap_or_else(|_| Err(over(CLOSED)))?;

    let unknown = |_| {
        Failure::Delivery(
            "the key is of a kind that this tamlink cannot read; upgrade it".to_owned(),
        )
    };
    let taken = Key::from_file_contents(&line)
        .map_err(unknown)
        .and_then(|key| keep.map_or(Ok(()), |keep| keep(&key)).map(|()| key));
    let word = if taken.is_ok() { note::TAKEN } else { note::NOT_TAKEN };
    let receipt = Note::Receipt { sealed: secret.seal(Purpose::Receipt, word) };
    if let (Err(failure), Ok(_)) = (meeting.post(&receipt).await, &taken) {
        console::note(&format!(
            "the key has come, but the inviter could not be told so: {failure}"
        ));
    }
    taken
}

/// Spends the guess. Gives the secret, and the key's line.
async fn ask(
    meeting: &mut Meeting,
    code: &Code,
    saving: bool,
) -> Result<(Secret, Zeroizing<Vec<u8>>), Failure> {
    let (terms, share, time) = offer(meeting, code).await?;
    if saving && terms == Terms::Once {
        let cause = "this code is for one conversation, on a key that is not saved; use it with `tamlink chat --join`";
        return Err(Failure::Input(cause.to_owned()));
    }
    let (exchange, own_share) =
        Exchange::start(Role::Joiner, code, terms, &mut sender::fresh_rng()?);
    let secret =
        exchange.finish(&share).ok_or_else(|| over("the invitation has been tampered with"))?;
    let own = secret.seal(Purpose::Proof, &[]);
    meeting.post(&Note::Answer { share: own_share, proof: own.clone() }).await?;

    // Two clocks may differ, so an offer that looks too old is still tried.
    let stale = sender::now() > time + LIFETIME.as_secs();
    while let Some((note, _)) = meeting.next(if stale { BRIEFLY } else { PATIENCE }).await {
        match note {
            Note::Key { proof, sealed } if proof == own => {
                let line = secret.open(Purpose::Key, &sealed);
                return Ok((
                    secret,
                    line.ok_or_else(|| over("the invitation has been tampered with"))?,
                ));
            }
            Note::Wrong { proof } if proof == own => {
                return Err(over("the words are wrong, and one wrong try ends an invitation"));
            }
            Note::Key { .. } | Note::Wrong { .. } => return Err(over(USED)),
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
    loop {
        let mut notes = meeting.board.notes.iter().map(|(note, _)| note);
        match notes.find(|note| !matches!(note, Note::Offer { .. })) {
            Some(Note::Closed) => return Err(over(CLOSED)),
            Some(_) => return Err(over(USED)),
            None => {}
        }
        // Frames that cannot be read yet are most likely an offer that is still being resent.
        let arriving = meeting.board.used && !meeting.board.other_version;
        match meeting.next(if arriving { PATIENCE } else { BRIEFLY }).await {
            Some((Note::Offer { terms, share }, time)) => return Ok((terms, share, time)),
            Some(other) => meeting.board.notes.push_front(other),
            None if meeting.board.other_version => {
                return Err(Failure::Delivery(
                    "this invitation needs a newer tamlink; upgrade it".to_owned(),
                ));
            }
            None if meeting.board.used && !arriving => {}
            None if meeting.board.used => {
                return Err(over("the invitation did not get through the relay's noise"));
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

fn over(cause: &str) -> Failure {
    Failure::Delivery(format!("{cause}; ask for a new code"))
}
