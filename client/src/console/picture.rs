//! The decoder's trace in block characters. No part of it depends on colour.

use tamlink_core::Trace;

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

/// A heading, then a line a module: its overlap with each pattern over time, in `width` steps.
pub(crate) fn overlaps(trace: &Trace, width: usize) -> Vec<String> {
    let heading = trace.patterns.map(|pattern| format!("{:width$}", format!("ξ{pattern}")));
    let module = |(module, name): (usize, char)| {
        let curve = |pattern: usize| -> String {
            let sweep = |step: usize| step * (trace.overlaps.len() - 1) / (width - 1);
            (0..width).map(|step| bar(trace.overlaps[sweep(step)][module][pattern])).collect()
        };
        format!("{name} {}", [0, 1, 2].map(curve).join(" "))
    };
    [format!("  {}", heading.join(" "))]
        .into_iter()
        .chain("ABC".chars().enumerate().map(module))
        .collect()
}

pub(crate) fn verdict(trace: &Trace) -> String {
    let sweeps = trace.overlaps.len() - 1;
    if trace.settled {
        format!("settled in {sweeps} sweeps")
    } else {
        "did not find all three".to_owned()
    }
}

/// A module may hold a pattern's negative, so the bar shows the overlap's size.
fn bar(overlap: f32) -> char {
    const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    BARS[((overlap.abs() * 8.5) as usize).min(BARS.len() - 1)]
}
