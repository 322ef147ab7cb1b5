//! One try at one sum of copies that has passed the gate: the dynamics, a narrow search, a wide
//! one, then a partial text.

use super::{
    beam::{self, Breadth},
    code::{self, Code, Taps},
    gate::Gate,
    partial,
    paths::Found,
    settling::Settling,
};
use crate::{
    Decoder, Reading, Stage, Step, Temperature,
    carrier::{Carrier, HEADER_ROWS, Sum, Tag},
    codebook::{Listing, Odds, Presence, Symbol},
    format::{Account, Effort, Outcome, Reach},
    row::Cue,
};

/// How many of the body's rows a header is tested on.
const PROBE: usize = 64;
/// A header is borne out once the body under its masks stands this many standard deviations above
/// noise. Under a wrong header the body is noise.
const BORNE_OUT: f32 = 5.0;
/// How many headers a search tests on the body.
const HEADERS: usize = 64;
/// If none is borne out, the likeliest gets a search of its body, provided its log-odds are this.
const WORTH_A_TRY: f32 = 4.0;
/// How many bodies a search hands to the tag. `docs/security.md` counts these trials.
const BODIES: usize = 64;

/// The nats that a row needs to be clear, and to be promising. A header has them at 36% and at
/// 40.3% flips. A body's noise is known better, and its rows have them at 36% and 40.2%.
const HEADER_NEEDS: [f32; 2] = [20.0, 9.5];
const BODY_NEEDS: [f32; 2] = [17.0, 8.3];
/// With fewer nats than this by every guess, a body would not give so much as a word.
const HOPELESS: f32 = 4.0;

pub(super) struct Attempt<'a> {
    carrier: &'a Carrier,
    code: &'a Code,
    sum: &'a Sum<'a>,
    gate: Gate,
    taps: Vec<Taps>,
}

/// The body's rows, unmasked under a header.
struct Body {
    tag: Tag,
    rows: Vec<Cue>,
    presence: Presence,
}

/// A payload that its tag vouches for: its reading, where its text starts, and the payload sealed.
type Opened = (Reading, usize, Vec<Symbol>);

impl<'a> Attempt<'a> {
    pub(super) fn new(carrier: &'a Carrier, code: &'a Code, sum: &'a Sum<'a>, gate: Gate) -> Self {
        Self { carrier, code, sum, gate, taps: code.body_taps((sum.rows() - HEADER_ROWS) / 2) }
    }

    pub(super) fn run(&self, effort: Effort) -> Option<Outcome> {
        let (carrier, header) = (self.carrier, &self.gate.rows[1..]);
        let needed = reach_for(self.gate.nats(), HEADER_NEEDS);
        if effort.reach < needed {
            return Some(Outcome::unfinished(effort.decoder, needed, None));
        }
        let patient = |it: Presence| effort.decoder == Decoder::Dynamics || it.is_ordinary();

        let settling = Settling::new(&carrier.codebook, header, &self.code.header_taps);
        let borne_out = |tag: &[Symbol]| Some(self.probe(tag)).filter(Body::is_borne_out);
        let settled = match patient(self.gate.presence) {
            true => settling.read(borne_out),
            false => settling.glance(borne_out),
        };
        let mut body = settled.map(|(body, _)| self.whole(body));
        if let Some(body) = &body {
            let settling = Settling::new(&carrier.codebook, &body.rows, &self.taps);
            let open = |sealed: &[Symbol]| self.open(&body.tag, sealed, Stage::Dynamics);
            let settled =
                if patient(body.presence) { settling.read(open) } else { settling.glance(open) };
            if let Some((opened, steps)) = settled {
                return Some(verified(body.tag, opened, steps, None));
            }
        }
        if effort.decoder == Decoder::Dynamics {
            return None;
        }

        let mut best: Option<(Tag, Found, Odds)> = None;
        for (breadth, is_slow) in [(Breadth::NARROW, false), (Breadth::WIDE, true)] {
            let put_off = |needed: Reach, body: Option<&Body>| {
                let nonce = body.filter(|body| body.is_borne_out()).map(|body| body.tag);
                Some(Outcome::unfinished(effort.decoder, needed, nonce))
            };
            if is_slow && effort.reach < Reach::Everything {
                return put_off(Reach::Everything, body.as_ref());
            }
            body = body.filter(Body::is_borne_out).or_else(|| self.search_header(breadth, effort));
            let Some(body) = &body else { continue };
            // The wide search takes the odds under which the narrow one's path scored more.
            let tried =
                best.take().filter(|(tag, ..)| *tag == body.tag).map(|(.., odds)| vec![odds]);
            let guesses = tried.unwrap_or_else(|| self.calibrate(body));
            let nats = guesses.iter().map(|odds| odds.nats(&body.rows)).fold(0.0, f32::max);
            let needed = reach_for(guesses[0].nats(&body.rows), BODY_NEEDS);
            if nats < HOPELESS && body.is_borne_out() {
                return Some(Outcome {
                    nonce: Some(body.tag),
                    ..Outcome::unreadable(effort.decoder)
                });
            } else if effort.reach < needed {
                return put_off(needed, Some(body));
            }
            for odds in guesses.into_iter().take(if is_slow { 1 } else { 2 }) {
                let found = beam::search(
                    &carrier.codebook,
                    &body.rows,
                    &self.taps,
                    &odds,
                    breadth,
                    effort,
                )?;
                if let Some(opened) =
                    found.ranked(BODIES).find_map(|it| self.open(&body.tag, &it.0, Stage::Search))
                {
                    let steps = vec![Some(Step::Search); self.taps.len()];
                    return Some(verified(body.tag, opened, steps, Some(odds)));
                }
                if best.as_ref().is_none_or(|(_, best, _)| found.score > best.score) {
                    best = Some((body.tag, found, odds));
                }
            }
        }
        let (_, found, odds) = best?;
        Some(self.salvage(&body.filter(Body::is_borne_out)?, found, odds))
    }

    fn search_header(&self, breadth: Breadth, effort: Effort) -> Option<Body> {
        let (rows, taps) = (&self.gate.rows[1..], &self.code.header_taps);
        let found =
            beam::search(&self.carrier.codebook, rows, taps, &self.gate.odds(), breadth, effort)?;
        // Against noise, with the 117,443 choices of each symbol paid for.
        let evidence = found.score as f32 - found.best.len() as f32 * (Symbol::COUNT as f32).ln();
        let (mut likeliest, mut best_odds) = (None, WORTH_A_TRY);
        for (tag, deficit) in found.ranked(HEADERS) {
            let body = self.probe(&tag);
            let odds = evidence.min(0.0) - deficit + body.presence.sigmas().max(0.0).powi(2) / 2.0;
            if body.is_borne_out() {
                return Some(self.whole(body));
            } else if odds + evidence.clamp(0.0, WORTH_A_TRY) > best_odds {
                (likeliest, best_odds) = (Some(body), odds + evidence.clamp(0.0, WORTH_A_TRY));
            }
        }
        likeliest.map(|body| self.whole(body))
    }

    /// The body's first rows under this header.
    fn probe(&self, tag: &[Symbol]) -> Body {
        let rows = self.carrier.unmask(self.sum, tag, 0..PROBE.min(2 * self.taps.len()));
        let presence = Presence::of(&self.carrier.codebook, &rows);
        Body { tag: tag.try_into().expect("a header's path is a tag"), rows, presence }
    }

    /// Adds the rest of the rows to a probe, and puts them all in the order of the code.
    fn whole(&self, mut body: Body) -> Body {
        let rest = body.rows.len()..2 * self.taps.len();
        if !rest.is_empty() {
            body.rows.extend(self.carrier.unmask(self.sum, &body.tag, rest));
        }
        body.rows = code::places(body.rows.len()).map(|place| body.rows[place]).collect();
        body
    }

    /// The header's rows, which are known by now, measure the channel. `T_enc` is not sent: it
    /// shows in how much fainter the body's patterns are. That estimate is rough, so the default,
    /// which also suits every lower `T_enc`, is a guess as well. The likelier comes first.
    fn calibrate(&self, body: &Body) -> Vec<Odds> {
        let codebook = &self.carrier.codebook;
        let sent = code::encode(&body.tag, &self.code.header_taps);
        let (gain, power) = codebook.measure(self.gate.rows[1..].iter().zip(sent));
        let presence = Presence::of(codebook, &body.rows[..body.rows.len().min(8 * PROBE)]);
        let (usual, overlap) = (Temperature::default(), presence.lean(0.0) / gain);
        let is_usual = |overlap: f32| overlap > 0.92 * usual.overlap();
        let guesses = match Temperature::with_overlap(overlap) {
            _ if is_usual(overlap) => vec![usual],
            hot if is_usual(presence.lean(2.5) / gain) => vec![usual, hot],
            hot if is_usual(presence.lean(8.0) / gain) => vec![hot, usual],
            hot => vec![hot],
        };
        guesses.into_iter().map(|t_enc| Odds::new(t_enc, gain, power)).collect()
    }

    fn open(&self, tag: &Tag, sealed: &[Symbol], stage: Stage) -> Option<Opened> {
        let payload = self.carrier.cipher.decrypt(tag, sealed);
        let is_right = self.carrier.cipher.verifies(tag, &[&payload]);
        let (reading, text_start) = is_right.then(|| self.code.cargo.read(&payload, stage))??;
        Some((reading, text_start, sealed.to_vec()))
    }

    /// Shows the symbols of the best path that are likely right.
    fn salvage(&self, body: &Body, found: Found, odds: Odds) -> Outcome {
        let score = |(cue, symbol)| Listing::new(&self.carrier.codebook, cue, &odds).score(symbol);
        let coded = code::encode(&found.best, &self.taps);
        let scores: Vec<f32> = body.rows.iter().zip(coded).map(score).collect();
        let plain = self.carrier.cipher.decrypt(&body.tag, &found.best);
        let likely = partial::likely(&found, &scores, &odds);
        let shown: Vec<_> =
            likely.iter().zip(plain).map(|(shown, it)| shown.then_some(it)).collect();

        let (reading, text_start) = self.code.cargo.salvage(&shown);
        let steps = shown.iter().map(|symbol| symbol.and(Some(Step::Search))).collect();
        let (nonce, sealed) = (body.tag.to_vec(), found.best);
        let account = Account { nonce, sealed, text_start, steps, odds: Some(odds) };
        Outcome::new(reading.unwrap_or(Reading::unreadable(Decoder::Full)), account, None)
    }
}

impl Body {
    fn is_borne_out(&self) -> bool {
        self.presence.sigmas() > BORNE_OUT
    }
}

fn reach_for(nats: f32, [clear, promising]: [f32; 2]) -> Reach {
    match nats {
        _ if nats >= clear => Reach::Clear,
        _ if nats >= promising => Reach::Promising,
        _ => Reach::Everything,
    }
}

fn verified(
    tag: Tag,
    (reading, text_start, sealed): Opened,
    steps: Vec<Option<Step>>,
    odds: Option<Odds>,
) -> Outcome {
    let account = Account { nonce: tag.to_vec(), sealed, text_start, steps, odds };
    Outcome::new(reading, account, Some(tag))
}
