//! Two people chat through two relays on three NATS servers, while parts of that fail.
//!
//!     NATS_SERVER=$(.ci/nats) cargo test --workspace --test cluster -- --ignored

#[path = "../server/tests/relay/rig/nats.rs"]
mod nats;

use harness::{Process, Relay, User};

use self::nats::Nats;

const LINES: usize = 30;

#[test]
#[ignore = "needs nats-server"]
fn the_chat_goes_on_when_a_relay_and_the_leader_are_killed() {
    let mut nats = Nats::start(3, Nats::SETTINGS);
    // At this noise each message takes several copies, so the kills fall among them.
    let relay = |seed| Relay::start(&["--nats", &nats.urls(), "--flip", "0.42", "--seed", seed]);
    let (mut doomed, survivor) = (relay("1"), relay("2"));

    let user = User::with_test_key();
    let join = |name, first: &Relay, second: &Relay| {
        let relays = format!("{},{}", first.url(), second.url());
        Process::spawn(&mut user.command(&["chat", "--plain", "--name", name, "--relay", &relays]))
    };
    let (mut ada, mut bo) = (join("ada", &doomed, &survivor), join("bo", &survivor, &doomed));
    let mut talk = |lines: std::ops::RangeInclusive<usize>, heard: usize| {
        for line in lines {
            ada.type_line(&format!("line {line}."));
            bo.type_line(&format!("line {line}."));
        }
        ada.wait_for(&format!("bo: line {heard}."));
        bo.wait_for(&format!("ada: line {heard}."));
    };

    let leader = nats.leader();
    talk(1..=20, 3);
    nats.kill(leader);
    doomed.kill();
    talk(21..=LINES, LINES);

    let history = user.start(&survivor, &["recv"]).finish().ok();
    for (speaker, transcript) in [("bo", ada.finish().ok()), ("ada", bo.finish().ok())] {
        let expected: Vec<_> = (1..=LINES).map(|line| format!("line {line}.")).collect();
        assert_eq!(said_by(speaker, &transcript), expected);
        assert_eq!(said_by(speaker, &history), expected);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_sender_that_starts_in_an_election_rides_it_out() {
    let mut nats = Nats::start(3, Nats::SETTINGS);
    let (user, relay) = (User::with_test_key(), Relay::start(&["--nats", &nats.urls()]));
    user.start(&relay, &["send", "before"]).finish().ok();
    nats.kill(nats.leader());
    user.start(&relay, &["send", "during"]).finish().ok();
    assert_eq!(said_by("ada", &user.start(&relay, &["recv"]).finish().ok()), ["before", "during"]);
}

fn said_by<'a>(speaker: &str, transcript: &'a str) -> Vec<&'a str> {
    let prefix = format!("{speaker}: ");
    transcript.lines().filter_map(|line| Some(line.split_once(&prefix)?.1)).collect()
}
