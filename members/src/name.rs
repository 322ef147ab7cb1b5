//! Which names a member may have, and which count as the same.

use icu_properties::{
    CodePointSetData,
    props::{BidiControl, DefaultIgnorableCodePoint},
};
use tamlink_core::Message;

use crate::error::Refusal;

/// Refuses a name that could drive a terminal, or make a line pass for an event or another's text.
pub fn check_name(name: &str) -> Result<(), Refusal> {
    let is_active = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}' | '\u{2029}')
            || CodePointSetData::new::<BidiControl>().contains(c)
    };
    let has = |mark: &str, c: char| same(mark, c.encode_utf8(&mut [0; 4]));
    let visible = visible(name);
    let is_fit = name.len() <= Message::MAX_NAME
        && name.trim() == name
        && !name.contains(|c| is_active(c) || has(":", c))
        && visible.chars().next().is_some_and(|first| !has("*", first));
    is_fit.then_some(()).ok_or(Refusal::BadName)
}

/// Unicode's compatibility caseless match, on what shows of the two.
pub(crate) fn same(one: &str, other: &str) -> bool {
    caseless::compatibility_caseless_match_str(&visible(one), &visible(other))
}

fn visible(name: &str) -> String {
    let ignorable = CodePointSetData::new::<DefaultIgnorableCodePoint>();
    let shown = name.replace(|c| ignorable.contains(c), "");
    shown.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_read_alike_are_one() {
        for (one, other) in [
            ("Ada", "aDA"),
            ("Zo\u{eb}", "ZOE\u{308}"),
            ("Straße", "STRASSE"),
            ("ｂｏｂ", "bob"),
            ("b\u{200b}ob\u{fe0f}", "bob"),
            ("a  b", "a\u{a0}b"),
        ] {
            assert!(same(one, other), "{one} {other}");
        }
        assert!(!same("ada", "adam") && !same("zoe", "zo\u{eb}"));
    }

    #[test]
    fn a_name_shows_and_does_nothing_else() {
        for name in ["ada", "李雷", "Mary Ann", "👩‍🔬", "a*"] {
            assert_eq!(check_name(name), Ok(()), "{name}");
        }
        let long = "a".repeat(65);
        for name in
            ["", " a", "\u{200b}", "a\n", "\x1b[2J", "a\u{202e}", "a: b", "a：", "* a", &long]
        {
            assert_eq!(check_name(name), Err(Refusal::BadName), "{name:?}");
        }
    }
}
