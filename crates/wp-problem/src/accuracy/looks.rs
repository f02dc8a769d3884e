//! The times at which whole states are compared.

/// A look costs about as much as ten steps of the twin.
const STEPS_PER_LOOK: usize = 100;
const FEWEST: usize = 12;
const MOST: usize = 48;
const GOLDEN: f64 = 0.618_033_988_749_895;

/// The start, the end, and times between them that keep no step's or wave's phase.
pub(super) fn times(end: f64, twin_steps: usize) -> Vec<f64> {
    let count = (twin_steps / STEPS_PER_LOOK).clamp(FEWEST, MOST);
    let between = (0..count)
        .map(|look| end * (look as f64 + ((look + 1) as f64 * GOLDEN).fract()) / count as f64);
    [0.0].into_iter().chain(between).chain([end]).collect()
}
