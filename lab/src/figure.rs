//! What an experiment measured: panels of curves, which become a plot and a table.

mod axis;
mod svg;

pub(crate) use axis::Axis;

use crate::estimate::Estimate;

pub(crate) struct Figure {
    /// The stem of its files.
    pub(crate) name: &'static str,
    pub(crate) title: String,
    /// What the table calls a panel, a curve, x and y.
    pub(crate) columns: [&'static str; 4],
    pub(crate) panels: Vec<Panel>,
}

pub(crate) struct Panel {
    pub(crate) title: String,
    x: Axis,
    y: Axis,
    pub(crate) curves: Vec<Curve>,
}

pub(crate) struct Curve {
    /// Curves with one label share their entry in the figure's legend.
    pub(crate) label: String,
    pen: Pen,
    pub(crate) points: Vec<(f64, Estimate)>,
}

/// How a curve is drawn. The number picks a colour.
#[derive(Clone, Copy)]
pub(crate) enum Pen {
    Solid(usize),
    Dashed(usize),
    /// Points that are not joined.
    Dots(usize),
    /// A vertical line at each point's x.
    Rule(usize),
    /// Filled cells of a grid, this wide and high, around the points.
    Cells(usize, [f64; 2]),
}

impl Panel {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, curves: Vec::new() }
    }

    /// Appends a point to the curve called `label`, which starts with the first.
    pub(crate) fn add(&mut self, label: &str, pen: Pen, x: f64, y: Estimate) {
        match self.curves.iter_mut().find(|curve| curve.label == label) {
            Some(curve) => curve.points.push((x, y)),
            None => self.curves.push(Curve { label: label.into(), pen, points: vec![(x, y)] }),
        }
    }

    /// The points of a curve. Empty if there is no such curve.
    pub(crate) fn points(&self, label: &str) -> &[(f64, Estimate)] {
        let curve = self.curves.iter().find(|curve| curve.label == label);
        curve.map_or(&[], |curve| &curve.points)
    }

    /// A curve's value at `x`, where it must have been measured.
    #[cfg(test)]
    pub(crate) fn at(&self, label: &str, x: f64) -> f64 {
        let point = self.points(label).iter().find(|point| (point.0 - x).abs() < 1e-6);
        point.unwrap_or_else(|| panic!("{label:?} has no point at {x}")).1.value
    }
}
