//! What people expect of any command: `-`, `--`, file arguments, and JSON as their tools leave it.

use std::fs;

use harness::{Relay, User};
use serde_json::{Value, json};

use crate::without_times;

#[test]
fn a_lone_dash_is_standard_input_unless_it_follows_two() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    for (words, text) in [
        (&["-"][..], "piped"),
        (&["--", "-"], "-"),
        (&["a", "-", "b"], "a - b"),
        (&["--", "-", "-"], "- -"),
    ] {
        let frames = user.run(&[&["encode"], words].concat(), "piped").ok();
        assert_eq!(user.run(&["decode", "-"], frames).ok(), text);
        user.start(&relay, &[&["send"], words].concat()).finish_with(b"piped").ok();
    }
    let room = user.start(&relay, &["recv"]).finish().ok();
    assert_eq!(without_times(&room), ["ada: piped", "ada: -", "ada: a - b", "ada: - -"]);

    fs::write(user.path("-"), user.run(&["encode", "in a file"], "").ok()).unwrap();
    assert_eq!(user.run(&["decode", "--", "-"], "not this").ok(), "in a file");
}

#[test]
fn a_key_goes_to_standard_output_and_comes_from_standard_input() {
    let user = User::with_test_key();
    let key = user.run(&["keygen", "-"], "").ok();
    assert!(key.contains("TAMLINK-SECRET-KEY-") && !user.path("-").exists());

    fs::write(user.path("frames"), user.run(&["encode", "--key", "-", "hello"], &key).ok())
        .unwrap();
    assert_eq!(user.run(&["decode", "--key", "-", "frames"], &key).ok(), "hello");
    for command in ["encode", "decode"] {
        let both = user.run(&[command, "--key", "-"], &key);
        assert!(
            both.status == 2 && both.stderr.contains("the key took standard input"),
            "{both:?}"
        );
    }

    assert_eq!(user.run(&["keygen", "--", "-"], "").ok(), "");
    assert!(user.path("-").exists());
}

#[test]
fn frames_come_from_files_in_turn_and_a_bad_one_is_named() {
    let user = User::with_test_key();
    let frame = |text| user.run(&["encode", text], "").ok();
    fs::write(user.path("one"), frame("one").trim_end()).unwrap();
    fs::write(user.path("three"), format!("\u{feff}oops\n{}", frame("three"))).unwrap();
    fs::write(user.path("empty"), "").unwrap();

    let files = ["one", "missing", "-", "keys", "empty", "three"];
    let decoded = user.run(&[&["decode"], &files[..]].concat(), frame("two"));
    assert_eq!((decoded.status, &*decoded.stdout), (2, "one\ntwo\nthree\n"));
    for remark in
        ["no file at missing", "cannot read keys", "empty holds no frames", "three: line 1: "]
    {
        assert!(decoded.stderr.contains(remark), "{decoded:?}");
    }
    let passed = user.run(&[&["corrupt"], &files[..]].concat(), frame("two"));
    assert_eq!((passed.status, passed.stdout.lines().count()), (2, 3));
}

#[test]
fn frames_are_read_as_tools_and_editors_leave_them() {
    let user = User::with_test_key();
    let lines = user.run(&["encode", "--lines"], "one\ntwo").ok();
    let frames: Vec<Value> =
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let each = |write: &dyn Fn(&Value) -> String| frames.iter().map(write).collect::<String>();
    let wrap = |line: &str| {
        line.as_bytes().chunks(72).map(String::from_utf8_lossy).collect::<Vec<_>>().join("\r\n")
    };
    let reply = json!({"before": 1, "frames": frames, "cursor": "2-ab", "later": [{}]});

    for (tool, saved) in [
        ("jq .", each(&|frame| format!("{frame:#}\n"))),
        ("jq -s", format!("{:#}", json!(frames))),
        ("jq -sc", json!(frames).to_string()),
        ("jq -j", each(&Value::to_string)),
        ("jq --seq", each(&|frame| format!("\x1e{frame}\n"))),
        ("jq tojson", each(&|frame| format!("{}\n", json!(frame.to_string())))),
        ("jq -C", lines.replace(':', "\x1b[0m\x1b[1;39m:\x1b[0m").replace('{', "\x1b[1;39m{")),
        ("curl", reply.to_string()),
        ("curl | jq", format!("{reply:#}\n{:#}\n", json!({"frames": [], "cursor": "2-ab"}))),
        ("escapes", lines.replace('/', "\\/").replace('+', "\\u002b")),
        ("commas", lines.replace("}\n", ",},\n")),
        ("numbers", lines.replace(r#""v":1"#, r#""v":"1""#).replace(r#","bits""#, r#".0,"bits""#)),
        ("comments", format!("# saved\n```json\n// two frames\n{lines}```\n")),
        ("carriage returns", lines.replace('\n', "\r")),
        ("hard wrapping", lines.lines().map(|line| wrap(line) + "\n").collect()),
        ("UTF-16 with no mark", lines.chars().flat_map(|c| [c, '\0']).collect()),
    ] {
        let decoded = user.run(&["decode"], saved);
        assert_eq!((&*decoded.stdout, &*decoded.stderr), ("one\ntwo\n", ""), "{tool}");
    }
}

#[test]
fn a_key_pasted_with_colour_codes_is_read() {
    let user = User::without_key();
    for (flags, start) in
        [(&[][..], "TAMLINK-SECRET-KEY-V2-1"), (&["--format", "1"], "TAMLINK-SECRET-KEY-1")]
    {
        let key = user.run(&[&["keygen", "-"], flags].concat(), "").ok();
        assert!(key.contains(start));
        let coloured =
            key.replace("SECRET", "\x1b[01;31m\x1b[KSECRET\x1b[m\x1b[K").replace('#', "\x1b[2m#");
        let frame = user.run(&["encode", "--key", "-", "hello"], coloured).ok();
        assert_eq!(User::with_key(key.as_bytes()).run(&["decode"], frame).ok(), "hello");
    }
}

#[test]
fn empty_input_is_remarked_on() {
    let (user, relay) = (User::with_test_key(), Relay::start(&[]));
    for (arguments, input, remark) in [
        (&["send"][..], "", "the input is empty"),
        (&["send"], "\n", "only blanks"),
        (&["send", "--lines"], "\n", "there is no message"),
        (&["encode", ""], "", "the input is empty"),
        (&["corrupt"], "", "holds no frames"),
        (&["decode"], "[]", "holds no frames"),
    ] {
        let done = user.start(&relay, arguments).finish_with(input.as_bytes());
        assert!(done.status == 0 && done.stderr.contains(remark), "{arguments:?}: {done:?}");
    }
}
