//! Key files as editors save them and people mistype them.

use rand_core::SeedableRng;
use tamlink_core::{Format, Key, KeyError};

/// The fingerprint, the file and its key line.
fn sample() -> (String, String, String) {
    let key = Key::generate(&mut rand_chacha::ChaCha20Rng::seed_from_u64(1));
    let file = String::from_utf8(key.to_file_contents().as_ref().to_vec()).unwrap();
    let line = file.lines().last().unwrap().to_owned();
    (key.fingerprint(), file, line)
}

#[test]
fn every_way_of_saving_gives_the_same_key() {
    let (fingerprint, file, line) = sample();
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let saved: [Vec<u8>; 11] = [
        file.clone().into(),
        file.replace('\n', "\r\n").into(),
        file.replace('\n', "\r").into(),
        format!("\u{feff}{file}").into(),
        utf16(&format!("\u{feff}# 上\r\n{file}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{file}"), u16::to_be_bytes),
        utf16(&file, u16::to_le_bytes),
        file.to_lowercase().into(),
        format!("\n \t{line}\u{a0} # ours\n\n").into(),
        line.replacen("AMLINK", "amlink", 1).into(),
        [b"# caf\xe9\n", line.as_bytes()].concat(),
    ];
    for (index, contents) in saved.iter().enumerate() {
        assert_eq!(
            Key::from_file_contents(contents).map(|key| key.fingerprint()),
            Ok(fingerprint.clone()),
            "{index}"
        );
    }
}

#[test]
fn every_typo_is_refused_without_quoting_the_key() {
    let (_, _, line) = sample();
    for place in 0..line.len() {
        for typo in ["", "Q", "QQ", "B", "é"] {
            let typed = format!("{}{typo}{}", &line[..place], &line[place + 1..]);
            if typed != line {
                let error = Key::from_file_contents(format!("# a key\n{typed}").as_bytes())
                    .unwrap_err()
                    .to_string();
                assert!(
                    error.contains("line 2") && !error.to_uppercase().contains(&line[25..35]),
                    "{error}"
                );
            }
        }
    }
}

#[test]
fn a_file_must_hold_exactly_one_key() {
    let (_, file, _) = sample();
    assert_eq!(Key::from_file_contents(b"# nothing\n").unwrap_err(), KeyError::Missing);
    assert_eq!(
        Key::from_file_contents(file.repeat(2).as_bytes()).unwrap_err(),
        KeyError::Extra { line: 6 }
    );
}

#[test]
fn colour_codes_are_passed_over() {
    let (fingerprint, file, line) = sample();
    let (prefix, rest) = line.split_at(18);
    for pasted in [
        format!("\x1b[01;31m\x1b[K{prefix}\x1b[m\x1b[K{rest}"),
        file.lines().map(|line| format!("\x1b[38;5;242m{line}\x1b(B\x1b[m\n")).collect(),
        format!("\x1b[200~{line}\x1b[201~"),
        format!("^[[32m{line}^[[0m"),
        format!("[1m{line}[0m"),
    ] {
        assert_eq!(Key::from_file_contents(pasted.as_bytes()).unwrap().fingerprint(), fingerprint);
    }
}

#[test]
fn a_key_keeps_its_format_and_a_later_one_says_to_upgrade() {
    let key = Key::generate_in(Format::V2, &mut rand_chacha::ChaCha20Rng::seed_from_u64(1));
    let file = String::from_utf8(key.to_file_contents().as_ref().to_vec()).unwrap();
    let read = Key::from_file_contents(file.as_bytes()).unwrap();
    assert_eq!((read.format(), read.fingerprint()), (Format::V2, key.fingerprint()));
    assert_ne!(key.fingerprint(), sample().0, "the same bytes must give other subkeys");

    let error = |prefix: &str| {
        Key::from_file_contents(file.replace("KEY-V2-", prefix).as_bytes()).unwrap_err()
    };
    assert_eq!(error("KEY-"), KeyError::Checksum { line: 3 });
    for later in ["KEY-V3-", "KEY-V12-"] {
        assert!(error(later).to_string().contains("upgrade tamlink"));
    }
}
