//! Sweeping several schemes over both kinds of noise, into panels.

use super::scheme::{Delivery, Scheme};
use crate::{
    estimate::Estimate,
    figure::{Axis, Panel, Pen},
    noise::{Noise, shannon_limit},
    report::{Report, cell},
    trials::Trials,
};

/// One kind of noise, and its shares in percent: closer together where the curves fall.
struct Sweep {
    title: &'static str,
    axis: &'static str,
    kind: fn(f64) -> Noise,
    full: &'static [f64],
    quick: &'static [f64],
    /// The levels at which format 2 and the LDPC code give way.
    limit: &'static [f64],
}

const SWEEPS: [Sweep; 2] = [
    Sweep {
        title: "flips",
        axis: "symbols flipped",
        kind: Noise::Flips,
        full: &[
            0., 4., 6., 7., 8., 9., 10., 11., 12., 14., 15., 16., 17., 18., 19., 22., 25., 27.,
            28., 29., 30., 31., 32., 33., 34., 35., 36., 37., 38., 39., 40., 41., 42., 43., 44.,
            45., 46., 47., 48., 50.,
        ],
        quick: &[0., 5., 13., 25., 33., 37., 39., 43., 50.],
        limit: &[38., 39., 39.5, 40., 40.5, 41., 41.5, 42., 43.],
    },
    Sweep {
        title: "erasures",
        axis: "symbols erased, as one block in every 500",
        kind: Noise::Erasures,
        full: &[
            0., 10., 20., 25., 30., 35., 40., 45., 50., 55., 60., 63., 66., 69., 72., 75., 78.,
            80., 82., 84., 86., 88., 90., 91., 92., 93., 94., 95., 96., 97., 98., 99., 100.,
        ],
        quick: &[0., 20., 55., 75., 88., 96., 99., 100.],
        limit: &[95., 96., 96.6, 97., 97.4, 97.8, 98.2, 99.],
    },
];

/// Schemes that carry messages of one length.
pub(super) struct Comparison<'a> {
    pub(super) schemes: &'a [Scheme<'a>],
    /// The bits a channel symbol for which the Shannon limit is drawn.
    pub(super) rate: f64,
    /// Whether only the levels near the limit are swept. The panels then name the length.
    pub(super) is_close_up: bool,
}

/// A panel for each kind of noise, of whole messages and of words, and the rows that count the
/// words of failed messages.
#[derive(Default)]
pub(super) struct Curves {
    pub(super) whole: Vec<Panel>,
    pub(super) words: Vec<Panel>,
    pub(super) partial: Vec<Vec<String>>,
}

impl Comparison<'_> {
    pub(super) fn run(&self, trials: &Trials, report: &mut Report) -> Curves {
        let (mut curves, length) = (Curves::default(), self.schemes[0].words);
        for sweep in &SWEEPS {
            let (title, percents) = match self.is_close_up {
                true => (
                    format!("{}, {length} words", sweep.title),
                    trials
                        .sized(sweep.limit, &[sweep.limit[0], sweep.limit[sweep.limit.len() - 1]])
                        .to_vec(),
                ),
                false => (sweep.title.to_owned(), trials.sized(sweep.full, sweep.quick).to_vec()),
            };
            let shares = Vec::from_iter(percents.iter().map(|percent| percent / 100.0));
            let levels = Vec::from_iter(shares.iter().copied().map(sweep.kind));
            let panel = |y| Panel::new(&title, Axis::percent(sweep.axis), Axis::rate(y));
            let mut panels = [panel("messages delivered"), panel("words delivered")];
            for scheme in self.schemes {
                for (index, sent) in scheme.sweep(&levels, trials) {
                    let share = shares[index];
                    let right = sent.iter().map(|it| it.words_right as f64 / length as f64);
                    let rates =
                        [Estimate::rate(sent.iter().map(|it| it.whole)), Estimate::share(right)];
                    for (panel, rate) in panels.iter_mut().zip(rates) {
                        panel.add(&scheme.label, scheme.pen, share, rate);
                    }
                    if let Some(counts) = salvaged(&sent, length) {
                        let place = [title.clone(), scheme.label.clone(), cell(share)];
                        curves.partial.push(place.into_iter().chain(counts).collect());
                    }
                }
            }

            let limit = shannon_limit(sweep.kind, self.rate);
            summarise(&panels[0], limit, report);
            for (all, mut panel) in [&mut curves.whole, &mut curves.words].into_iter().zip(panels) {
                panel.add("Shannon limit for one copy", Pen::Rule(6), limit, Estimate::exact(0.0));
                all.push(panel);
            }
        }
        curves
    }
}

/// Over the messages that did not verify: their words, those shown, and those shown and right.
/// `None` if they showed nothing.
fn salvaged(sent: &[Delivery], words: usize) -> Option<[String; 3]> {
    let lost = || sent.iter().filter(|delivery| !delivery.whole);
    let shown: usize = lost().map(|delivery| delivery.words_shown).sum();
    let right = lost().map(|delivery| delivery.words_right).sum();
    (shown > 0).then(|| [lost().count() * words, shown, right].map(|count| count.to_string()))
}

fn summarise(panel: &Panel, limit: f64, report: &mut Report) {
    // Of fewer than twenty messages, 95% is all of them.
    let mut points = panel.curves.iter().flat_map(|curve| &curve.points);
    let share = if points.any(|(_, rate)| rate.trials >= 20) { "95% of" } else { "all" };
    report.say(format!(
        "Under {}, the most noise at which {share} messages arrive (Shannon limit {:.1}%):",
        panel.title,
        100.0 * limit
    ));
    for curve in &panel.curves {
        let reach = match curve.points.iter().take_while(|(_, rate)| rate.value >= 0.95).last() {
            Some((share, rate)) => format!("{:4.1}%, delivering {rate}", 100.0 * share),
            None => "none".into(),
        };
        report.say(format!("  {:36}{reach}", curve.label));
    }
}
