//! Long histories cut down to what a plot can show, without losing a peak.

use super::journal::Journal;
use crate::Result;

/// Each of `columns` against column 0, in at most `most_points` points (taken as at least 4).
///
/// The first and last finite values stay, and the least and greatest of each run of rows.
pub fn thin(
    journal: &Journal,
    columns: &[usize],
    most_points: usize,
) -> Result<Vec<Vec<[f64; 2]>>> {
    let runs = most_points.max(4) / 2 - 1;
    let run = if journal.rows() <= most_points { 1 } else { journal.rows().div_ceil(runs) };
    let mut curves = vec![Thinned::default(); columns.len()];
    let mut seen = 0;
    journal.scan(|row| {
        seen += 1;
        for (curve, &column) in curves.iter_mut().zip(columns) {
            curve.add([row[0], row[column]]);
            if seen % run == 0 {
                curve.end_run();
            }
        }
    })?;
    Ok(curves.into_iter().map(Thinned::finish).collect())
}

/// A curve that keeps its ends and the extremes of each run of points.
#[derive(Clone, Default)]
pub(crate) struct Thinned {
    points: Vec<[f64; 2]>,
    /// The least and the greatest of this run, in their order.
    extremes: Option<[[f64; 2]; 2]>,
    last: Option<[f64; 2]>,
}

impl Thinned {
    pub fn add(&mut self, point: [f64; 2]) {
        if !point[1].is_finite() {
            return;
        }
        if self.last.replace(point).is_none() {
            self.points.push(point);
        }
        let [a, b] = self.extremes.unwrap_or([point; 2]);
        let (low, high) = if a[1] <= b[1] { (a, b) } else { (b, a) };
        self.extremes = Some(match point[1] {
            value if value < low[1] => [high, point],
            value if value > high[1] => [low, point],
            _ => [a, b],
        });
    }

    pub fn end_run(&mut self) {
        self.points.extend(self.extremes.take().into_iter().flatten());
    }

    pub fn finish(mut self) -> Vec<[f64; 2]> {
        self.end_run();
        self.points.extend(self.last);
        self.points.dedup();
        self.points
    }
}
