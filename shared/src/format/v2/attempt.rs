//! One try at one sum of copies that has passed the gate: the dynamics, ever wider searches, then a
//! partial text.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{
    beam::{Pass, Search},
    body::Body,
    code::{self, Code, CodedRows, Taps},
    gate::Gate,
    partial,
    paths::Found,
    settling::Settling,
};
use crate::{
    Decoder, Reading, Stage, Step, Temperature,
    carrier::{Carrier, HEADER_ROWS, Sum, Tag},
    codebook::{Listing, Odds, Symbol},
    format::{Account, Effort, Outcome, Reach},
};

/// How many headers each pass tests on the body.
const HEADERS: [usize; 3] = [4, 16, 64];
/// If none is borne out, the likeliest gets a search of its body, provided its log-odds are this.
const WORTH_A_TRY: f32 = 4.0;
/// How many bodies each pass hands to the tag. `docs/security.md` counts these trials.
const BODIES: [usize; 3] = [16, 32, 256];

/// The nats that a row needs to be clear, to be promising, and to be promising in a sum. A body at the
/// default `T_enc` has them at 36%, 40.6% and 39.4% flips. More is asked of a sum, as its sender is
/// resending and the next copy is near. A header's measure is the rougher, so it gets more leeway.
const HEADER_NEEDS: [f32; 3] = [20.0, 8.8, 9.8];
const BODY_NEEDS: [f32; 3] = [17.0, 7.6, 9.7];
/// Below these nats, which a row has at 38% flips, the narrow pass is among the dear ones: what the
/// quick one leaves is then mostly past reading, and a further copy costs a tenth as much.
const WORTH_NARROW: f32 = 14.5;
/// With fewer nats than this by every guess, a body would not give so much as a word.
const HOPELESS: f32 = 4.0;

pub(super) struct Attempt<'a> {
    carrier: &'a Carrier,
    code: &'a Code,
    sum: &'a Sum<'a>,
    effort: Effort<'a>,
    gate: Gate,
    taps: Vec<Taps>,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(
        carrier: &'a Carrier,
        code: &'a Code,
        sum: &'a Sum<'a>,
        gate: Gate,
        effort: Effort<'a>,
    ) -> Self {
        Self {
            carrier,
            code,
            sum,
            effort,
            gate,
            taps: code.body_taps((sum.rows() - HEADER_ROWS) / 2),
        }
    }

    /// Breaks as soon as the outcome is clear. Goes to its end if nothing at all was found.
    pub(super) fn run(&self) -> ControlFlow<Outcome> {
        self.require(self.reach_for(self.gate.nats(), HEADER_NEEDS), None)?;
        let body = self.settle()?;
        if self.effort.decoder == Decoder::Dynamics { Continue(()) } else { self.search(body) }
    }

    /// The dynamics' turn. Gives the body, if they have read the header alone.
    fn settle(&self) -> ControlFlow<Outcome, Option<Body<'a>>> {
        let (codebook, are_alone) =
            (&self.carrier.codebook, self.effort.decoder == Decoder::Dynamics);
        if !are_alone && !self.gate.presence.is_ordinary() {
            return Continue(None);
        }
        let borne_out = |tag: &[Symbol]| Some(self.body(tag)).filter(Body::is_borne_out);
        let header = Settling::new(codebook, &self.gate, &self.code.header_taps);
        let Some((body, _)) = header.read(borne_out) else { return Continue(None) };
        if are_alone || body.is_ordinary() {
            let open = |sealed: &[Symbol]| self.open(&body.tag, sealed, Stage::Dynamics);
            if let Some(((reading, account), steps)) =
                Settling::new(codebook, &body, &self.taps).read(open)
            {
                return Break(Outcome::new(reading, Account { steps, ..account }, Some(body.tag)));
            }
        }
        Continue(Some(body))
    }

    fn search(&self, mut body: Option<Body<'a>>) -> ControlFlow<Outcome> {
        let (mut weighed, mut guesses, mut widest) = (None, Vec::<Odds>::new(), None);
        for pass in [Pass::Quick, Pass::Narrow, Pass::Wide] {
            let nats = match body.as_ref().zip(guesses.first()) {
                Some((body, odds)) => odds.nats(body.sample()),
                None => self.gate.nats(),
            };
            let needed = match pass {
                Pass::Wide => Reach::Everything,
                Pass::Narrow if nats < WORTH_NARROW => Reach::Doubtful,
                _ => Reach::Clear,
            };
            self.require(needed, body.as_ref())?;
            body = body.filter(Body::is_borne_out).or_else(|| self.search_header(pass));
            let Some(body) = &body else { continue };
            if weighed.replace(body.tag) != Some(body.tag) {
                guesses = self.weigh(body)?;
                self.try_each(body, &mut guesses, Pass::Quick)?;
            }
            match pass {
                Pass::Quick => {}
                Pass::Narrow => self.try_each(body, &mut guesses, pass)?,
                Pass::Wide => widest = self.search_body(body, guesses[0], pass, true)?,
            }
        }
        match body.filter(Body::is_borne_out).zip(widest) {
            Some((body, found)) => Break(self.salvage(&body, found, guesses[0])),
            None => Continue(()),
        }
    }

    /// The guesses at a body's odds, if it is worth a search.
    fn weigh(&self, body: &Body) -> ControlFlow<Outcome, Vec<Odds>> {
        let guesses = self.calibrate(body);
        let nats = |odds: &Odds| odds.nats(body.sample());
        if guesses.iter().all(|odds| nats(odds) < HOPELESS) && body.is_borne_out() {
            return Break(Outcome { nonce: Some(body.tag), ..Outcome::unreadable(Decoder::Full) });
        }
        let reach = |odds: &Odds| self.reach_for(nats(odds), BODY_NEEDS);
        let hope = guesses.iter().map(reach).fold(Reach::Doubtful, Reach::min);
        self.require(reach(&guesses[0]).min(hope.max(Reach::Promising)), Some(body))?;
        Continue(guesses)
    }

    /// Searches a body under each guess at its odds, and puts first that which scores the most.
    fn try_each(&self, body: &Body, guesses: &mut [Odds], pass: Pass) -> ControlFlow<Outcome> {
        let mut best = f64::NEG_INFINITY;
        for index in 0..guesses.len() {
            let found = self.search_body(body, guesses[index], pass, guesses.len() > 1)?;
            if let Some(found) = found.filter(|found| found.score > best) {
                best = found.score;
                guesses.swap(0, index);
            }
        }
        Continue(())
    }

    /// Gives the paths, if the tag takes none of them.
    fn search_body(
        &self,
        body: &Body,
        odds: Odds,
        pass: Pass,
        to_the_end: bool,
    ) -> ControlFlow<Outcome, Option<Found>> {
        let search = Search { rows: body, taps: &self.taps, odds, pass, to_the_end };
        let found = search.run(&self.carrier.codebook, self.effort);
        for (path, _) in found.iter().flat_map(|found| found.ranked(BODIES[pass as usize])) {
            if let Some((reading, account)) = self.open(&body.tag, &path, Stage::Search) {
                let steps = vec![Some(Step::Search); path.len()];
                let account = Account { steps, odds: Some(odds), ..account };
                return Break(Outcome::new(reading, account, Some(body.tag)));
            }
        }
        Continue(found)
    }

    /// Puts the rest off, unless the effort reaches this far.
    fn require(&self, needed: Reach, body: Option<&Body>) -> ControlFlow<Outcome> {
        if self.effort.reach >= needed {
            return Continue(());
        }
        let nonce = body.filter(|body| body.is_borne_out()).map(|body| body.tag);
        let further = if needed == Reach::Doubtful { Reach::Everything } else { needed };
        Break(Outcome::unfinished(self.effort.decoder, further, nonce))
    }

    fn reach_for(&self, nats: f32, [clear, alone, summed]: [f32; 3]) -> Reach {
        match nats {
            _ if nats >= clear => Reach::Clear,
            _ if nats >= self.sum.only().map_or(summed, |_| alone) => Reach::Promising,
            _ => Reach::Doubtful,
        }
    }

    fn body(&self, tag: &[Symbol]) -> Body<'a> {
        Body::new(self.carrier, self.sum, tag)
    }

    fn search_header(&self, pass: Pass) -> Option<Body<'a>> {
        let (rows, taps, odds) = (&self.gate, &self.code.header_taps, self.gate.odds());
        let search = Search { rows, taps, odds, pass, to_the_end: pass == Pass::Wide };
        let found = search.run(&self.carrier.codebook, self.effort)?;
        // Against noise, with the 117,443 choices of each symbol paid for.
        let evidence = found.score as f32 - found.best.len() as f32 * (Symbol::COUNT as f32).ln();
        let (mut likeliest, mut best_odds) = (None, WORTH_A_TRY);
        for (tag, deficit) in found.ranked(HEADERS[pass as usize]) {
            let body = self.body(&tag);
            if body.is_borne_out() {
                return Some(body);
            }
            let odds =
                evidence.min(WORTH_A_TRY) - deficit + body.probe().sigmas().max(0.0).powi(2) / 2.0;
            if odds > best_odds {
                (likeliest, best_odds) = (Some(body), odds);
            }
        }
        likeliest.filter(|_| pass != Pass::Quick)
    }

    /// The header's rows, which are known by now, measure the channel. `T_enc` is not sent: it
    /// shows in how much fainter the body's patterns are. That estimate is rough, so the default,
    /// which also suits every lower `T_enc`, is a guess as well. The likelier comes first.
    fn calibrate(&self, body: &Body) -> Vec<Odds> {
        let sent = code::encode(&body.tag, &self.code.header_taps);
        let (gain, power) = self.carrier.codebook.measure(self.gate.rows[1..].iter().zip(sent));
        let presence = body.presence();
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

    /// Reads a payload, if its tag vouches for it. The account does not say how it was found.
    fn open(&self, tag: &Tag, sealed: &[Symbol], stage: Stage) -> Option<(Reading, Account)> {
        let payload = self.carrier.cipher.decrypt(tag, sealed);
        let is_right = self.carrier.cipher.verifies(tag, &[&payload]);
        let (reading, text_start) = is_right.then(|| self.code.cargo.read(&payload, stage))??;
        let (nonce, sealed) = (tag.to_vec(), sealed.to_vec());
        Some((reading, Account { nonce, sealed, text_start, steps: Vec::new(), odds: None }))
    }

    /// Shows the symbols of the best path that are likely right.
    fn salvage(&self, body: &Body, found: Found, odds: Odds) -> Outcome {
        let score = |(row, symbol)| {
            Listing::new(&self.carrier.codebook, body.row(row), &odds).score(symbol)
        };
        let coded = code::encode(&found.best, &self.taps);
        let scores: Vec<f32> = coded.into_iter().enumerate().map(score).collect();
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
