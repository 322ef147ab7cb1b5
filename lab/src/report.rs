//! An experiment's results, and the files that hold them.

use std::{fs, path::Path};

use crate::{failure::Failure, figure::Figure};

#[derive(Default)]
pub(crate) struct Report {
    pub(crate) summary: Vec<String>,
    /// Each is saved as a plot and as a table.
    pub(crate) figures: Vec<Figure>,
    /// Results that no plot shows.
    pub(crate) tables: Vec<Table>,
}

pub(crate) struct Table {
    /// The stem of its file.
    pub(crate) name: &'static str,
    pub(crate) columns: Vec<&'static str>,
    pub(crate) rows: Vec<Vec<String>>,
}

impl Report {
    pub(crate) fn say(&mut self, line: impl Into<String>) {
        self.summary.push(line.into());
    }

    /// Writes the plots and the tables into `directory`, and gives the files' names.
    pub(crate) fn save(&self, directory: &Path) -> Result<Vec<String>, Failure> {
        let plot = |figure: &Figure| (format!("{}.svg", figure.name), figure.svg().into_bytes());
        let table = |table: &Table| (format!("{}.csv", table.name), table.csv());
        let figures = self.figures.iter().flat_map(|it| [plot(it), table(&Table::from(it))]);
        let files = figures.chain(self.tables.iter().map(table));
        files
            .map(|(name, contents)| write(&directory.join(&name), &contents).map(|()| name))
            .collect()
    }
}

/// Writes a file, and the directories above it.
pub(crate) fn write(path: &Path, contents: &[u8]) -> Result<(), Failure> {
    let directory = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = directory.and_then(|()| fs::write(path, contents));
    written.map_err(|cause| Failure::File { path: path.to_owned(), cause })
}

/// A number as a table shows it: to six decimal places at most.
pub(crate) fn cell(number: f64) -> String {
    ((number * 1e6).round() / 1e6 + 0.0).to_string() // adding 0 turns -0 into 0
}

impl Table {
    fn csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&self.columns).expect("a Vec takes any write");
        for row in &self.rows {
            writer.write_record(row).expect("each row has a cell for each column");
        }
        writer.into_inner().expect("a Vec takes any write")
    }
}

/// One row a point. A value without an interval leaves the last three cells empty.
impl From<&Figure> for Table {
    fn from(figure: &Figure) -> Self {
        let mut rows = Vec::new();
        for panel in &figure.panels {
            for curve in &panel.curves {
                for &(x, y) in &curve.points {
                    let point = [panel.title.clone(), curve.label.clone(), cell(x), cell(y.value)];
                    let interval = match y.trials {
                        0 => Default::default(),
                        trials => [cell(y.low), cell(y.high), trials.to_string()],
                    };
                    rows.push(point.into_iter().chain(interval).collect());
                }
            }
        }
        let columns = [&figure.columns[..], &["low", "high", "trials"]].concat();
        Self { name: figure.name, columns, rows }
    }
}
