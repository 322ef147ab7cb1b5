//! `say`, `listen`, `modulate` and `demodulate`.

#[cfg(unix)]
mod chat;
#[cfg(unix)]
mod ffmpeg;
#[cfg(unix)]
mod live;
mod quick;

use std::fs;

use harness::{Finished, Process, User};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

const HEADER: usize = 44;

fn vector(name: &str) -> String {
    format!("{}/vectors/sound/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn samples(wav: &[u8]) -> Vec<i16> {
    wav[HEADER..].as_chunks().0.iter().map(|bytes| i16::from_le_bytes(*bytes)).collect()
}

/// A 16 kHz WAV with white noise whose power in 2,500 Hz is `snr` decibels below the signal's.
fn buried(wav: &[u8], snr: f64) -> Vec<u8> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let deviation = 0.15 * 32_768.0 * 3.2_f64.sqrt() * 10_f64.powf(-snr / 20.0);
    let noisy = samples(wav).into_iter().flat_map(|sample| {
        let gaussian =
            (0..12).map(|_| f64::from(rng.next_u32()) / f64::from(u32::MAX)).sum::<f64>() - 6.0;
        (((f64::from(sample) + deviation * gaussian) / 16.0) as i16).to_le_bytes()
    });
    wav[..HEADER].iter().copied().chain(noisy).collect()
}

#[track_caller]
fn assert_fails(finished: &Finished, status: i32, phrases: &[&str]) {
    assert_eq!(finished.status, status, "{finished:?}");
    assert!(phrases.iter().all(|phrase| finished.stderr.contains(phrase)), "{finished:?}");
}

#[test]
fn twelve_tokens_take_under_seven_seconds_and_are_heard_in_both_formats() {
    let text = "one two three four five six seven eight nine ten eleven twelve";
    let fresh = User::without_key();
    fresh.run(&["keygen"], "").ok();
    for user in [fresh, User::with_test_key()] {
        let said = user.run(&["say", "-o", "m.wav", text], "");
        assert!(said.stderr.contains(" s of sound in the air band"), "{said:?}");
        assert!(samples(&fs::read(user.path("m.wav")).unwrap()).len() <= 7 * 48_000);
        assert_eq!(user.run(&["listen", "m.wav"], "").ok(), text);
    }
}

#[test]
fn the_vectors_are_what_modulate_gives_and_are_still_heard() {
    let (user, frames) = (User::without_key(), vector("sum.frames"));
    user.run(&["modulate", "--band", "voice", "--rate", "8000", "-o", "new.wav", &frames], "").ok();
    let [new, old] =
        [user.path("new.wav"), vector("voice.wav").into()].map(|path| fs::read(path).unwrap());
    assert_eq!((&new[..HEADER], new.len()), (&old[..HEADER], old.len()));
    assert!(samples(&new).iter().zip(samples(&old)).all(|(new, old)| new.abs_diff(old) <= 1));

    let sent: serde_json::Value = serde_json::from_slice(&fs::read(frames).unwrap()).unwrap();
    let heard = user.run(&["demodulate", &vector("voice.wav"), &vector("air.flac")], "").json();
    assert_eq!(heard.len(), 2);
    assert!(
        heard.iter().all(|frame| frame["bits"] == sent["bits"] && frame["id"] == heard[0]["id"])
    );
}

#[test]
fn recordings_are_read_by_their_content_from_files_and_pipes() {
    let user = User::with_test_key();
    for name in ["voice.mp3", "voice.ogg", "voice.m4a"] {
        fs::copy(vector(name), user.path("misnamed.wav")).unwrap();
        assert_eq!(user.run(&["listen", "misnamed.wav"], "").ok(), "sum", "{name}");
    }
    assert_eq!(user.run(&["listen", "-"], fs::read(vector("voice.m4a")).unwrap()).ok(), "sum\n");
    let cut_short = &fs::read(vector("air.flac")).unwrap()[..25_000];
    assert_eq!(user.run(&["listen", "-"], cut_short).ok(), "sum\n");
}

#[test]
fn joined_recordings_are_all_heard_whatever_their_rates() {
    let user = User::with_test_key();
    user.run(&["say", "-o", "a.wav", "north"], "").ok();
    user.run(&["say", "--rate", "44100", "-o", "b.wav", "south"], "").ok();
    let joined = ["a.wav", "b.wav"].map(|name| fs::read(user.path(name)).unwrap()).concat();
    assert_eq!(user.run(&["listen"], &joined).ok(), "north\nsouth\n");
    assert_eq!(user.run(&["demodulate"], &joined).json().len(), 2);
}

#[cfg(unix)]
#[test]
fn a_temporary_file_that_cannot_be_written_is_named_as_the_cause() {
    let (user, m4a) = (User::with_test_key(), fs::read(vector("voice.m4a")).unwrap());
    let listen = |folder| {
        Process::spawn(user.command(&["listen"]).env("TMPDIR", user.path(folder))).finish_with(&m4a)
    };
    assert_fails(&listen("absent"), 2, &["temporary file", "set TMPDIR"]);
    assert_eq!(listen("").ok(), "sum\n");
}

#[test]
fn only_a_quiet_recording_is_to_be_played_louder() {
    let (user, mut wav) = (User::with_test_key(), fs::read(vector("voice.wav")).unwrap());
    wav[24..28].copy_from_slice(&11_025_u32.to_le_bytes());
    let loud = user.run(&["listen"], &wav);
    assert_fails(&loud, 1, &["wrong sampling rate", "0.1%", "mistuned radio", "3 Hz"]);
    assert!(!loud.stderr.contains("louder"), "{loud:?}");
    for (divisor, cause) in [(200, "play it louder"), (i16::MAX, "it is silent")] {
        let quiet = samples(&wav).into_iter().flat_map(|sample| (sample / divisor).to_le_bytes());
        let quiet: Vec<u8> = wav[..HEADER].iter().copied().chain(quiet).collect();
        assert_fails(&user.run(&["listen"], quiet), 1, &[cause]);
    }
}

#[test]
fn faint_copies_add_up_to_their_own_messages() {
    let user = User::with_test_key();
    let copies = |(seed, text): (&str, &str)| {
        let mut encode = user.command(&["encode", "--copies", "6", text]);
        encode.env("TAMLINK_TEST_SEED", seed).output().unwrap().stdout
    };
    let frames = [("1", "north"), ("2", "south")].map(copies).concat();
    user.run(&["modulate", "--rate", "16000", "-o", "m.wav"], frames).ok();
    fs::write(user.path("m.wav"), buried(&fs::read(user.path("m.wav")).unwrap(), -12.0)).unwrap();

    assert_eq!(user.run(&["listen", "m.wav"], "").ok(), "north\nsouth\n");
    let heard = user.run(&["demodulate", "m.wav"], "").ok();
    assert_eq!(user.run(&["decode"], &heard).ok(), "north\nsouth\n");
    assert_eq!(user.run(&["decode"], heard.lines().next().unwrap()).status, 1, "one is too few");
}

#[test]
fn say_takes_lines_and_copies_and_writes_to_a_pipe() {
    let user = User::with_test_key();
    fs::write(user.path("notes"), "first\n\nsecond\n").unwrap();
    let mut say =
        user.command(&["say", "--lines", "--copies", "2", "--band", "voice", "-o", "-", "-"]);
    let wav = say.stdin(fs::File::open(user.path("notes")).unwrap()).output().unwrap().stdout;
    assert_eq!(wav[40..HEADER], ((wav.len() - HEADER) as u32).to_le_bytes());
    fs::write(user.path("-"), wav).unwrap();
    let heard = user.run(&["listen", "--json", "--", "-"], "").json();
    let heard: Vec<_> =
        heard.iter().map(|line| format!("{} {}", line["text"], line["copies"])).collect();
    assert_eq!(heard, ["\"first\" 2", "\"second\" 2"]);
}

#[test]
fn a_bad_recording_is_named_with_its_remedy_and_the_rest_are_read() {
    let user = User::with_test_key();
    let mut wav = fs::read(vector("voice.wav")).unwrap();
    fs::write(user.path("silent.wav"), [&wav[..HEADER], &[0; 9_000]].concat()).unwrap();
    wav[24..28].copy_from_slice(&4_000_u32.to_le_bytes());
    fs::write(user.path("slow.wav"), wav).unwrap();
    fs::write(user.path("ada's letter"), "Dear Ada").unwrap();
    fs::copy(vector("unreadable.opus"), user.path("memo")).unwrap();

    for command in ["listen", "demodulate"] {
        let fails = |name, status, phrases| {
            // With no FFmpeg.
            let ended =
                Process::spawn(user.command(&[command, name]).env("PATH", user.path(""))).finish();
            assert_fails(&ended, status, phrases);
        };
        fails("silent.wav", 1, &["no frame was heard in silent.wav"]);
        fails("slow.wav", 2, &["slow.wav", "4000 Hz", "from 8000", "install FFmpeg"]);
        fails(
            "ada's letter",
            2,
            &["it is not WAV", "install FFmpeg", r"-i 'file:ada'\''s letter'"],
        );
        fails("memo", 2, &["memo", "Opus", "install FFmpeg"]);
        fails("absent.wav", 2, &["no file at absent.wav"]);
        fails("-", 2, &["standard input is empty"]);
    }
    let mixed = user.run(&["listen", "ada's letter", &vector("voice.wav")], "");
    assert_eq!((mixed.status, &*mixed.stdout), (2, "sum"));
}

#[test]
fn what_cannot_be_played_is_refused_and_leaves_the_output_alone() {
    let user = User::with_test_key();
    fs::write(user.path("m.wav"), "kept").unwrap();
    let fails = |arguments: &[&str], input: &str, phrases| {
        assert_fails(&user.run(&[arguments, &["-o", "m.wav"]].concat(), input), 2, phrases);
    };
    fails(&["say"], &"word ".repeat(500), &["too long for sound", "240 tokens"]);
    fails(&["say", "--rate", "8000", "hi"], "", &["16000 Hz", "--band voice"]);
    fails(&["modulate", "--rate", "999999"], "", &["384000"]);
    fails(&["modulate"], r#"{"v":1,"id":"x","len":8,"bits":"AA=="}"#, &["8 symbols"]);
    assert_eq!(fs::read(user.path("m.wav")).unwrap(), b"kept");
    assert_fails(&user.run(&["say", "-o", "no/m.wav", "hi"], ""), 2, &["cannot write no/m.wav"]);
}
