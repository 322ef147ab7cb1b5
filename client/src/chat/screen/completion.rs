//! What Tab makes of the word before the cursor.

use crate::chat::command;

/// The bytes at the end of `before` that are to be replaced, and what may replace them.
/// `names` come in the order in which they are offered.
pub(super) fn candidates<'a>(
    before: &str,
    has_members: bool,
    names: impl Iterator<Item = &'a str>,
) -> (usize, Vec<String>) {
    let word = before.rsplit(char::is_whitespace).next().unwrap_or_default();
    let (word, choices): (&str, Vec<&str>) = match command::next_words(before, has_members) {
        Some(words) => (word, words.to_vec()),
        None => match word.trim_start_matches(['@', '(']) {
            "" => return (0, Vec::new()),
            start => (start, names.filter(|name| !name.contains(char::is_control)).collect()),
        },
    };
    let (start, mut matches) = (word.to_lowercase(), Vec::new());
    for choice in choices.into_iter().filter(|choice| choice.to_lowercase().starts_with(&start)) {
        let completed = format!("{choice} ");
        if !matches.contains(&completed) {
            matches.push(completed);
        }
    }
    (word.len(), matches)
}
