//! One trial in the form that the page draws from. `page/trial.js` reads it.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;
use tamlink_core::{Candidate, Codec, Journey, Reading, Stage, Status, Step, wire::Frame};

#[derive(Serialize)]
pub(crate) struct View {
    status: Status,
    stage: Stage,
    text: String,
    copies: usize,
    /// Whether the dynamics alone verify these same copies.
    dynamics_suffice: bool,
    /// The first copy, in the order in which it travels.
    wire: Passage,
    /// The same, with the interleaving undone.
    rows: Passage,
    tokens: Vec<Token>,
}

#[derive(Serialize)]
struct Passage {
    sent: Signs,
    received: Levels,
}

/// A [`Journey`] with its trace.
#[derive(Serialize)]
struct Token {
    bytes: &'static [u8],
    row: usize,
    triplet: [usize; 3],
    patterns: [Signs; 3],
    mixture: Signs,
    mask: Signs,
    cue: Levels,
    modules: Vec<[Signs; 3]>,
    /// In hundredths.
    overlaps: Vec<[[i8; 3]; 3]>,
    recued_at: Option<usize>,
    settled: bool,
    step: Option<&'static str>,
    candidates: Vec<Weighed>,
}

/// A [`Candidate`].
#[derive(Serialize)]
struct Weighed {
    triplet: [usize; 3],
    rank: usize,
    own: f32,
    parity: f32,
}

/// Base64 of a bit for each sign, set for +1. The lowest bit of a byte comes first.
#[derive(Serialize)]
struct Signs(String);

/// A letter for each value, from `a` for -7 to `o` for 7.
#[derive(Serialize)]
struct Levels(String);

impl View {
    pub(crate) fn new(
        codec: &Codec,
        (sent, received): (&Frame, &Frame),
        Reading { status, stage, text, copies, .. }: Reading,
        dynamics_suffice: bool,
        journeys: &[Journey],
    ) -> Self {
        let passage = |symbols: &dyn Fn(&Frame) -> Vec<i8>| Passage {
            sent: Signs::new(&symbols(sent)),
            received: Levels::new(&symbols(received)),
        };
        let wire = passage(&|frame| frame.symbols().collect());
        let rows = passage(&|frame| codec.masked_rows(frame).into_flattened());
        let tokens = journeys.iter().map(Token::new).collect();
        Self { status, stage, text, copies, dynamics_suffice, wire, rows, tokens }
    }
}

impl Token {
    fn new(journey: &Journey) -> Self {
        let trace = &journey.trace;
        let three = |rows: &[[i8; _]; 3]| rows.each_ref().map(|row| Signs::new(row));
        let hundredths = |module: [f32; 3]| module.map(|overlap| (100.0 * overlap).round() as i8);
        let weighed = |&Candidate { patterns, rank, own, parity, .. }: &Candidate| Weighed {
            triplet: patterns,
            rank,
            own,
            parity: parity.unwrap_or_default(),
        };
        Self {
            bytes: journey.spelling,
            row: trace.row,
            triplet: trace.patterns,
            patterns: three(&journey.patterns),
            mixture: Signs::new(&journey.mixture),
            mask: Signs::new(&journey.mask),
            cue: Levels::new(&journey.cue),
            modules: journey.modules.iter().map(three).collect(),
            overlaps: trace.overlaps.iter().map(|modules| modules.map(hundredths)).collect(),
            recued_at: trace.recued_at,
            settled: trace.settled,
            step: trace.step.map(|step| match step {
                Step::Settling => "settling",
                Step::Recueing => "recueing",
                Step::Parity => "parity",
                _ => "search",
            }),
            candidates: trace.candidates.iter().map(weighed).collect(),
        }
    }
}

impl Signs {
    fn new(signs: &[i8]) -> Self {
        let push = |byte: u8, &sign: &i8| byte << 1 | u8::from(sign > 0);
        let bytes = signs.chunks(8).map(|signs| signs.iter().rfold(0, push));
        Self(STANDARD.encode(Vec::from_iter(bytes)))
    }
}

impl Levels {
    fn new(values: &[i8]) -> Self {
        Self(values.iter().map(|&value| char::from(b'h'.wrapping_add_signed(value))).collect())
    }
}
