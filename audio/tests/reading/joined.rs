//! Files that were joined end to end.

use std::io::{self, Cursor, Read, Write};

use tamlink_audio::Recording;

use super::{FORMATS, drain, read, vector, wav};

/// Gives its bytes a few at a time, as a slow pipe does.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(7).read(buffer)
    }
}

#[test]
fn any_two_files_joined_give_the_sound_of_both() {
    let sounds = FORMATS.map(|name| (name, vector(name), read(vector(name)).unwrap().0));
    for (first, first_bytes, first_sound) in &sounds {
        for (second, second_bytes, second_sound) in &sounds {
            let bytes = [&first_bytes[..], second_bytes].concat();
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&bytes).unwrap();
            let whole = ([&first_sound[..], second_sound].concat(), false);
            for recording in
                [Recording::from_file(file), Recording::from_stream(Trickle(Cursor::new(bytes)))]
            {
                assert!(drain(recording.unwrap()).unwrap() == whole, "{first} and {second}");
            }
        }
    }
}

#[test]
fn an_mp3_with_no_tag_is_found_after_any_file() {
    let tagged = vector("voice.mp3");
    let bare = &tagged[tagged.iter().position(|&byte| byte == 0xff).unwrap()..];
    let sound = read(bare.to_vec()).unwrap().0;
    for name in FORMATS {
        let (samples, damaged) = read([&vector(name), bare].concat()).unwrap();
        assert!(samples.ends_with(&sound[5_000..]) && samples.len() > 76_000 && !damaged, "{name}");
    }
}

#[test]
fn tags_and_tones_do_not_end_a_wav() {
    // The second sample and the third are an MP3's header, and recur at its frame's length.
    let tone = [&[0, 0, 0xff, 0xfb, 0x14, 0xc0][..], &[1; 90]].concat().repeat(200);
    let data = [&tone[..], b"id3 \x0a\0\0\0ID3\x03\0\0\0\0\0\0iXML", &[b' '; 4_000]].concat();
    let (samples, damaged) = read(wav(1, 16, 0, &data)).unwrap();
    assert_eq!((samples.len(), damaged), (data.len() / 2, false));
}

#[test]
fn the_padding_and_tags_after_a_wav_are_no_samples() {
    let tags = b"LIST\x03\0\0\0odd\0id3 \x0a\0\0\0ID3\x03\0\0\0\0\0\0";
    for (len, padding) in [(5_000, &[][..]), (5_001, &[0])] {
        for tail in [&[][..], &tags[..12], tags] {
            let file = wav(1, 8, len, &[&vec![0xc0; len as usize], padding, tail].concat());
            let (samples, damaged) = read(file.repeat(2)).unwrap();
            assert!(samples == vec![0.5; 2 * len as usize] && !damaged, "{len} and {tail:?}");
        }
    }
}

#[test]
fn bytes_that_give_no_sound_are_reported_and_the_rest_are_read() {
    let (sound, junk) = (read(vector("voice.wav")).unwrap().0, b"Dear Ada, ".repeat(500));
    for name in &FORMATS[1..] {
        let (samples, damaged) =
            read([vector(name), junk.clone(), vector("voice.wav")].concat()).unwrap();
        assert!(damaged && samples.ends_with(&sound) && samples.len() > 70_000, "{name}");
    }

    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&[vector("unreadable.opus"), vector("voice.wav")].concat()).unwrap();
    let (mut recording, mut heard) = (Recording::from_file(file).unwrap(), 0);
    let error = loop {
        match recording.next_piece() {
            Ok(piece) => heard += piece.expect("the Opus was not reported").samples.len(),
            Err(error) => break error.to_string(),
        }
    };
    assert_eq!(heard, sound.len());
    assert!(error.starts_with("bytes 0 to 252 went unheard, as it is in Opus"), "{error}");
}
