//! Grids whose steps end on a record's samples. A kink inside a step adds to the residual at second
//! order, whatever the scheme's own, and one at the end of a step adds nothing.

use wp_time::{Grid, Load};

use crate::Result;

/// A sample may be off the lattice by this share of its spacing, as times are stored rounded.
const SLACK: f64 = 1e-3;
/// The spacing is split into at most this many parts, to make it divide the run.
const MOST_PARTS: u32 = 10;

/// Equally spaced times that include all samples of a load's records.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lattice {
    end: f64,
    spacing: f64,
    intervals: f64,
    /// What is left of the run before and after them. It is less than the spacing.
    margins: [f64; 2],
}

impl Lattice {
    /// `None` without records, or if no spacing suits them. Unless the step `may_change`, the
    /// spacing must divide the run.
    pub fn of(load: &Load, end: f64, may_change: bool) -> Option<Self> {
        let records = load.terms().filter(|(_, signal)| signal.is_piecewise_linear());
        let same = 1e-10 * end;
        let samples = records.flat_map(|(_, signal)| signal.breakpoints_between(-same, end + same));
        let mut times: Vec<f64> = samples.copied().collect();
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier < same);
        let [first, .., last] = times[..] else { return None };
        let gaps = || times.windows(2).map(|pair| pair[1] - pair[0]);
        let least = gaps().fold(f64::INFINITY, f64::min);
        let holds = |spacing: f64, time: f64| is_whole((time - first) / spacing, SLACK);
        let spacing = (1..=MOST_PARTS)
            .map(|parts| gaps().map(|gap| (gap / least * f64::from(parts)).round()).sum::<f64>())
            .map(|intervals| (last - first) / intervals)
            .find(|&spacing| times.iter().all(|&time| holds(spacing, time)))?;
        let parts = (1..=if may_change { 1 } else { MOST_PARTS }).map(|it| spacing / f64::from(it));
        if let Some(part) = parts.into_iter().find(|&it| holds(it, 0.0) && holds(it, end)) {
            let intervals = (end / part).round();
            return Some(Self { end, spacing: end / intervals, intervals, margins: [0.0; 2] });
        }
        let before = if holds(spacing, 0.0) { 0.0 } else { first.rem_euclid(spacing) };
        let intervals = ((end - before) / spacing + SLACK).floor();
        let (spacing, after) = match holds(spacing, end) {
            true => ((end - before) / intervals, 0.0),
            false => (spacing, end - before - intervals * spacing),
        };
        may_change.then_some(Self { end, spacing, intervals, margins: [before, after] })
    }

    /// The number of its intervals, if they make up the whole run.
    pub fn divisor(&self) -> Option<f64> {
        (self.margins == [0.0; 2]).then_some(self.intervals)
    }

    /// How many steps there are to a sample, in a run of this many equal `steps`.
    pub fn splits(&self, steps: f64) -> f64 {
        steps * self.spacing / self.end
    }

    /// Whether most steps of `grid` divide its spacing.
    pub fn suits(&self, grid: &Grid) -> bool {
        let stretches = grid.stretches().into_iter();
        let dividing = stretches.filter(|&(step, _)| is_whole(self.spacing / step, 1e-9));
        2 * dividing.map(|(_, count)| count).sum::<usize>() > grid.steps()
    }

    /// The coarsest grid on it whose steps are no longer than that many equal `steps`, unless it
    /// has more than `budget`.
    pub fn grid(&self, steps: f64, budget: usize) -> Result<Option<Grid>> {
        let splits = (self.splits(steps) * (1.0 - 1e-12)).ceil().max(1.0);
        let step = self.spacing / splits;
        let [before, after] = self.margins.map(|length| (length, (length / step).ceil()));
        let parts = [before, (self.intervals * self.spacing, self.intervals * splits), after];
        if parts.iter().map(|part| part.1).sum::<f64>() > budget as f64 {
            return Ok(None);
        }
        if self.divisor().is_some() {
            return Ok(Some(Grid::uniform(self.end, parts[1].1 as usize)?));
        }
        let stretches = parts.into_iter().filter(|part| part.1 > 0.0);
        let stretches: Vec<_> = stretches.map(|(length, n)| (length / n, n as usize)).collect();
        Ok(Some(Grid::from_stretches(self.end, &stretches)?))
    }
}

/// The fewest steps from `count` up that divide the `intervals` of a lattice, or that come to do
/// so by halving.
pub(super) fn dividing_count(count: f64, intervals: f64) -> f64 {
    let mut coarsest = intervals;
    while coarsest % 2.0 == 0.0 && coarsest / 2.0 >= count {
        coarsest /= 2.0;
    }
    coarsest * (count / coarsest).ceil()
}

fn is_whole(number: f64, slack: f64) -> bool {
    (number - number.round()).abs() <= slack
}

#[cfg(test)]
mod tests {
    use wp_time::Signal;

    use super::*;

    fn records(list: &[(f64, f64)]) -> Load {
        list.iter().fold(Load::new(), |load, &(delay, spacing)| {
            let times = (0..500).map(|i| delay + f64::from(i) * spacing).collect();
            load.with(vec![1.0], Signal::table(times, vec![1.0; 500]).unwrap())
        })
    }

    #[test]
    fn every_sample_is_a_time_of_the_grid() {
        for (list, end, may_change, steps) in [
            (&[(0.0, 0.01)][..], 3.0, false, 1200),
            (&[(0.0, 0.01)], 8.0, true, 1600),
            (&[(0.0, 0.02), (0.1, 0.05)], 3.0, true, 1200),
            (&[(0.005, 0.01)], 3.0, false, 1200),
            (&[(0.0037, 0.01)], 3.0123, true, 1206),
        ] {
            let load = records(list);
            let lattice = Lattice::of(&load, end, may_change).unwrap();
            let grid = lattice.grid(1000.0, 2000).unwrap().unwrap();
            assert_eq!((grid.steps(), lattice.suits(&grid)), (steps, true), "{list:?}");
            for sample in load.terms().flat_map(|term| term.1.breakpoints_between(0.0, end)) {
                assert!((0..=steps).any(|n| (grid.time(n) - sample).abs() < 1e-12), "{sample}");
            }
            assert_eq!(lattice.grid(1000.0, steps - 1).unwrap(), None);
        }
    }

    #[test]
    fn some_loads_have_no_lattice() {
        let wavelet = Load::new().with(vec![1.0], Signal::ricker(2.0, 1.0));
        assert_eq!(Lattice::of(&wavelet, 3.0, true), None);
        assert_eq!(Lattice::of(&records(&[(0.0, 0.01)]), 3.012_34, false), None);
        assert_eq!(Lattice::of(&records(&[(0.0, 0.01), (0.003_217, 0.01)]), 3.0, true), None);
    }
}
