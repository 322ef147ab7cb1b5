//! The exchange against its pinned vector, and the endings that the programs cannot be made to reach.

use std::{
    future::{pending, ready},
    time::Duration,
};

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::Key;
use tokio::net::TcpListener;

use super::{
    Code, Guest, Invitation, LIFETIME, Terms,
    exchange::{self, Exchange, Purpose, Role},
    join,
    meeting::Meeting,
    note::{self, Note},
};
use crate::{failure::Failure, key_file::key_line, link::Venue};

fn key() -> Key {
    Key::from_file_contents(include_bytes!("../../../tests/vectors/v1/room.key")).unwrap()
}

/// A guest who does this with the gift.
struct Keeping(fn() -> Result<(), Failure>);

impl Guest for Keeping {
    type Kept = ();

    fn request(&mut self, _: Terms) -> Result<Vec<u8>, Failure> {
        Ok(Vec::new())
    }

    fn keep(&mut self, _: &[u8]) -> Result<(), Failure> {
        self.0()
    }
}

async fn hand_over(invitation: Invitation, lifetime: Duration) -> Result<(), Failure> {
    invitation.hand_over(|_| ready(Ok(key_line(&key()))), lifetime, pending()).await
}

async fn relay() -> Box<Venue> {
    let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = socket.local_addr().unwrap().to_string();
    tokio::spawn(tamlink_relay::serve_in_memory(socket));
    crate::relay::venue(&address)
}

#[track_caller]
fn assert_fails<T>(outcome: Result<T, Failure>, status: u8, cause: &str) {
    let failure = outcome.err().expect("it should fail");
    assert!(failure.status() == status && failure.to_string().contains(cause), "{failure:?}");
}

/// Released programs speak these, so the vectors may never change.
#[test]
fn both_versions_are_as_pinned() {
    let v1 = transcript(Terms::Keep, &key_line(&key()));
    assert_eq!(v1, include_str!("../../tests/pairing/exchange-v1.txt").trim_end());
    let v2 = transcript(Terms::Member, b"admission");
    assert_eq!(v2, include_str!("../../tests/pairing/exchange-v2.txt").trim_end());
}

fn transcript(terms: Terms, gift: &[u8]) -> String {
    let code: Code = "482913-canyon-velvet-orbit".parse().unwrap();
    let start =
        |role, seed| Exchange::start(role, &code, terms, &mut ChaCha20Rng::from_seed([seed; 32]));
    let ((inviter, offered), (joiner, answered)) =
        (start(Role::Inviter, 1), start(Role::Joiner, 2));
    let (inviter, joiner) = (inviter.finish(&answered).unwrap(), joiner.finish(&offered).unwrap());
    let (proof, asks) = (joiner.seal(Purpose::Proof, &[]), terms == Terms::Member);
    let request = if asks { joiner.seal(Purpose::Request, b"key package") } else { Vec::new() };
    let refused =
        Note::Refused { proof: proof.clone(), sealed: inviter.seal(Purpose::Refusal, b"taken") };
    let notes = [
        Note::Offer { terms, share: offered },
        Note::Answer { share: answered, proof: proof.clone(), request },
        Note::Key { proof: proof.clone(), sealed: inviter.seal(Purpose::Key, gift) },
        Note::Receipt { sealed: joiner.seal(Purpose::Receipt, note::TAKEN) },
        Note::Wrong { proof },
        Note::Closed,
    ];
    let mut lines = vec![format!("meeting {}", exchange::meeting_key(&code).fingerprint())];
    for note in notes.into_iter().chain(asks.then_some(refused)) {
        lines.push(format!("{} {}", terms.version(), note.text()));
        assert_eq!(Note::parse(terms.version(), &(note.text() + " later")), Some(note));
    }
    lines.join("\n")
}

#[test]
fn the_secret_depends_on_the_words_the_digits_and_the_terms() {
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    for (typed, terms, agree) in [
        ("482913 CANY velv orbi", Terms::Keep, true),
        ("482913-canyon-velvet-orbit", Terms::Once, false),
        ("482913-canyon-orbit-velvet", Terms::Keep, false),
        ("482914-canyon-velvet-orbit", Terms::Keep, false),
    ] {
        let code = "482913-canyon-velvet-orbit".parse().unwrap();
        let (inviter, offered) = Exchange::start(Role::Inviter, &code, Terms::Keep, &mut rng);
        let (joiner, answered) =
            Exchange::start(Role::Joiner, &typed.parse().unwrap(), terms, &mut rng);
        let proof = joiner.finish(&offered).unwrap().seal(Purpose::Proof, &[]);
        let secret = inviter.finish(&answered).unwrap();
        assert_eq!(secret.open(Purpose::Proof, &proof).is_some(), agree, "{typed}");
        assert!(secret.open(Purpose::Receipt, &proof).is_none());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invitation_expires_for_both_sides() {
    let relay = relay().await;
    let invitation = Invitation::open(&*relay, Terms::Keep).await.unwrap();
    let code = invitation.code.clone();
    let lifetime = Duration::from_millis(300);
    assert_fails(hand_over(invitation, lifetime).await, 1, "expired");
    assert_fails(join(&code, &*relay, &mut Keeping(|| Ok(()))).await, 1, "expired");
}

#[tokio::test(flavor = "multi_thread")]
async fn only_the_first_answer_is_heard_even_if_the_second_is_right() {
    let relay = relay().await;
    let invitation = Invitation::open(&*relay, Terms::Keep).await.unwrap();
    let code = invitation.code.clone();
    let mut room = Meeting::enter(&code, &*relay, Terms::Keep).await.unwrap();
    let guests = async {
        let Some((Note::Offer { share: offered, .. }, _)) = room.next(LIFETIME).await else {
            panic!()
        };
        room.post(&Note::Answer { share: vec![1], proof: vec![2], request: Vec::new() })
            .await
            .unwrap();
        let (joiner, share) =
            Exchange::start(Role::Joiner, &code, Terms::Keep, &mut ChaCha20Rng::seed_from_u64(1));
        let proof = joiner.finish(&offered).unwrap().seal(Purpose::Proof, &[]);
        room.post(&Note::Answer { share, proof, request: Vec::new() }).await.unwrap();
    };
    let (outcome, ()) = tokio::join!(hand_over(invitation, LIFETIME), guests);
    assert_fails(outcome, 1, "wrong words");
    let notes = Meeting::enter(&code, &*relay, Terms::Keep).await.unwrap().board.notes;
    assert!(notes.len() == 4 && !notes.iter().any(|(note, _)| matches!(note, Note::Key { .. })));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_inviter_learns_that_the_key_could_not_be_saved() {
    let relay = relay().await;
    let invitation = Invitation::open(&*relay, Terms::Keep).await.unwrap();
    let code = invitation.code.clone();
    let mut full_disk = Keeping(|| Err(Failure::Input("the disk is full".to_owned())));
    let (inviter, joiner) =
        tokio::join!(hand_over(invitation, LIFETIME), join(&code, &*relay, &mut full_disk));
    assert_fails(inviter, 1, "could not keep the key");
    assert_fails(joiner, 2, "the disk is full");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_from_someone_without_the_words_is_refused() {
    let relay = relay().await;
    let [code, guess]: [Code; 2] =
        ["000001 act act act", "000001 zoo zoo zoo"].map(|code| code.parse().unwrap());
    let mut room = Meeting::enter(&guess, &*relay, Terms::Keep).await.unwrap();
    let (exchange, share) =
        Exchange::start(Role::Inviter, &guess, Terms::Keep, &mut ChaCha20Rng::seed_from_u64(1));
    room.post(&Note::Offer { terms: Terms::Keep, share }).await.unwrap();
    let stranger = async {
        room.next(LIFETIME).await;
        let Some((Note::Answer { share, proof, .. }, _)) = room.next(LIFETIME).await else {
            panic!()
        };
        let sealed = exchange.finish(&share).unwrap().seal(Purpose::Key, &key_line(&key()));
        room.post(&Note::Key { proof, sealed }).await.unwrap();
    };
    let mut never = Keeping(|| panic!("it must not be saved"));
    assert_fails(tokio::join!(join(&code, &*relay, &mut never), stranger).0, 1, "tampered");
}
