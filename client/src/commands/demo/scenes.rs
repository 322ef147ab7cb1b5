//! The demo's script: one message for each way in which the decoder can deliver.

use tamlink_core::{Reading, Status, Step};

pub(super) const INTRODUCTION: &str = "\
Each token travels as a row of 500 symbols: a masked mixture of three secret
patterns (ξ). Each scene draws one row, and what got its patterns back.
";

pub(super) struct Scene {
    pub(super) title: &'static str,
    /// How to read the picture.
    pub(super) caption: &'static str,
    pub(super) text: &'static str,
    pub(super) flip: f64,
    pub(super) max_copies: u16,
    /// Whether this reading of the text is what the title and the caption say.
    pub(super) is_shown_by: fn(&Reading, &str) -> bool,
}

pub(super) const SCENES: [Scene; 5] = [
    Scene {
        title: "The modules pull each mixture apart",
        caption: "The receiver's three modules (A, B, C) all start at the mixture. The bars are \
                  their overlaps in time: each ends on a pattern of its own.",
        text: "Meet me at the north gate when the bells stop.",
        flip: 0.20,
        max_copies: 1,
        is_shown_by: |reading, _| verified_by(reading, Step::Settling),
    },
    Scene {
        title: "A module gets lost, and is cued again",
        caption: "Where two patterns disagree, the row is the third. So from the │ on, a module \
                  starts again from those sites alone.",
        text: "Bring the long ladder, two lamps and as much rope as you can carry.",
        flip: 0.30,
        max_copies: 1,
        is_shown_by: |reading, _| verified_by(reading, Step::Recueing),
    },
    Scene {
        title: "Too much for the modules: a search takes over",
        caption: "The row alone no longer says which triplet was sent. The search adds the score \
                  of the code's parity rows, and picks the one marked >.",
        text: "Two in five of these bits are wrong, and none of the words.",
        flip: 0.39,
        max_copies: 1,
        is_shown_by: |reading, _| verified_by(reading, Step::Search),
    },
    Scene {
        title: "The message is lost, but some words survive",
        caption: "The search loses the thread here and there, so the tag fails. It shows the tokens \
                  that it is sure of.",
        text: "The storm has taken the bridge and the road along the river. We are safe in the old \
               school on the hill, with food and water for three more days. Please send a boat in the \
               morning.",
        flip: 0.41,
        max_copies: 1,
        is_shown_by: keeps_some_words,
    },
    Scene {
        title: "Nearly pure noise, recovered by resending",
        caption: "Alice resends until the message reads back. The damage is that of the last copy, \
                  and the decoder works on the sum of them all.",
        text: "No single copy of this is readable. Their sum is.",
        flip: 0.45,
        max_copies: 32,
        is_shown_by: |reading, _| reading.status == Status::Verified && reading.copies > 1,
    },
];

/// Whether there are gaps, and between them a fair part of the text and nothing else.
fn keeps_some_words(reading: &Reading, text: &str) -> bool {
    let parts: Vec<&str> = reading.text.split(char::REPLACEMENT_CHARACTER).collect();
    let in_order = parts.iter().try_fold(text, |rest, part| Some(rest.split_once(part)?.1));
    reading.status == Status::Partial
        && parts.len() > 1
        && in_order.is_some()
        && parts.concat().len() >= text.len() / 4
}

fn verified_by(reading: &Reading, step: Step) -> bool {
    reading.status == Status::Verified
        && reading.trace.as_ref().is_some_and(|it| it.step == Some(step))
}
