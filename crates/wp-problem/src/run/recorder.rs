//! Where a run's results go as it passes.

use wp_apost::Record;

use crate::{CellMap, Result};

/// Takes the results of one run. What it holds already says what is due next, so one that is
/// restored from a checkpoint goes on where it stopped.
pub trait Recorder {
    /// The figures at t = 0, or of a step that has ended.
    fn add_step(&mut self, record: &Record) -> Result<()>;

    /// The time, each sensor's reading, and then each error bar if it [has
    /// any](Self::has_error_bars).
    fn add_readings(&mut self, row: &[f64]) -> Result<()>;

    /// How many rows of readings it has.
    fn readings(&self) -> usize;

    /// Whether its rows have error bars. By default they have none.
    fn has_error_bars(&self) -> bool {
        false
    }

    /// How many snapshots it has. By default it takes none, which is `None`.
    fn snapshots(&self) -> Option<usize> {
        None
    }

    /// Where the whole error lies so far, if the run measures it. A snapshot follows.
    fn set_maps(&mut self, _maps: Vec<CellMap>) {}

    /// The values at each node of a mesh's space, or at each row of the matrices.
    fn add_snapshot(
        &mut self,
        _time: f64,
        _displacement: Vec<f64>,
        _velocity: Vec<f64>,
    ) -> Result<()> {
        Ok(())
    }
}

/// The time of the `count`th output at an `interval`, unless that is beyond `end`.
pub fn multiple(count: usize, interval: f64, end: f64) -> Option<f64> {
    let time = count as f64 * interval;
    (time <= end * (1.0 + 1e-12)).then_some(time.min(end))
}
