//! Draws a figure: the title, a grid of panels, and one legend under them.

use std::error::Error;

use plotters::{
    coord::Shift,
    element::DashedPathElement,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{Curve, Figure, Panel, Pen};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;
type Pixel = (i32, i32);

const WIDTH: u32 = 1080;
const TITLE_HEIGHT: u32 = 44;
const LEGEND_LINE: u32 = 24;
const FONT: &str = "sans-serif";
/// An SVG's viewer picks the font, so the legend allows for a wide one.
const LETTER_WIDTH: usize = 8;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and grey.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(170, 170, 170),
];

impl Figure {
    pub(crate) fn svg(&self) -> String {
        let mut text = String::new();
        self.draw(&mut text).expect("drawing into a string cannot fail");
        text
    }

    fn draw(&self, text: &mut String) -> Drawn {
        let across = match self.panels.len() {
            1 => 1,
            count if count.is_multiple_of(3) => 3,
            _ => 2,
        };
        let down = self.panels.len().div_ceil(across);
        let panels_height = down as u32 * if down == 1 { 400 } else { 330 };

        let mut entries: Vec<&Curve> = Vec::new();
        for curve in self.panels.iter().flat_map(|panel| &panel.curves) {
            if entries.iter().all(|entry| entry.label != curve.label) {
                entries.push(curve);
            }
        }
        let longest = entries.iter().map(|entry| entry.label.chars().count()).max().unwrap_or(0);
        let entry_width = 60 + LETTER_WIDTH * longest;
        let lines = entries.len().div_ceil((WIDTH as usize / entry_width).max(1)).max(1);

        let height = TITLE_HEIGHT + panels_height + (lines as u32 + 1) * LEGEND_LINE;
        let root = SVGBackend::with_string(text, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;

        root.draw_text(&self.title, &centred(22), (WIDTH as i32 / 2, TITLE_HEIGHT as i32 / 2))?;
        let grid = root.clone().shrink((0, TITLE_HEIGHT), (WIDTH, panels_height));
        for (panel, area) in self.panels.iter().zip(grid.split_evenly((down, across))) {
            panel.draw(&area, &root)?;
        }

        let left = (WIDTH as usize).saturating_sub(entries.len().div_ceil(lines) * entry_width) / 2;
        for (index, entry) in entries.iter().enumerate() {
            let x = left + 15 + index / lines * entry_width;
            let y = TITLE_HEIGHT + panels_height + 18 + (index % lines) as u32 * LEGEND_LINE;
            entry.draw_legend(&root, (x as i32, y as i32))?;
        }
        Ok(root.present()?)
    }
}

impl Panel {
    fn draw(&self, area: &Area, root: &Area) -> Drawn {
        let points = || self.curves.iter().flat_map(|curve| &curve.points);
        let x = self.x.covering(points().map(|(x, _)| *x));
        let y = self.y.covering(points().flat_map(|(_, y)| [y.low, y.high]));
        let mut chart = ChartBuilder::on(area)
            .margin(8)
            .margin_top(30)
            .margin_right(18)
            .x_label_area_size(46)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(x.label)
            .y_desc(y.label)
            .x_labels(if area.dim_in_pixel().0 < 400 { 7 } else { 11 })
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 17))
            .draw()?;

        let (widths, heights) = chart.plotting_area().get_pixel_range();
        let middle = (widths.start + widths.end) / 2;
        root.draw_text(&self.title, &centred(19), (middle, heights.start - 12))?;
        for curve in &self.curves {
            curve.draw(root, &|x, y| chart.backend_coord(&(x, y)), [heights.start, heights.end])?;
        }
        Ok(())
    }
}

impl Curve {
    fn draw(&self, root: &Area, pixel: &dyn Fn(f64, f64) -> Pixel, heights: [i32; 2]) -> Drawn {
        let colour = self.pen.colour();
        let path: Vec<Pixel> = self.points.iter().map(|(x, y)| pixel(*x, y.value)).collect();
        match self.pen {
            Pen::Cells(_, [width, height]) => {
                // One rectangle for each run of neighbours in a row keeps the file small.
                let runs = self.points.chunk_by(|a, b| a.1 == b.1 && b.0 - a.0 < 1.5 * width);
                for run in runs {
                    let (left, right, y) = (run[0].0, run[run.len() - 1].0, run[0].1.value);
                    let corners = [
                        pixel(left - width / 2.0, y + height / 2.0),
                        pixel(right + width / 2.0, y - height / 2.0),
                    ];
                    root.draw(&Rectangle::new(corners, colour.filled()))?;
                    // The outline hides the seams that a scaled picture shows between rows.
                    root.draw(&Rectangle::new(corners, colour))?;
                }
            }
            Pen::Rule(_) => {
                for (x, _) in path {
                    self.pen.stroke(root, heights.map(|y| (x, y)).to_vec())?;
                }
            }
            Pen::Solid(_) | Pen::Dashed(_) | Pen::Dots(_) => {
                for (x, y) in &self.points {
                    if y.trials > 0 {
                        let bar = [pixel(*x, y.low), pixel(*x, y.high)];
                        root.draw(&PathElement::new(bar, colour.mix(0.6)))?;
                    }
                    if y.trials > 0 || path.len() == 1 || matches!(self.pen, Pen::Dots(_)) {
                        self.pen.dot(root, pixel(*x, y.value))?;
                    }
                }
                self.pen.stroke(root, path)?;
            }
        }
        Ok(())
    }

    fn draw_legend(&self, root: &Area, (x, y): Pixel) -> Drawn {
        match self.pen {
            Pen::Cells(..) => root
                .draw(&Rectangle::new([(x, y - 7), (x + 30, y + 7)], self.pen.colour().filled()))?,
            Pen::Dots(_) => self.pen.dot(root, (x + 15, y))?,
            _ => self.pen.stroke(root, vec![(x, y), (x + 30, y)])?,
        }
        let style = TextStyle::from((FONT, 17)).pos(Pos::new(HPos::Left, VPos::Center));
        Ok(root.draw_text(&self.label, &style, (x + 38, y))?)
    }
}

impl Pen {
    fn colour(self) -> RGBColor {
        let (Self::Solid(index)
        | Self::Dashed(index)
        | Self::Dots(index)
        | Self::Rule(index)
        | Self::Cells(index, _)) = self;
        COLOURS[index % COLOURS.len()]
    }

    fn dot(self, root: &Area, centre: Pixel) -> Drawn {
        let radius = if matches!(self, Self::Dots(_)) { 4 } else { 2 };
        Ok(root.draw(&Circle::new(centre, radius, self.colour().filled()))?)
    }

    fn stroke(self, root: &Area, mut path: Vec<Pixel>) -> Drawn {
        path.dedup();
        let style = self.colour().stroke_width(2);
        match self {
            Self::Solid(_) => root.draw(&PathElement::new(path, style))?,
            Self::Dashed(_) => root.draw(&DashedPathElement::new(path, 7, 4, style))?,
            Self::Rule(_) => root.draw(&DashedPathElement::new(path, 2, 4, style))?,
            Self::Dots(_) | Self::Cells(..) => {}
        }
        Ok(())
    }
}

fn centred(size: u32) -> TextStyle<'static> {
    TextStyle::from((FONT, size)).pos(Pos::new(HPos::Center, VPos::Center))
}
