//! Reading recordings: whole, odd, damaged, and not sound at all.

mod joined;

use std::{fs::File, io::Cursor};

use proptest::{prelude::*, sample::Index, test_runner::RngSeed};
use tamlink_audio::{ReadError, Recording};

const FORMATS: [&str; 5] = ["voice.wav", "air.flac", "voice.mp3", "voice.ogg", "voice.m4a"];

fn path(name: &str) -> String {
    format!("{}/../tests/vectors/sound/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn vector(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

fn drain(mut recording: Recording) -> Result<(Vec<f32>, bool), ReadError> {
    let mut samples = Vec::new();
    while let Some(piece) = recording.next_piece()? {
        assert!(piece.samples.len().is_multiple_of(piece.channels));
        samples.extend(piece.samples);
    }
    Ok((samples, recording.is_damaged()))
}

fn read(bytes: Vec<u8>) -> Result<(Vec<f32>, bool), ReadError> {
    drain(Recording::from_stream(Cursor::new(bytes))?)
}

/// A WAV of one channel whose header gives `len` for both of its lengths.
fn wav(codec: u16, bits: u16, len: u32, data: &[u8]) -> Vec<u8> {
    let (len, block) = (len.to_le_bytes(), bits / 8);
    let format = [codec, 1, 8_000, 0, 8_000 * block, 0, block, bits].map(u16::to_le_bytes);
    let parts: [&[u8]; 8] = [
        b"RIFF",
        &len,
        b"WAVEfmt \x10\0\0\0",
        format.as_flattened(),
        b"LIST\x03\0\0\0odd\0",
        b"data",
        &len,
        data,
    ];
    parts.concat()
}

#[test]
fn every_format_reads_alike_from_a_file_and_from_a_pipe() {
    for name in FORMATS {
        let (samples, damaged) = read(vector(name)).unwrap();
        assert!(samples.len() > 38_000 && !damaged, "{name}");
        let file = Recording::from_file(File::open(path(name)).unwrap()).unwrap();
        assert_eq!(drain(file).unwrap().0[..38_000], samples[..38_000], "{name}");
    }
}

#[test]
fn a_wav_is_read_at_any_depth_whatever_length_its_header_gives() {
    let halves: [(u16, u16, &[u8]); 6] = [
        (1, 8, &[0xc0]),
        (1, 16, &[0, 0x40]),
        (1, 24, &[0, 0, 0x40]),
        (1, 32, &[0, 0, 0, 0x40]),
        (3, 32, &0.5_f32.to_le_bytes()),
        (3, 64, &0.5_f64.to_le_bytes()),
    ];
    for (codec, bits, half) in halves {
        for len in [0, 36, 0x7fff_f000, u32::MAX] {
            let (samples, _) = read(wav(codec, bits, len, &half.repeat(5_000))).unwrap();
            assert_eq!(samples, [0.5; 5_000], "{bits} bits, length {len}");
        }
    }
}

#[test]
fn a_hole_becomes_silence_so_that_the_rest_stays_in_time() {
    let (whole, mut bytes) = (read(vector("air.flac")).unwrap().0, vector("air.flac"));
    bytes.drain(20_000..26_000);
    let (samples, damaged) = read(bytes).unwrap();
    assert!(damaged && samples != whole);
    assert_eq!(samples[60_000..], whole[60_000..]);
}

#[test]
fn a_lost_page_of_an_ogg_becomes_silence_in_its_own_place() {
    let (whole, mut bytes) = (read(vector("voice.ogg")).unwrap().0, vector("voice.ogg"));
    bytes[6_000] ^= 1;
    let (samples, damaged) = read(bytes).unwrap();
    assert!(damaged && samples.len() == whole.len());
    // A page lasts a second.
    let changed = samples.iter().zip(&whole).filter(|(ours, theirs)| ours != theirs).count();
    assert!((7_000..9_000).contains(&changed), "{changed}");
}

#[test]
fn what_cannot_be_read_is_named() {
    let mut crowded = wav(1, 16, 0, &[]);
    crowded[22] = 64;
    for (bytes, cause) in [
        (vector("unreadable.opus"), "it is in Opus"),
        (b"#!AMR\n\x3c\x91\x17".to_vec(), "it is in AMR"),
        (wav(0x31, 0, 0, &[]), "it is in GSM"),
        (crowded, "it has 64 channels"),
        (vector("sum.frames"), "it is not WAV"),
        (vector("voice.wav")[..30].to_vec(), "it is cut short"),
        (Vec::new(), "it is empty"),
    ] {
        let error = read(bytes).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    /// Headers and indexes are at the ends, so most changes are made there.
    #[test]
    fn a_damaged_file_gives_a_bounded_sound_or_a_reason(
        name in prop::sample::select(&FORMATS),
        changes in prop::collection::vec((0..3, any::<Index>(), any::<u8>()), 1..12),
        cut in prop::option::weighted(0.3, any::<Index>()),
    ) {
        let mut bytes = vector(name);
        for (part, place, byte) in changes {
            let len = bytes.len();
            bytes[[place.index(100), len - 1 - place.index(900), place.index(len)][part as usize]] = byte;
        }
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        match read(bytes) {
            Ok((samples, _)) => prop_assert!(samples.len() < 20_000_000),
            Err(error) => prop_assert!(!matches!(error, ReadError::Io(_)), "{error}"),
        }
    }

    #[test]
    fn random_bytes_are_not_sound(bytes in prop::collection::vec(any::<u8>(), 0..4_000)) {
        prop_assert!(read(bytes).is_err());
    }
}
