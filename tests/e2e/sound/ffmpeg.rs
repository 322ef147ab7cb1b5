//! Recordings that FFmpeg has made, or that are read through it. `.ci/sound` installs it.

use std::{env, fs, process::Command};

use harness::{Finished, Process, User, program};

use super::{assert_fails, live::among, samples};
use crate::proxies::mock::{Mock, page};

/// A user who has said "north" into `a.wav`, and "south" into `b.wav` at another rate.
fn speaker() -> User {
    let user = User::with_test_key();
    user.run(&["say", "-o", "a.wav", "north"], "").ok();
    user.run(&["say", "--rate", "44100", "-o", "b.wav", "south"], "").ok();
    user
}

/// Runs a line of shell in the user's folder, where `ff` is a quiet FFmpeg.
fn shell(user: &User, line: &str) -> Finished {
    let folder = program("tamlink").parent().unwrap().display().to_string();
    let script = format!("ff() {{ ffmpeg -nostdin -v error -y \"$@\"; }}; {line}");
    let mut command = Command::new("sh");
    command.args(["-ec", &script]).current_dir(user.path("")).env_clear();
    Process::spawn(command.env("PATH", format!("{folder}:{}", env::var("PATH").unwrap()))).finish()
}

#[track_caller]
fn assert_heard(user: &User, line: &str, texts: &str) {
    let ended = shell(user, line);
    assert_eq!((ended.status, &*ended.stdout, &*ended.stderr), (0, texts, ""), "{line}");
}

/// Checks that `line` fails with advice, and gives the command in that.
#[track_caller]
fn advice(user: &User, line: &str, status: i32) -> String {
    let ended = shell(user, line);
    assert_fails(&ended, status, &["`ffmpeg "]);
    ended.stderr.split('`').nth(1).unwrap().replace("ffmpeg", "ffmpeg -v error")
}

#[test]
#[ignore = "needs FFmpeg"]
fn voice_notes_are_read_from_files_and_pipes_and_when_joined() {
    let user = speaker();
    for (name, options) in [
        ("note.opus", "-b:a 32k"),
        ("recording.webm", "-live 1"),
        ("index-last.mp4", "-c:a libopus"),
        ("memo.caf", "-c:a alac"),
    ] {
        shell(&user, &format!("ff -i a.wav {options} {name}; ff -i b.wav {options} 2{name}")).ok();
        assert_heard(&user, &format!("tamlink listen {name}"), "north");
        assert_heard(&user, &format!("cat {name} 2{name} | tamlink listen"), "north\nsouth\n");
    }
    assert_heard(&user, "tamlink demodulate note.opus | tamlink decode", "north");
    let cut = shell(&user, "head -c -3000 note.opus > cut; tamlink listen cut");
    assert!(cut.stdout == "north" && cut.stderr.contains("cut is damaged"), "{cut:?}");
}

#[test]
fn what_version_8_says_of_an_intact_webm_is_no_damage() {
    let user = User::with_test_key();
    user.run(&["say", "--rate", "16000", "-o", "a.wav", "north"], "").ok();
    let sound = samples(&fs::read(user.path("a.wav")).unwrap());
    let header = [u32::from_be_bytes(*b".snd"), 24, u32::MAX, 6, 16_000, 1].map(u32::to_be_bytes);
    let sound = sound.iter().map(|sample| (f32::from(*sample) / 32_768.0).to_be_bytes());
    fs::write(user.path("a.au"), header.into_iter().chain(sound).flatten().collect::<Vec<_>>())
        .unwrap();
    // As FFmpeg 8.0.1 logs a damaged packet, and the end of any such file.
    let version_8 = r#"
        parser='[opus @ 0x1] [error] Error parsing Opus packet header.'
        decoder='[opus @ 0x2] [error] Error parsing the packet header.'
        case "$*" in *+noparse*) bad=$decoder end= ;; *) bad=$parser end=$parser ;; esac
        if grep -qa spoilt; then echo "$bad" >&2; fi
        cat a.au; echo "$end" >&2"#;
    for (packets, is_damaged) in [("whole", false), ("spoilt", true)] {
        fs::write(
            user.path("a.webm"),
            [b"\x1a\x45\xdf\xa3\x9f\x42\x86\x81", packets.as_bytes()].concat(),
        )
        .unwrap();
        let listen = &mut among(&user, &[("ffmpeg", version_8)], &["listen", "a.webm"]);
        let heard = Process::spawn(listen).finish();
        assert_eq!(heard.stderr.contains("damaged"), is_damaged, "{heard:?}");
        assert_eq!(heard.ok(), "north");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn one_spoilt_packet_in_a_webm_is_damage() {
    let user = speaker();
    shell(&user, "ff -i a.wav -c:a libopus a.webm").ok();
    assert_heard(&user, "tamlink listen a.webm", "north");
    let mut webm = fs::read(user.path("a.webm")).unwrap();
    let is_block = |it: &[u8]| matches!(it, [0xa3, 0x40 | 0x41, _, 0x81, _, _, 0x80]);
    let packet = webm.windows(7).rposition(is_block).unwrap() + 7;
    // A packet that says it holds no frames.
    (webm[packet], webm[packet + 1]) = (webm[packet] | 3, 0);
    fs::write(user.path("a.webm"), webm).unwrap();
    let heard = shell(&user, "tamlink listen a.webm");
    assert!(heard.stdout == "north" && heard.stderr.contains("a.webm is damaged"), "{heard:?}");
}

#[test]
#[ignore = "needs FFmpeg"]
fn no_length_that_is_guessed_or_stale_cuts_a_recording_short() {
    let user = speaker();
    let two =
        "ff -i a.wav -i b.wav -filter_complex '[0]apad=pad_dur=10[a];[a][1]concat=v=0:a=1' two.wav";
    let line = format!("{two}; ff -i two.wav -q:a 4 -f mp3 - > two.mp3; tamlink listen two.mp3");
    assert_heard(&user, &line, "north\nsouth\n");
    for options in
        ["-f mp3", "-f mp3 -id3v2_version 0 -write_xing 0", "-f adts", "-f aiff", "-f flac"]
    {
        let join = format!("ff -i a.wav {options} a; ff -i b.wav {options} - | cat a - > ab");
        assert_heard(&user, &format!("{join}; tamlink listen ab"), "north\nsouth\n");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn a_rare_format_is_heard_alone_and_after_another() {
    let user = speaker();
    shell(&user, "ff -i a.wav a.webm a.caf a.opus").ok();
    for format in "wv tta ac3 eac3 mp2 ts mpg vob aac voc nut sox ircam rm".split(' ') {
        let name = format!("b.{format}");
        assert_heard(&user, &format!("ff -i b.wav {name}; tamlink listen {name}"), "south");
        for first in ["a.wav", "a.webm", "a.caf", "a.opus"] {
            assert_heard(&user, &format!("cat {first} {name} | tamlink listen"), "north\nsouth\n");
        }
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn the_frames_in_a_container_are_not_taken_for_another_file() {
    let user = speaker();
    for codec in ["mp3", "mp2", "ac3"] {
        for container in ["wav", "mka", "caf", "avi", "ts", "asf", "nut"] {
            let line =
                format!("ff -i a.wav -c:a {codec} c.{container}; tamlink listen c.{container}");
            assert_heard(&user, &line, "north");
        }
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn a_telephones_gsm_is_read_bare_and_in_a_wav() {
    let user = User::with_test_key();
    user.run(&["say", "--band", "voice", "--rate", "8000", "-o", "v.wav", "north"], "").ok();
    // One of the two lengths is an odd number of bytes, which a WAV pads.
    for options in ["-f gsm", "-t 3.6 -c:a gsm_ms -f wav", "-t 3.64 -c:a gsm_ms -f wav"] {
        assert_heard(&user, &format!("ff -i v.wav {options} memo; tamlink listen memo"), "north");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn uneven_times_are_no_damage() {
    let user = speaker();
    for name in ["a.ogg", "a.opus", "a.m4a"] {
        let even = shell(&user, &format!("ff -i a.wav {name}; tamlink demodulate {name}")).ok();
        let jitter = r"-bsf:a 'setts=ts=TS+mod(N*7919\,97)'";
        let line = format!(
            "ff -i {name} -c copy {jitter} uneven-{name}; tamlink demodulate uneven-{name}"
        );
        let uneven = shell(&user, &line);
        assert_eq!(uneven.stderr, "", "{name}");
        assert!(uneven.stdout == even, "{name}");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn pcm_in_a_mov_is_read_in_either_byte_order_with_no_ffmpeg() {
    let user = speaker();
    for codec in ["s24be", "s24le", "s32be", "f32be", "f64be", "f32le"] {
        shell(&user, &format!("ff -i a.wav -ar 16000 -c:a pcm_{codec} a.mov")).ok();
        assert_heard(&user, "PATH=${PATH%%:*} tamlink listen a.mov", "north");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn every_track_and_channel_is_heard_or_else_reported() {
    let user = speaker();
    for name in ["two.m4a", "two.webm", "two.ogg"] {
        let line = format!("ff -i a.wav -i b.wav -map 0 -map 1 {name}; tamlink listen {name}");
        assert_heard(&user, &line, "north\nsouth\n");
    }
    for codec in ["libvorbis", "libopus", "libspeex -ar:1 32000"] {
        let make = format!("ff -i a.wav -i b.wav -map 0 -map 1 -c:1 {codec} mixed.ogg");
        assert_heard(&user, &format!("{make}; tamlink listen mixed.ogg"), "north\nsouth\n");
    }
    let piped = shell(&user, "cat two.ogg | tamlink listen");
    assert_fails(&piped, 2, &["track 2 went unheard", "save it to a file"]);
    assert_eq!(piped.stdout, "north\n");
    for options in ["-ar 16000 -af 'pan=hexadecagonal|c11=c0'", "-ar 768000"] {
        assert_heard(&user, &format!("ff -i a.wav {options} -f wav - | tamlink listen"), "north\n");
    }
    let film =
        shell(&user, "ff -f lavfi -i color=d=0.1 -c:v ffv1 film.mkv; tamlink listen film.mkv");
    assert_fails(&film, 2, &["no sound track"]);
}

#[test]
#[ignore = "needs FFmpeg"]
fn a_name_is_never_an_option_or_a_protocol_and_no_playlist_is_followed() {
    let (user, server) = (speaker(), Mock::start(|_| page(404, &[])));
    shell(&user, "ff -i a.wav -c:a libopus a.mp4; ff -i a.wav a.ts").ok();
    for name in ["-version", "concat:b.wav", "pipe:0"] {
        fs::copy(user.path("a.mp4"), user.path(name)).unwrap();
        assert_eq!(user.run(&["listen", "--", name], "").ok(), "north", "{name}");
    }
    for target in [user.path("a.ts").display().to_string(), server.url() + "/a.ts", "a.ts".into()] {
        for list in [
            format!("#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\n{target}\n#EXT-X-ENDLIST\n"),
            format!("ffconcat version 1.0\nfile '{target}'\n"),
        ] {
            fs::write(user.path("list.m3u8"), &list).unwrap();
            for ended in [user.run(&["listen", "list.m3u8"], ""), user.run(&["listen"], &list)] {
                assert_fails(&ended, 2, &["no format of sound"]);
            }
        }
    }
    assert!(server.requests().is_empty());
}

#[test]
#[ignore = "needs FFmpeg"]
fn the_advice_for_raw_samples_and_for_a_wrong_rate_works() {
    let user = speaker();
    shell(
        &user,
        "ff -i a.wav -f s16le \"file:-ada's:raw\"; ff -i b.wav -af asetrate=48000 fast.wav",
    )
    .ok();
    for (name, status, text) in [("\"-ada's:raw\"", 2, "north\n"), ("fast.wav", 1, "south\n")] {
        let named = advice(&user, &format!("tamlink listen -- {name}"), status);
        assert_heard(&user, &format!("{named} | tamlink listen"), text);
        let piped = advice(&user, &format!("cat -- {name} | tamlink listen"), status);
        assert_heard(&user, &format!("cat -- {name} | {piped} | tamlink listen"), text);
    }
    let line = "ff -i fast.wav -c:a alac fast.m4a; cat fast.m4a | tamlink listen";
    assert_fails(&shell(&user, line), 1, &["M4A must be a file, named after -i"]);
    let named = advice(&user, line, 1).replace("-i -", "-i fast.m4a");
    assert_heard(&user, &format!("{named} | tamlink listen"), "south\n");
}

#[test]
#[ignore = "needs FFmpeg"]
fn a_shift_in_pitch_is_heard_up_to_the_stated_limit_and_named_past_it() {
    let user = User::with_test_key();
    user.run(&["say", "--band", "voice", "--rate", "8000", "-o", "v.wav", "north"], "").ok();
    let shifted = |hertz| format!("ff -i v.wav -af afreqshift={hertz} -f wav - | tamlink listen");
    assert_heard(&user, &shifted(3), "north\n");
    assert_fails(&shell(&user, &shifted(5)), 1, &["3 Hz", "mistuned radio"]);
}
