//! `keygen`, `encode`, `corrupt` and `decode`.

use std::fs;

use harness::{Process, Relay, User};
use serde_json::Value;

use crate::without_times;

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(order).collect()
}

#[test]
fn the_test_vectors_decode_on_every_path() {
    let user = User::with_test_key();
    let expected = include_str!("../vectors/v1/messages.jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap());
    let expected: Vec<Value> = expected.collect();
    for frames in
        [include_str!("../vectors/v1/clean.frames"), include_str!("../vectors/v1/noisy.frames")]
    {
        for path in ["plain", "avx2", "widest"] {
            let decoded =
                Process::spawn(user.command(&["decode", "--json"]).env("TAMLINK_SIMD", path))
                    .finish_with(frames.as_bytes());
            assert_eq!((decoded.status, decoded.json().len()), (0, expected.len()), "{decoded:?}");
            for (got, expected) in decoded.json().iter().zip(&expected) {
                assert!(
                    ["from", "time", "text"].iter().all(|field| got[field] == expected[field]),
                    "{got}"
                );
            }
        }
    }
}

#[test]
fn keygen_writes_a_private_file_and_never_overwrites() {
    let user = User::with_test_key();
    user.run(&["keygen", "new/our.key"], "").ok();
    let key = fs::read(user.path("new/our.key")).unwrap();
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&fs::metadata(user.path("new/our.key")).unwrap())
            & 0o777,
        0o600
    );

    assert_eq!(user.run(&["keygen", "new/our.key"], "").status, 2);
    assert_eq!(fs::read(user.path("new/our.key")).unwrap(), key);

    let frames = user.run(&["encode", "--key", "new/our.key"], "secret").ok();
    assert_eq!(user.run(&["decode", "--key", "new/our.key"], &frames).ok(), "secret");
    let other = user.run(&["decode"], &frames);
    assert!(
        other.status == 1 && other.stdout.is_empty() && other.stderr.contains("unreadable"),
        "{other:?}"
    );
}

#[test]
fn a_pipe_gets_the_text_byte_for_byte() {
    let user = User::with_test_key();
    for text in ["", "no line end", "\x1b[2J\u{202e}\0 two\r\nlines\n\n"] {
        let frames = user.run(&["encode"], text).ok();
        let noisy = user.run(&["corrupt", "--flip", "20%", "--seed", "1"], frames).ok();
        assert_eq!(user.run(&["decode"], &noisy).ok(), text);
        assert_eq!(user.run(&["decode", "--json"], &noisy).json()[0]["text"], text);
    }
}

#[test]
fn text_and_frames_read_alike_however_they_were_saved() {
    let user = User::with_test_key();
    let saved = |text: &str| {
        let windows = text.replace('\n', "\r\n");
        [
            format!("\u{feff}{text}").into_bytes(),
            utf16(&windows, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            windows.into(),
        ]
    };
    for text in saved("ã\n\n你好😀\n") {
        for frames in saved(&user.run(&["encode", "--lines"], text).ok()) {
            assert_eq!(user.run(&["decode"], frames).ok(), "ã\n你好😀\n");
        }
    }
    let frames = user.run(&["encode"], utf16("one\r\nmessage", u16::to_le_bytes)).ok();
    assert_eq!(user.run(&["decode"], frames).ok(), "one\r\nmessage");
}

#[test]
fn a_line_ends_in_lf_or_cr_or_both() {
    let user = User::with_test_key();
    let text = "one\rtwo\r\nthree\n\r\rfour\r";
    for saved in [text.into(), utf16(text, u16::to_le_bytes)] {
        let frames = user.run(&["encode", "--lines"], saved).ok();
        assert_eq!(user.run(&["decode"], frames).ok(), "one\ntwo\nthree\nfour\n");
    }
    user.run(&["encode", "--lines"], b"a\r\nb\r\r\xe9").fails(2, "line 4: ");

    let relay = Relay::start(&[]);
    user.start(&relay, &["send", "--lines"]).finish_with(b"a\rb\r").ok();
    user.start(&relay, &["chat"]).finish_with(b"/nick bob\rc\r/quit\rd\r").ok();
    let room = user.start(&relay, &["recv"]).finish().ok();
    assert_eq!(without_times(&room), ["ada: a", "ada: b", "bob: c"]);
}

#[test]
fn damaged_utf_16_is_refused_and_the_other_lines_go_on() {
    let user = User::with_test_key();
    let whole = utf16("one \u{fffd}\ntwo 😀", u16::to_le_bytes);
    let lone_half = [&whole[..whole.len() - 2], b"!\0"].concat();
    for damaged in [&whole[..whole.len() - 1], &whole[..whole.len() - 2], &lone_half] {
        let refused = user.run(&["encode"], damaged);
        refused.fails(2, "UTF-16 is cut short or damaged at character 11");
        assert_eq!(refused.stdout, "");
        let by_line = user.run(&["encode", "--lines"], damaged);
        by_line.fails(2, "line 2: the text's UTF-16 is cut short");
        assert_eq!(user.run(&["decode"], by_line.stdout).ok(), "one \u{fffd}");
    }
    for text in ["one\ntwo\n", "привет\nмир\n"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let unmarked = user.run(&["encode", "--lines"], &utf16(text, order)[2..]);
            unmarked.fails(2, "UTF-16 with no byte-order mark");
            assert_eq!(unmarked.stdout, "");
        }
    }
}

#[test]
fn a_file_that_is_passed_over_is_named_beside_the_one_that_is_used() {
    let relay = Relay::start(&[]);
    let user = User::founding(&relay, "ada");
    let send = |flags: &[&str]| user.start(&relay, &[&["send", "hi"], flags].concat()).finish();
    assert!(!send(&[]).stderr.contains("using"));
    user.run(&["keygen"], "").ok();
    let remark = format!("using keys/room.key, and not {}", user.room_file().display());
    for ended in [send(&[]), user.run(&["encode", "hi"], ""), user.run(&["room", "keep"], "")] {
        assert_eq!(ended.stderr.matches(&remark).count(), 1, "{ended:?}");
    }
    assert!(!send(&["--key", "keys/room.key"]).stderr.contains("using"));

    let homeless = User::without_key().run(&["room", "members"], "");
    assert!(homeless.stderr.contains("room new") && !homeless.stderr.contains("keygen"));
}

#[test]
fn bad_text_is_refused_and_the_other_lines_go_on() {
    let user = User::with_test_key();
    for (text, remedy) in [
        (b"caf\xe9".to_vec(), "UTF-8"),
        (vec![b' '; 1 << 20], "32 KiB"),
        (vec![b'a'; 32 * 1024 + 1], "32 KiB"),
    ] {
        let whole = user.run(&["encode"], &text);
        assert!(
            whole.status == 2 && whole.stdout.is_empty() && whole.stderr.contains(remedy),
            "{whole:?}"
        );

        let by_line =
            user.run(&["encode", "--lines"], [b"first\n", &text[..], b"\nthird"].concat());
        assert!(
            by_line.status == 2 && by_line.stderr.starts_with("error: line 2: "),
            "{}",
            by_line.stderr
        );
        assert_eq!(user.run(&["decode"], by_line.stdout).ok(), "first\nthird\n");
    }
}

#[test]
fn a_bad_frame_line_is_numbered_and_the_others_decode() {
    let user = User::with_test_key();
    let frames = user.run(&["encode", "--lines"], "one\ntwo").ok();
    let (one, two) = frames.split_once('\n').unwrap();
    let decoded = user.run(&["decode"], format!("{one}\n\n{}\n{two}", &one[..100]));
    assert_eq!((decoded.status, &*decoded.stdout), (2, "one\ntwo\n"));
    assert!(
        decoded.stderr.starts_with("error: line 3: it is cut short")
            && decoded.stderr.lines().count() == 1
    );
}

#[test]
fn a_seed_repeats_the_damage() {
    let (user, frames) = (User::with_test_key(), include_str!("../vectors/v1/clean.frames"));
    let damage = |seed| {
        user.run(&["corrupt", "--flip", "0.1", "--erase", "0.1", "--seed", seed], frames).ok()
    };
    assert!(damage("1") == damage("1") && damage("1") != damage("2"));
}

#[test]
fn a_partial_text_is_labelled_and_appears_once_when_it_heals() {
    let user = User::with_test_key();
    let long = include_str!("../vectors/v1/clean.frames").lines().last().unwrap();
    let copy = |seed| user.run(&["corrupt", "--flip", "0.37", "--seed", seed], long).ok();
    let partial = user.run(&["decode"], copy("1"));
    assert!(
        partial.status == 1
            && partial.stdout.starts_with("[unverified] ")
            && partial.stdout.contains('\u{fffd}')
    );

    let between = user.run(&["encode", "in between"], "").ok();
    let healed = user.run(&["decode", "--json"], copy("1") + &between + &copy("2")).json();
    let summary: Vec<_> = healed
        .iter()
        .map(|line| (line["from"].as_str(), line["status"].as_str(), line["copies"].as_u64()))
        .collect();
    assert_eq!(
        summary,
        [(Some("keeper"), Some("verified"), Some(2)), (Some("ada"), Some("verified"), Some(1))]
    );
}

#[test]
fn the_demo_shows_all_four_outcomes() {
    let demo = User::with_test_key().run(&["demo"], "").ok();
    for outcome in [
        "verified by the dynamics, from 1 copy",
        "verified by the search, from 1 copy",
        "partial and unverified",
    ] {
        assert!(demo.contains(outcome), "{demo}");
    }
    assert!(
        demo.lines().any(|line| line.contains("verified by") && line.ends_with(" copies")),
        "{demo}"
    );

    let endings = [
        ["settled in", "verified by the dynamics"],
        ["settled once re-cued", "verified by the dynamics"],
        ["chosen by the search", "verified by the search"],
        ["\u{fffd}", "partial and unverified"],
        ["copies of", "verified by"],
    ];
    let scenes: Vec<&str> = demo.split("\n── ").skip(1).collect();
    assert_eq!(scenes.len(), endings.len());
    for (scene, ending) in scenes.iter().zip(endings) {
        assert_eq!(scene.matches("  result  ").count(), 1, "{scene}");
        assert!(ending.iter().all(|words| scene.contains(words)), "{scene}");
    }
}

#[test]
fn the_demo_never_blames_its_own_key() {
    let hopeless = User::with_test_key().run(&["demo", "--flip", "50%"], "");
    assert!(hopeless.status == 1 && hopeless.stdout.contains("too much noise"), "{hopeless:?}");
    assert!(!hopeless.stdout.contains("another"));
}
