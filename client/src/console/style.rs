//! How one message is printed.

use jiff::tz::TimeZone;
use serde::Serialize;
use tamlink_core::{Reading, Status};

use super::{escape, wording};

const UNVERIFIED: &str = "[unverified] ";
/// On a terminal, a message's later lines start with this, so that none can pass for a new message.
pub(super) const CONTINUATION: &str = "\n    | ";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// The text alone.
    Text,
    /// The time, the name and the text.
    Chat,
    Json,
}

#[derive(Serialize)]
struct JsonLine<'a> {
    #[serde(flatten)]
    reading: &'a Reading,
    #[serde(skip_serializing_if = "Option::is_none")]
    cursor: Option<&'a str>,
}

pub(super) fn date_and_time(time: Option<u64>) -> String {
    let time = time.and_then(|time| wording::local_time(time, &TimeZone::system()));
    time.map_or("????-??-?? ??:??:??".into(), |time| time.strftime("%F %T").to_string())
}

impl Style {
    /// The message, with no line end added. It is exact unless it is for a terminal.
    pub(super) fn render(self, reading: &Reading, cursor: Option<&str>, terminal: bool) -> String {
        let label = if reading.status == Status::Verified { "" } else { UNVERIFIED };
        let (name, text) = (reading.from.as_deref().unwrap_or_default(), &reading.text);
        match self {
            Self::Json => {
                let json = serde_json::to_string(&JsonLine { reading, cursor });
                escape::json(&json.expect("a reading has only plain fields"))
            }
            Self::Text if terminal => format!("{label}{}", escape::lines(text, "\n")),
            Self::Text => format!("{label}{text}"),
            Self::Chat => {
                let time = date_and_time(reading.time);
                if terminal {
                    format!(
                        "{label}{time} {}: {}",
                        escape::line(name),
                        escape::lines(text, CONTINUATION)
                    )
                } else {
                    format!("{label}{time} {name}: {text}")
                }
            }
        }
    }
}
