//! What a scenario file may say.

use libtest_mimic::Failed;
use serde::{Deserialize, Deserializer, de::Error};
use tamlink_core::{Format, wire::Probability};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Script {
    pub(crate) seed: u32,
    /// It is played once under a key of each.
    #[serde(default = "first_format", deserialize_with = "formats")]
    pub(crate) formats: Vec<Format>,
    /// With any, it is played once, in a members' room of these names.
    #[serde(default)]
    pub(crate) members: Vec<String>,
    #[serde(rename = "step")]
    pub(crate) steps: Vec<Step>,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Step {
    Channel {
        flip: Option<Rate>,
        erase: Option<Rate>,
        burst: Option<Rate>,
        drop: Option<Rate>,
    },
    Send(Send),
    Restart {
        #[serde(default)]
        lose_store: bool,
    },
    Replay {},
    Renew {
        name: String,
    },
    Follow {},
    Receive {
        #[serde(default)]
        reader: Reader,
        expect: Option<Vec<Expected>>,
    },
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a rate such as 0.3 or \"30%\"")]
pub(crate) enum Rate {
    Number(Probability),
    Text(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Send {
    pub(crate) text: String,
    pub(crate) repeat: Option<usize>,
    pub(crate) name: Option<String>,
    pub(crate) t_enc: Option<f64>,
    pub(crate) max_copies: Option<u16>,
    #[serde(default)]
    pub(crate) gives_up: bool,
    /// The least and the most copies that it may take.
    pub(crate) copies: Option<[u64; 2]>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Reader {
    #[default]
    New,
    Following,
    WrongKey,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Expected {
    /// Which `send` step, counted from 1.
    pub(crate) message: usize,
    pub(crate) status: Option<String>,
    pub(crate) stage: Option<String>,
    pub(crate) words_right: Option<Probability>,
}

fn first_format() -> Vec<Format> {
    vec![Format::V1]
}

fn formats<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Format>, D::Error> {
    let numbers = Vec::<u32>::deserialize(deserializer)?;
    if numbers.is_empty() {
        return Err(D::Error::custom("name at least one format"));
    }
    numbers.iter().map(|number| number.to_string().parse().map_err(D::Error::custom)).collect()
}

/// Also reads a file that an editor saved with a byte-order mark.
pub(crate) fn parse(text: &str) -> Result<Script, String> {
    let script: Script =
        toml::from_str(text.trim_start_matches('\u{feff}')).map_err(|error| error.to_string())?;
    if script.steps.iter().any(|step| matches!(step, Step::Send(_) | Step::Receive { .. })) {
        Ok(script)
    } else {
        Err("it checks nothing; add a `send` or a `receive` step".to_owned())
    }
}

pub(crate) fn a_misspelt_field_is_an_error() -> Result<(), Failed> {
    let good = r#"
        seed = 1
        step = [
            { do = "channel", flip = 0.1 },
            { do = "send", text = "hi", gives_up = false },
            { do = "replay" },
            { do = "receive", expect = [{ message = 1, stage = "search" }] },
        ]"#;
    parse(good)?;
    for (right, wrong) in [
        ("seed", "sede"),
        ("flip", "flop"),
        ("gives_up", "give_up"),
        ("replay", "repaly"),
        ("stage", "stag"),
    ] {
        assert!(
            parse(&good.replace(right, wrong)).is_err_and(|error| error.contains(wrong)),
            "{wrong}"
        );
    }
    Ok(())
}
