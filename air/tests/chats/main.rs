//! Seeded chats through made-up rooms, on the real modem and decoder.

mod hall;
mod talk;

use hall::{Hall, LULL, RATE};
use talk::{key, talk};

fn every_message_arrives_and_a_quieter_room_is_quicker(chats: usize) {
    // One unlucky collision weighs more in a single talk than 6 dB do.
    let talks = [10.0, -2.0, -8.0].map(|snr| [2, 3, 4].map(|seed| talk(seed, chats, 3, snr, None)));
    assert!(talks.iter().flatten().all(|it| it.missed + it.unacknowledged == 0), "{talks:?}");
    let air_times = talks.map(|cell| cell.iter().map(|it| it.air_time).sum::<f32>());
    assert!(air_times.is_sorted_by(|quiet, noisy| quiet < noisy), "{air_times:?}");
}

#[test]
fn two_chats_talk() {
    every_message_arrives_and_a_quieter_room_is_quicker(2);
}

#[test]
fn three_chats_talk() {
    every_message_arrives_and_a_quieter_room_is_quicker(3);
}

#[test]
fn another_room_never_answers_so_a_message_fails_after_two_minutes() {
    let mut hall = Hall::new(1, &[&key(1), &key(2)], 10.0, None);
    hall.chats[0].typed.push("is anyone there".into());
    hall.run_out();
    let ([sender, stranger], seconds) = (&hall.chats[..], hall.now / RATE - LULL) else {
        unreachable!()
    };
    assert!(!sender.fates[0].is_heard && (120..150).contains(&seconds), "{seconds} s");
    assert!(stranger.air_time == 0.0 && stranger.shown.is_empty() && sender.shown.is_empty());
}

#[test]
fn a_replay_shows_nothing_twice_and_the_answers_end() {
    let mut hall = Hall::new(2, &[&key(1), &key(1)], 10.0, None);
    for (from, text) in [(0, "one"), (1, "two")] {
        hall.chats[from].typed.push(text.into());
        hall.run_out();
    }
    let recording = hall.chats[1].microphone.clone();
    for gain in [1.0, 0.02] {
        let replay = Vec::from_iter(recording.iter().map(|sample| sample * gain));
        (0..2).for_each(|to| hall.add(to, 0, &replay));
        hall.run_out();
    }
    assert_eq!(
        (&hall.chats[0].shown[..], &hall.chats[1].shown[..]),
        (&["two".to_owned()][..], &["one".to_owned()][..])
    );
}

fn roar(samples: usize) -> Vec<f32> {
    let sample = |at: u32| 100.0 * (at.wrapping_mul(at) % 65_521) as f32 / 65_521.0 - 50.0;
    (0..samples as u32).map(sample).collect()
}

#[test]
fn one_who_missed_a_message_asks_for_it_on_hearing_it_acknowledged() {
    let mut hall = Hall::new(3, &[&key(1), &key(1), &key(1)], 10.0, None);
    hall.chats[0].typed.push("under a passing lorry".into());
    hall.add(2, 0, &roar(3 * RATE / 2));
    hall.run_out();
    assert_eq!(hall.chats[0].fates[0].sounds, 1);
    assert!(hall.chats[1..].iter().all(|chat| chat.shown == ["under a passing lorry"]));
}

#[test]
fn one_who_missed_the_acknowledgements_too_is_reminded_and_a_replay_of_that_ends() {
    let mut hall = Hall::new(4, &[&key(1), &key(1), &key(1)], 10.0, None);
    for (from, text) in [(0, "hello"), (1, "good day")] {
        hall.chats[from].typed.push(text.into());
        hall.run_out();
    }
    hall.chats[0].typed.extend(["one", "two", "three"].map(String::from));
    hall.chats[2].typed.push("what a noise".into());
    hall.add(2, 0, &roar(40 * RATE));
    hall.run_out();
    let recording = Vec::from_iter(hall.chats[1].microphone.iter().map(|sample| sample * 0.1));
    let shown = |hall: &Hall| {
        let mut texts = hall.chats[2].shown.clone();
        texts.sort();
        texts
    };
    assert_eq!(shown(&hall), ["good day", "hello", "one", "three", "two"]);
    (0..3).for_each(|to| hall.add(to, 0, &recording));
    hall.run_out();
    assert_eq!(shown(&hall).len(), 5);
}

#[test]
fn one_who_missed_everything_in_silence_learns_of_it_from_the_others_tallies() {
    let mut hall = Hall::new(5, &[&key(1), &key(1), &key(1)], 10.0, None);
    for (from, text) in [(0, "hello"), (1, "good day"), (2, "morning")] {
        hall.chats[from].typed.push(text.into());
        hall.run_out();
    }
    // The second chat misses the first sound, so the first has to repeat itself.
    hall.chats[0].typed.push("a secret".into());
    hall.add(1, 0, &roar(3 * RATE));
    hall.add(2, 0, &roar(25 * RATE));
    hall.run_out();
    assert_eq!(hall.chats[2].shown, ["hello", "good day", "a secret"]);
}
