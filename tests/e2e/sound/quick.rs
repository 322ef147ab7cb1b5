//! Sounds that stop early, follow one another or overlap, and messages that are printed early.

use std::fs;

use harness::User;

use super::{HEADER, assert_fails, buried, samples, vector};

const RATE: usize = 16_000;
const TEN: &str = "one two three four five six seven eight nine ten";

/// Whose key is of format 2.
fn fresh() -> User {
    let user = User::without_key();
    user.run(&["keygen"], "").ok();
    user
}

/// The samples that a command writes.
fn sound(user: &User, arguments: &[&str], input: &str) -> Vec<i16> {
    user.run(&[arguments, &["--rate", "16000", "-o", "m.wav"]].concat(), input).ok();
    samples(&fs::read(user.path("m.wav")).unwrap())
}

/// A WAV of the sounds, each from its own second on, with noise under them and for 8 s after.
fn recording(user: &User, sounds: &[(f64, Vec<i16>)], snr: f64) -> Vec<u8> {
    let mut mix = Vec::<i16>::new();
    for (seconds, sound) in sounds {
        let start = (seconds * RATE as f64) as usize;
        mix.resize(mix.len().max(start + sound.len() + 8 * RATE), 0);
        mix[start..].iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
    }
    let mut wav = fs::read(user.path("m.wav")).unwrap()[..HEADER].to_vec();
    wav.extend(mix.iter().flat_map(|sample| sample.to_le_bytes()));
    buried(&wav, snr)
}

#[test]
fn a_quick_sound_is_the_opening_of_the_whole_one() {
    let (user, frames) = (User::without_key(), fs::read_to_string(vector("sum.frames")).unwrap());
    let modulate = |options: &[&str]| sound(&user, &[&["modulate"], options].concat(), &frames);
    let whole = modulate(&[]);
    for (options, length) in [(&["--quick"][..], 17_600), (&["--seconds", "2"], 32_000)] {
        let (short, unfaded) = (modulate(options), length - RATE / 100);
        assert_eq!((short.len(), short[length - 1]), (length, 0));
        assert!(short[..unfaded] == whole[..unfaded]);
    }
    assert!(modulate(&["--seconds", "1e30"]) == whole);
}

#[test]
fn ten_words_take_a_second_and_a_hundred_a_tenth_of_the_whole() {
    for (user, words, snr, most) in [
        (fresh(), 1, 3.0, 1.1),
        (fresh(), 10, 10.0, 3.5),
        (fresh(), 12, 10.0, 3.5),
        (User::with_test_key(), 1, 10.0, 1.1),
    ] {
        let text = vec![TEN; words].join(" ");
        let quick = sound(&user, &["say", "--quick", &text], "");
        assert!(quick.len() as f64 <= most * RATE as f64, "{}", quick.len());
        let wav = recording(&user, &[(0.3, quick)], snr);
        assert_eq!(user.run(&["listen"], &wav).ok(), format!("{text}\n"));
        let frames = user.run(&["demodulate"], &wav).ok();
        assert_eq!((frames.lines().count(), user.run(&["decode"], &frames).ok()), (1, text));
    }
}

#[test]
fn a_length_too_short_is_refused_with_one_that_works() {
    let hundred = [TEN; 10].join(" ");
    for (user, arguments, text) in [
        (fresh(), &["say"][..], TEN),
        (fresh(), &["say"], &hundred),
        (fresh(), &["say", "--t-enc", "3"], &hundred),
        (fresh(), &["modulate"], &hundred),
        (User::with_test_key(), &["say"], &hundred),
    ] {
        let is_frame = arguments == ["modulate"];
        let input = if is_frame { user.run(&["encode", text], "").ok() } else { text.to_owned() };
        let run = |seconds| {
            user.run(&[arguments, &["--seconds", seconds, "-o", "m.wav"]].concat(), &input)
        };
        let refused = run("0.2");
        assert_fails(&refused, 2, &["0.2 s is too short", "--seconds "]);
        assert!(!user.path("m.wav").exists());
        run(refused.stderr.split("--seconds ").nth(1).unwrap().split(',').next().unwrap()).ok();
        assert_eq!(user.run(&["listen", "m.wav"], "").ok(), text, "{refused:?}");
    }
}

#[test]
fn a_length_must_be_one_number() {
    let user = User::with_test_key();
    for seconds in ["-1", "NaN", "inf", "soon", ""] {
        assert_fails(&user.run(&["say", "--seconds", seconds, "hi"], ""), 2, &["such as 1.5"]);
    }
    assert_fails(&user.run(&["modulate", "--quick", "--seconds", "2"], ""), 2, &["--quick"]);
}

#[cfg(unix)]
#[test]
fn a_message_is_printed_once_and_before_its_sound_ends() {
    use std::{io::Write, process::Command};

    let user = fresh();
    let wav = recording(&user, &[(0.0, sound(&user, &["say", TEN], ""))], 10.0);
    let (opening, rest) = wav.split_at(HEADER + 2 * RATE * 5 / 2);
    Command::new("mkfifo").arg(user.path("pipe")).status().unwrap();
    let listener = harness::Process::spawn(&mut user.command(&["listen", "pipe"]));
    let mut pipe = fs::File::create(user.path("pipe")).unwrap();
    pipe.write_all(opening).unwrap();
    listener.wait_for("nine ten\n");
    pipe.write_all(rest).unwrap();
    drop(pipe);
    assert_eq!(listener.finish().ok(), format!("{TEN}\n"));
}

#[test]
fn quick_sounds_in_a_row_are_all_read_in_order() {
    let (user, lines) = (fresh(), String::from_iter((0..12).map(|it| format!("{it} {TEN}\n"))));
    let row = sound(&user, &["say", "--quick", "--lines"], &lines);
    assert_eq!(user.run(&["listen"], recording(&user, &[(0.3, row)], 10.0)).ok(), lines);
}

#[test]
fn two_speakers_who_overlap_are_both_read() {
    let user = fresh();
    for options in [&["say"][..], &["say", "--quick"]] {
        let both = [(0.3, "north"), (0.8, "south")]
            .map(|(start, text)| (start, sound(&user, options, text)));
        assert_eq!(user.run(&["listen"], recording(&user, &both, 10.0)).ok(), "north\nsouth\n");
    }
}

#[test]
fn quick_copies_that_are_each_too_faint_add_up() {
    let (user, text) = (fresh(), [TEN; 3].join(" "));
    let copies = sound(&user, &["say", "--quick", "--copies", "6", &text], "");
    let listen =
        |sound: &[i16]| user.run(&["listen"], recording(&user, &[(0.3, sound.to_vec())], -4.0));
    assert_eq!(listen(&copies[..copies.len() / 6]).status, 1);
    assert_eq!(listen(&copies).ok(), format!("{text}\n"));
}

#[test]
fn a_chats_acknowledgement_is_passed_over_but_no_message_of_its_length_is() {
    let user = fresh();
    let word = format!(r#"{{"v":1,"id":"x","len":11000,"bits":"{}=="}}"#, "A".repeat(1_834));
    let sounds = [
        (0.3, sound(&user, &["modulate", "--quick"], &word)),
        (2.0, sound(&user, &["say", "--quick", "--name", "", ""], "")),
    ];
    let heard = user.run(&["listen", "--json"], recording(&user, &sounds, 10.0));
    assert_eq!((heard.status, &*heard.stderr), (0, ""));
    assert_eq!(Vec::from_iter(heard.json().iter().map(|line| &line["status"])), ["verified"]);
}

#[test]
fn what_was_not_waited_for_is_not_reported_as_noise() {
    let user = fresh();
    sound(&user, &["say", TEN], "");
    let reading = &user.run(&["listen", "--json", "m.wav"], "").json()[0];
    assert!(reading["noise"]["erase"].as_f64().unwrap() < 0.1, "{reading}");
}
