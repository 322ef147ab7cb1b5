//! The decoder's trace in block characters. No part of it depends on colour.

use tamlink_core::{Candidate, Step, Trace};

pub(crate) const LEGEND: &str = "· intact ▀ flip ░ erased";

/// A row's symbols, `width` to a line and two to a character.
pub(crate) fn damage(trace: &Trace, width: usize) -> Vec<String> {
    let cell = |pair: &[i8; 2]| match pair {
        [-1, -1] => '█',
        [-1, _] => '▀',
        [_, -1] => '▄',
        [1, 1] => '·',
        _ => '░',
    };
    trace.damage.as_chunks().0.chunks(width).map(|line| line.iter().map(cell).collect()).collect()
}

/// Which row is drawn, in at most 25 columns.
pub(crate) fn row(trace: &Trace, is_parcel: bool) -> String {
    match trace.token {
        Some(token) => format!("token {}, in row {}", token + 1, trace.row),
        None if trace.is_header() => format!("header, in row {}", trace.row),
        None if is_parcel => format!("two bytes, in row {}", trace.row),
        None => format!("time or name, in row {}", trace.row),
    }
}

/// Whether the row came to the search, so that the modules are not what decided it.
pub(crate) fn was_searched(trace: &Trace) -> bool {
    !trace.candidates.is_empty()
}

/// What decided the row, under a heading: the search's candidates, or the modules' overlaps in
/// `width` steps of time. At a width of 7, a line has at most 25 columns.
pub(crate) fn decoding(trace: &Trace, width: usize) -> Vec<String> {
    if was_searched(trace) { candidates(trace) } else { overlaps(trace, width) }
}

/// A line a module: its overlap with each pattern over time. A bar marks where re-cueing starts.
fn overlaps(trace: &Trace, width: usize) -> Vec<String> {
    let heading = trace.patterns.map(|pattern| format!("{:width$}", format!("ξ{pattern}")));
    let (settling, recueing) =
        trace.overlaps.split_at(trace.recued_at.unwrap_or(trace.overlaps.len()));
    let module = |(module, name): (usize, char)| {
        let curve = |pattern: usize| -> String {
            let bars = |entries: &[[[f32; 3]; 3]], width: usize| -> String {
                let entry = |step: usize| entries[step * (entries.len() - 1) / (width - 1)];
                (0..width).map(|step| bar(entry(step)[module][pattern])).collect()
            };
            match recueing {
                [] => bars(settling, width),
                _ => format!("{}│{}", bars(settling, width / 2), bars(recueing, (width - 1) / 2)),
            }
        };
        format!("{name} {}", [0, 1, 2].map(curve).join(" "))
    };
    [format!("  {}", heading.join(" "))]
        .into_iter()
        .chain("ABC".chars().enumerate().map(module))
        .collect()
}

/// A line a candidate: its rank and score on the row alone, and its score on the parity rows.
fn candidates(trace: &Trace) -> Vec<String> {
    let line = |Candidate { patterns: [i, j, k], rank, own, parity, .. }: &Candidate| {
        let is_chosen = trace.step.is_some() && [*i, *j, *k] == trace.patterns;
        let parity = parity.map_or_else(|| "-".to_owned(), |score| format!("{score:+.0}"));
        format!(
            "{}{i:2} {j:2} {k:2}{rank:6}{own:+5.0}{parity:>5}",
            if is_chosen { '>' } else { ' ' }
        )
    };
    [" patterns  rank  row code".to_owned()]
        .into_iter()
        .chain(trace.candidates.iter().map(line))
        .collect()
}

/// How the row ended, in at most 25 columns.
pub(crate) fn verdict(trace: &Trace) -> String {
    match trace.step {
        Some(Step::Search) => "chosen by the search".to_owned(),
        Some(Step::Parity) => "mended by the parity".to_owned(),
        None if was_searched(trace) => "too doubtful to show".to_owned(),
        _ if !trace.settled => "did not find all three".to_owned(),
        _ if trace.recued_at.is_some() => "settled once re-cued".to_owned(),
        _ => format!("settled in {} sweeps", trace.overlaps.len() - 1),
    }
}

/// A module may hold a pattern's negative, so the bar shows the overlap's size.
fn bar(overlap: f32) -> char {
    const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    BARS[((overlap.abs() * 8.5) as usize).min(BARS.len() - 1)]
}
