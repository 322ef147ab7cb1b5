//! Which names a member may have, and which count as the same.

use icu_properties::{
    CodePointSetData,
    props::{BidiControl, DefaultIgnorableCodePoint},
};
use tamlink_core::Message;
use unicode_security::skeleton;

use crate::error::Refusal;

/// They draw nothing, although Unicode calls them neither blanks nor ignorable.
const UNSEEN: [char; 6] =
    ['\u{2800}', '\u{fffc}', '\u{13441}', '\u{13442}', '\u{16fe4}', '\u{1d159}'];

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

/// The rule for a name that is being chosen. Commits are held to [`check_name`] alone, as every
/// release must judge them alike.
pub(crate) fn check_new_name(name: &str) -> Result<(), Refusal> {
    check_name(name)?;
    check_name(name.replace(UNSEEN, " ").trim())
}

/// Whether one could pass for the other: they are the same, or confusable by Unicode's UTS 39.
pub(crate) fn look_alike(one: &str, other: &str) -> bool {
    // Case hides some likenesses, as of I and l, and brings out others, as of Ο and o.
    let shapes = |name: &str| {
        let shown = visible(&name.replace(UNSEEN, " "));
        let folded = caseless::default_case_fold_str(&shown);
        [String::from_iter(skeleton(&shown)), String::from_iter(skeleton(&folded)), shown]
    };
    let others = shapes(other);
    shapes(one).iter().any(|shape| others.iter().any(|it| same(shape, it)))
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
    fn a_new_name_neither_looks_like_another_nor_is_blank() {
        for (one, other) in [
            ("bob", "bob\u{2800}"),
            ("bob", "b\u{43e}b"),
            ("bob", "\u{412}\u{41e}\u{412}"),
            ("bill", "biII"),
            ("a b", "a\u{2800}b"),
            ("Ada", "ａｄａ"),
        ] {
            assert!(look_alike(one, other) && look_alike(other, one), "{one} {other}");
        }
        let welcome = ["bob", "rob", "Иван", "Мария", "Ελένη", "李雷", "محمد", "zoe", "zoë", "दुःख"];
        for (at, name) in welcome.iter().enumerate() {
            assert_eq!(check_new_name(name), Ok(()), "{name}");
            assert!(!welcome[..at].iter().any(|other| look_alike(name, other)), "{name}");
        }
        for name in ["\u{2800}", "\u{2800}\u{3164}", "\u{2800}* a"] {
            assert_eq!((check_name(name), check_new_name(name)), (Ok(()), Err(Refusal::BadName)));
        }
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
