//! How a members' room's history is printed.
//!
//! Its names are proven, so no text may pass for another's line, even in a pipe. JSON is exact.

use serde::Serialize;
use tamlink_core::{Noise, Stage, Status};
use tamlink_members::{Entry, Summary, What};

use super::{
    escape,
    style::{self, Style},
    wording,
};

/// The fields of a shared key's message, and who has it.
#[derive(Serialize)]
struct JsonText<'a> {
    status: Status,
    from: &'a str,
    time: u64,
    text: &'a str,
    copies: usize,
    stage: Stage,
    noise: Noise,
    #[serde(skip_serializing_if = "Option::is_none")]
    delivered_to: Option<Vec<&'a str>>,
    cursor: String,
}

#[derive(Serialize)]
struct JsonEvent<'a> {
    event: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missing: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<&'a str>>,
    time: u64,
    /// For people.
    description: String,
    cursor: String,
}

impl Style {
    /// The entries, each with its line end.
    pub(crate) fn history<'a>(
        self,
        entries: impl IntoIterator<Item = &'a Entry>,
        summary: &Summary,
    ) -> String {
        let render = if self == Self::Json { json } else { line };
        entries.into_iter().map(|entry| render(entry, summary) + "\n").collect()
    }
}

fn line(Entry { time, what, .. }: &Entry, summary: &Summary) -> String {
    let time = style::date_and_time(Some(*time));
    match what {
        What::Text(text) => {
            let (name, text) =
                (escape::line(&text.from), escape::lines(&text.text, style::CONTINUATION));
            format!("{time} {name}: {text}")
        }
        event => format!("{time} * {}", escape::line(&wording::event(event, &summary.name))),
    }
}

fn json(&Entry { serial, time, ref what, .. }: &Entry, summary: &Summary) -> String {
    let (cursor, description) = (serial.to_string(), wording::event(what, &summary.name));
    let (event, name, by, missing) = match what {
        What::Text(text) => {
            return safe(&JsonText {
                status: Status::Verified,
                from: &text.from,
                time,
                text: &text.text,
                copies: text.copies(),
                stage: text.stage(),
                noise: text.noise(),
                delivered_to: summary.delivered_to(text),
                cursor,
            });
        }
        What::Created { by } => ("created", None, Some(by), None),
        What::Joined { name, by } => ("joined", Some(name), Some(by), None),
        What::Removed { name, by } => ("removed", Some(name), Some(by), None),
        What::Left { name } => ("left", Some(name), None, None),
        What::Renewed { by } => ("renewed", None, Some(by), None),
        What::Gap(gap) => ("gap", Some(&gap.from), None, Some(gap.missing)),
        What::Copied => ("copied", None, None, None),
        What::Behind => ("behind", None, None, None),
        What::Split => ("split", None, None, None),
        What::Undelivered(texts) => ("undelivered", None, None, Some(texts.count())),
        _ => ("skipped", None, None, None),
    };
    let (name, by) = (name.map(String::as_str), by.map(String::as_str));
    let names = if let What::Undelivered(texts) = what { Some(texts.names()) } else { None };
    safe(&JsonEvent { event, name, by, missing, names, time, description, cursor })
}

fn safe(value: &impl Serialize) -> String {
    escape::json(&serde_json::to_string(value).expect("an entry has only plain fields"))
}
