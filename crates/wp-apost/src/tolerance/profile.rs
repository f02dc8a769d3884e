//! Where in time a run's residual arose, and the grids that follow from that.
//!
//! Per unit time, the residual of a step k is a density times kᵖ, with the scheme's order p. The
//! bound is least for a given number of steps when k goes as the density to the power −1/(p + 1).

use wp_time::Grid;

use super::lattice::dividing_count;
use crate::Result;
use crate::rounding::norm::unit_scale;

/// The most sizes of step in one grid, each of which costs a factorisation.
const MAX_SIZES: i32 = 6;
/// How much longer than the pilot's a step may be. The kᵖ law is not trusted further.
const MAX_COARSENING: f64 = 4.0;
/// The most by which a step may be shorter than the longest, as a power of two.
const MAX_OCTAVES: f64 = 20.0;
/// The longest step goes into a run at least this often.
const FEWEST_STEPS: f64 = 16.0;

/// How many times shorter steps must be to make the bound `reduction` times smaller.
pub(super) fn refinement_for(reduction: f64, order: i32) -> f64 {
    reduction.powf(f64::from(order).recip())
}

/// A stretch of a run with equal steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bin {
    pub end: f64,
    pub step: f64,
    /// The integral of the residual from t = 0 to `end`.
    pub residuals: f64,
    /// The bound up to `end`.
    pub bound: f64,
}

#[derive(Debug)]
pub(super) struct Profile {
    /// The start, the end, the step and the density of each bin.
    spans: Vec<[f64; 4]>,
    decay: f64,
    order: i32,
    /// Densities take their times multiplied by this, which keeps a step's powers in range.
    per_time: f64,
    /// Turns [`Profile::peak`] into a bound.
    calibration: f64,
}

impl Profile {
    /// `bins` cover a whole run whose bound decays at about the rate `decay`.
    pub fn new(bins: &[Bin], decay: f64, order: i32) -> Self {
        let before =
            std::iter::once((0.0, 0.0)).chain(bins.iter().map(|bin| (bin.end, bin.residuals)));
        let per_time = unit_scale(bins.last().map_or(0.0, |last| last.end));
        let spans = bins.iter().zip(before).map(|(bin, (start, residuals))| {
            let extent = (bin.end - start) * per_time * (bin.step * per_time).powi(order);
            [start, bin.end, bin.step, (bin.residuals - residuals) / extent]
        });
        let mut profile = Self { spans: spans.collect(), decay, order, per_time, calibration: 1.0 };
        let own_steps: Vec<_> =
            profile.spans.iter().map(|&[start, end, step, _]| (step, end - start)).collect();
        let peak = profile.peak(&own_steps).max(f64::MIN_POSITIVE);
        profile.calibration = bins.last().map_or(0.0, |last| last.bound) / peak;
        profile
    }

    fn end(&self) -> f64 {
        self.spans.last().map_or(0.0, |span| span[1])
    }

    /// The largest faded integral of the residual, over `stretches` of a step and a duration.
    fn peak(&self, stretches: &[(f64, f64)]) -> f64 {
        let (mut time, mut until, mut span, mut faded, mut peak) = (0.0, 0.0, 0, 0.0, 0.0_f64);
        for &(step, duration) in stretches {
            until += duration;
            while time < until && span < self.spans.len() {
                let [_, end, _, density] = self.spans[span];
                let length = end.min(until) - time;
                let fading = self.decay * length;
                let weight = if fading > 0.0 { -(-fading).exp_m1() / self.decay } else { length };
                let rate = density * (step * self.per_time).powi(self.order);
                faded = faded * (-fading).exp() + rate * (weight * self.per_time);
                peak = peak.max(faded);
                time = end.min(until);
                span += usize::from(end <= until);
            }
        }
        peak
    }

    fn predict(&self, stretches: &[(f64, usize)]) -> f64 {
        let durations: Vec<_> =
            stretches.iter().map(|&(step, count)| (step, step * count as f64)).collect();
        self.calibration * self.peak(&durations)
    }

    fn refinement_for(&self, reduction: f64) -> f64 {
        refinement_for(reduction, self.order)
    }

    /// How many equal steps should give the bound `target`.
    pub fn uniform_steps(&self, target: f64) -> f64 {
        self.refinement_for(self.predict(&[(self.end(), 1)]) / target).ceil()
    }

    /// The most by which `grid` shortens a step of the profiled run.
    pub fn refinement(&self, grid: &Grid) -> f64 {
        let (mut start, mut most) = (0.0, 0.0_f64);
        for (step, count) in grid.stretches() {
            let end = start + step * count as f64;
            most = self.spans[self.overlapping(start, end)]
                .iter()
                .map(|span| span[2] / step)
                .fold(most, f64::max);
            start = end;
        }
        most
    }

    fn overlapping(&self, from: f64, to: f64) -> std::ops::Range<usize> {
        let margin = 1e-6 * (to - from);
        let first =
            self.spans.partition_point(|span| span[1] <= from + margin).min(self.spans.len() - 1);
        first..self.spans.partition_point(|span| span[0] < to - margin).max(first + 1)
    }

    /// A grid with a few sizes of step that should give the bound `target`, unless it would have
    /// more than `max_steps`. Its short steps divide that many `intervals` of the run.
    pub fn changing_grid(
        &self,
        target: f64,
        max_steps: usize,
        intervals: Option<f64>,
    ) -> Result<Option<Grid>> {
        let power = -1.0 / f64::from(self.order + 1);
        let shape = |span: &[f64; 4]| span[3].max(f64::MIN_POSITIVE).powf(power) / self.per_time;
        let unit_steps: Vec<_> =
            self.spans.iter().map(|span| (shape(span), span[1] - span[0])).collect();
        let scale = self.refinement_for(target / (self.calibration * self.peak(&unit_steps)));
        // Sizes come in powers of two, so where the ideal steps fall between them matters.
        let candidates = (-4..=4).filter_map(|quarter_octaves| {
            let scale = scale * (f64::from(quarter_octaves) / 4.0).exp2();
            let ideal =
                self.spans.iter().map(|span| (scale * shape(span)).min(MAX_COARSENING * span[2]));
            self.stretches_near(&ideal.collect::<Vec<_>>(), target, max_steps, intervals)
        });
        let best = candidates.min_by_key(|stretches| count(stretches));
        Ok(best.map(|stretches| Grid::from_stretches(self.end(), &stretches)).transpose()?)
    }

    /// Rounds the `ideal` step of each bin to a few sizes, and scales all of them to `target`.
    fn stretches_near(
        &self,
        ideal: &[f64],
        target: f64,
        max_steps: usize,
        intervals: Option<f64>,
    ) -> Option<Vec<(f64, usize)>> {
        let longest = ideal.iter().copied().fold(0.0, f64::max).min(self.end() / FEWEST_STEPS);
        let octaves: Vec<f64> =
            ideal.iter().map(|step| (longest / step).log2().clamp(0.0, MAX_OCTAVES)).collect();
        let octaves_per_size =
            (octaves.iter().copied().fold(1.0, f64::max) / f64::from(MAX_SIZES - 1)).ceil();
        let pattern = Pattern {
            depths: octaves
                .iter()
                .map(|octave| (octave / octaves_per_size).round() as u32)
                .collect(),
            split: 1 << octaves_per_size as u32,
        };

        let mut coarse = (self.end() / longest).ceil();
        for attempt in 0..32 {
            coarse = intervals.map_or(coarse, |intervals| dividing_count(coarse, intervals));
            if !(1.0..=max_steps as f64).contains(&coarse) {
                break;
            }
            let (mut stretches, step) = (Vec::new(), self.end() / coarse);
            self.subdivide(&pattern, 0.0, step, coarse as usize, 0, &mut stretches);
            let excess = self.predict(&stretches) / target;
            if excess <= 1.05 && (excess >= 0.9 || attempt >= 4) {
                return (count(&stretches) <= max_steps).then_some(stretches);
            }
            coarse = (coarse * self.refinement_for(excess)).ceil().max(FEWEST_STEPS);
        }
        None
    }

    /// Appends `count` steps from `start`, each split as often as the bins under it ask.
    fn subdivide(
        &self,
        pattern: &Pattern,
        start: f64,
        step: f64,
        count: usize,
        depth: u32,
        out: &mut Vec<(f64, usize)>,
    ) {
        let wanted = &pattern.depths[self.overlapping(start, start + step * count as f64)];
        if wanted.iter().all(|&wanted| wanted <= depth) {
            match out.last_mut() {
                Some(last) if last.0 == step => last.1 += count,
                _ => out.push((step, count)),
            }
        } else if count == 1 || wanted.iter().all(|&wanted| wanted > depth) {
            self.subdivide(
                pattern,
                start,
                step / pattern.split as f64,
                count * pattern.split,
                depth + 1,
                out,
            );
        } else {
            let half = count / 2;
            self.subdivide(pattern, start, step, half, depth, out);
            self.subdivide(pattern, start + step * half as f64, step, count - half, depth, out);
        }
    }
}

/// How often the longest step is split in each bin, and into how many.
struct Pattern {
    depths: Vec<u32>,
    split: usize,
}

fn count(stretches: &[(f64, usize)]) -> usize {
    stretches.iter().fold(0, |sum, stretch| sum.saturating_add(stretch.1))
}
