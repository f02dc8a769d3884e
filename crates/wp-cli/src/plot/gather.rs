//! Many receivers' traces side by side, with time running down.

use super::Picture;
use crate::Result;
use crate::output::journal::Journal;

const SIZE: [usize; 2] = [630, 450];

/// Draws columns of the journal, each at a place across the picture, against the time in column 0.
///
/// A pixel shows the largest value in it, or else the nearest trace. There is no picture without
/// two places and two times. Memory does not grow with the rows.
pub fn gather(journal: &Journal, traces: &[(usize, f64)], across: &str) -> Result<Option<Picture>> {
    clipped_gather(journal, traces, across, None)
}

/// The same, with colours that saturate at `limit` if there is one.
pub fn clipped_gather(
    journal: &Journal,
    traces: &[(usize, f64)],
    across: &str,
    limit: Option<f64>,
) -> Result<Option<Picture>> {
    let mut times = [f64::MAX, f64::MIN];
    journal.scan(|row| times = [times[0].min(row[0]), times[1].max(row[0])])?;
    let [start, end] = times;
    let places = || traces.iter().map(|trace| trace.1);
    let [first, last] = [f64::min, f64::max].map(|pick| places().reduce(pick).unwrap_or(0.0));
    if first >= last || start >= end {
        return Ok(None);
    }
    let margin = (last - first) / (traces.len() - 1) as f64 / 2.0;
    let ends = [first - margin, last + margin];
    let [width, height] = SIZE;
    let pixel = |value: f64, [low, high]: [f64; 2], count: usize| {
        (((value - low) / (high - low) * count as f64) as usize).min(count - 1)
    };
    let columns: Vec<_> =
        traces.iter().map(|&(column, place)| (column, pixel(place, ends, width))).collect();

    let keep_larger = |peak: &mut f64, value: f64| {
        if value.abs() > peak.abs() {
            *peak = value;
        }
    };
    let (mut peaks, mut reached) = (vec![0.0; width * height], 0);
    let mut line = vec![0.0; width];
    journal.scan(|row| {
        columns.iter().for_each(|&(_, x)| line[x] = 0.0);
        columns.iter().for_each(|&(column, x)| keep_larger(&mut line[x], row[column]));
        // A row also fills the pixels since the one before it, if samples are further apart.
        let y = pixel(row[0], times, height);
        for peaks in peaks[reached.min(y) * width..(y + 1) * width].chunks_mut(width) {
            columns.iter().for_each(|&(_, x)| keep_larger(&mut peaks[x], line[x]));
        }
        reached = y + 1;
    })?;

    let mut drawn: Vec<usize> = columns.iter().map(|column| column.1).collect();
    drawn.sort_unstable();
    drawn.dedup();
    let nearest = |x: usize| drawn.iter().copied().min_by_key(|at| at.abs_diff(x)).unwrap_or(x);
    let sources: Vec<usize> = (0..width).map(nearest).collect();
    let values: Vec<_> =
        peaks.chunks(width).flat_map(|line| sources.iter().map(|&x| Some(line[x]))).collect();
    let labels = [across.to_owned(), "time".to_owned()];
    Ok(Some(Picture::new(&values, SIZE, [ends, [end, start]], labels, limit)))
}
