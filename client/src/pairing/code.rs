//! A code such as `482913-canyon-velvet-orbit`, and reading one as people type it.

mod words;

use std::{fmt, str::FromStr};

use bip39::Language;
use rand_core::CryptoRng;

use crate::{failure::Failure, secrecy};

const DIGITS: usize = 6;
/// No two words of the list start with the same four letters.
const ENOUGH_LETTERS: usize = 4;

#[derive(Clone)]
pub(crate) struct Code {
    /// Public: they name the meeting room.
    pub(super) digits: String,
    /// Secret: they are the password.
    words: [&'static str; 3],
}

impl Code {
    pub(super) fn random(rng: &mut impl CryptoRng) -> Self {
        let words = [(); 3].map(|()| words::draw(rng));
        Self { digits: format!("{:0DIGITS$}", rng.next_u64() % 10_u64.pow(DIGITS as u32)), words }
    }

    pub(super) fn password(&self) -> String {
        self.words.join("-")
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.digits, self.password())
    }
}

impl FromStr for Code {
    type Err = Failure;

    fn from_str(typed: &str) -> Result<Self, Failure> {
        if secrecy::holds_a_key(typed) {
            return Err(Failure::Input(secrecy::KEY_FOR_PATH.to_owned()));
        }
        let typed = anstream::adapter::strip_str(typed).to_string().to_lowercase();
        let (number, letters) =
            typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
        let digits: String = number.chars().filter(char::is_ascii_digit).collect();
        let words: Vec<&str> =
            letters.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let (DIGITS, &[first, second, third]) = (digits.len(), &words[..]) else {
            return Err(Failure::Input(format!(
                "a code is six digits and then three words, like 482913-canyon-velvet-orbit, \
                 but this has {} and {}; ask for it again",
                digits.len(),
                words.len()
            )));
        };
        Ok(Self { digits, words: [word(first)?, word(second)?, word(third)?] })
    }
}

fn word(typed: &str) -> Result<&'static str, Failure> {
    let list = Language::English.word_list().iter().copied();
    let is_it =
        |word: &&str| *word == typed || typed.len() >= ENOUGH_LETTERS && word.starts_with(typed);
    list.clone().find(is_it).ok_or_else(|| {
        let typed: String = typed.chars().take(24).collect();
        let distance = |word: &&str| {
            // Four letters may be the start of a longer word. Among equals, prefer a like start.
            let start =
                if typed.len() == ENOUGH_LETTERS { word.get(..ENOUGH_LETTERS) } else { None };
            let edits = strsim::damerau_levenshtein(&typed, start.unwrap_or(word));
            edits as f64 - strsim::jaro_winkler(&typed, word)
        };
        let nearest = list.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default();
        Failure::Input(format!(
            "'{typed}' is not a code word, and the nearest is '{nearest}'; \
             check the code and try again, as nothing has been sent"
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(typed: &str) -> String {
        typed.parse::<Code>().map_or_else(|failure| failure.to_string(), |code| code.to_string())
    }

    #[test]
    fn a_code_is_read_as_people_type_it() {
        for typed in [
            "082913-canyon-velvet-orbit",
            " 082 913 Canyon  VELVET\torbit.\r\n",
            "\u{feff}“082913–cany–velv–orbi”\u{a0}",
            "082913canyo - velvet - orbit",
            "\x1b[1;32m082913-canyon-velvet-orbit\x1b[0m",
        ] {
            assert_eq!(read(typed), "082913-canyon-velvet-orbit", "{typed:?}");
        }
    }

    #[test]
    fn every_word_is_known_whole_and_by_four_letters() {
        for listed in Language::English.word_list() {
            for typed in [listed, listed.get(..4).unwrap_or(listed)] {
                assert_eq!(word(typed).unwrap(), *listed);
            }
        }
    }

    #[test]
    fn a_word_that_is_not_listed_is_named_with_the_nearest() {
        for (typed, nearest) in [
            ("velvit", "velvet"),
            ("cnayon", "canyon"),
            ("orbits", "orbit"),
            ("vlev", "velvet"),
            ("vélvet", "velvet"),
        ] {
            let error = read(&format!("482913 act {typed} zoo"));
            assert!(
                error.starts_with(&format!(
                    "'{typed}' is not a code word, and the nearest is '{nearest}'"
                )),
                "{error}"
            );
        }
    }

    #[test]
    fn another_shape_is_refused_without_being_quoted() {
        for typed in [
            "",
            "48291-act-act-act",
            "482913-act-act",
            "482913-act-act-act-act",
            "https://me:act@host",
        ] {
            let error = read(typed);
            assert!(error.starts_with("a code is six digits") && !error.contains("act"), "{error}");
        }
    }
}
