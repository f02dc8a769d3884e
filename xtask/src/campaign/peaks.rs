//! The largest magnitudes that the exact readings are seen to reach.

use super::dense::wide;
use super::draw::Drawn;
use super::exact::{END, INTERVAL, OWN_ERROR, Solution};
use super::flow::sum_at;
use super::wave::Wave;

/// A search that finds too little is repeated with this many samples in each interval of the rows.
const DENSITIES: [f64; 3] = [8.0, 64.0, 512.0];
/// How many of the highest samples are climbed from, at each density. A fast swing that hardly
/// decays has many summits that samples cannot rank.
const STARTS: [usize; 3] = [12, 12, 400];

pub struct ExactPeaks<'a> {
    drawn: &'a Drawn,
    solution: &'a Solution<'a>,
    /// For each density so far, at each of its times, each reading's magnitude.
    samples: Vec<Vec<Vec<f64>>>,
    /// Each reading's largest magnitude so far, less and plus the exact solution's own error.
    seen: Vec<[f64; 2]>,
}

impl<'a> ExactPeaks<'a> {
    pub fn new(drawn: &'a Drawn, solution: &'a Solution<'a>) -> Self {
        let seen = vec![[0.0; 2]; drawn.readings.len()];
        let mut peaks = Self { drawn, solution, samples: Vec::new(), seen };
        peaks.sample(1.0);
        // A pulse may be narrower than any spacing.
        let mut marks =
            Vec::from_iter(drawn.system.load.iter().flat_map(|term| match &term.wave {
                Wave::Piece { from, to, .. } => vec![from.0, to.0],
                Wave::Pulse { centre, width, .. } => vec![centre.0, centre.0 + 4.0 * width.0],
                Wave::Sine { .. } => Vec::new(),
            }));
        marks.retain(|time| (0.0..END).contains(time));
        marks.sort_by(f64::total_cmp);
        marks.dedup();
        marks.into_iter().for_each(|time| drop(peaks.read(time)));
        peaks
    }

    /// The share by which a search may fall short of the peak. Its samples cannot find every summit
    /// of a swing that is faster than they are.
    pub fn shortfall(&self) -> f64 {
        let rate = DENSITIES[2] / INTERVAL;
        if self.solution.is_above_spectrum(rate * rate) { 0.0 } else { 1e-4 }
    }

    /// What reading `index` is seen to reach, near `time` or else anywhere. The search goes on
    /// until that is `wanted`.
    pub fn search(&mut self, index: usize, time: f64, wanted: f64) -> [f64; 2] {
        self.read(time);
        for (level, density) in DENSITIES.into_iter().enumerate() {
            if self.seen[index][1] >= wanted {
                break;
            }
            if self.samples.len() == level {
                let samples = self.sample(density);
                self.samples.push(samples);
            }
            let (values, spacing): (Vec<_>, _) =
                (self.samples[level].iter().map(|it| it[index]).collect(), INTERVAL / density);
            let is_summit = |&at: &usize| {
                values[at.saturating_sub(1)..(at + 2).min(values.len())]
                    .iter()
                    .all(|&it| it <= values[at])
            };
            let mut summits: Vec<_> = (0..values.len()).filter(is_summit).collect();
            summits.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
            let starts = summits.iter().take(STARTS[level]).map(|&at| at as f64 * spacing);
            for start in [time].into_iter().chain(starts) {
                self.climb(index, start, spacing, wanted);
            }
        }
        self.search_pulses(index, wanted);
        self.seen[index]
    }

    /// The response to a narrow pulse has summits of its own, just as narrow.
    fn search_pulses(&mut self, index: usize, wanted: f64) {
        for term in &self.drawn.system.load {
            let Wave::Pulse { centre, width, .. } = term.wave else { continue };
            if self.seen[index][1] >= wanted {
                return;
            }
            let times = (-24..=32).map(|at| centre.0 + f64::from(at) * width.0 / 8.0);
            let times = times.filter(|time| (0.0..END).contains(time));
            let mut found = Vec::from_iter(times.map(|time| (self.read(time)[index], time)));
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, time) in found.into_iter().take(STARTS[0]) {
                self.climb(index, time, width.0 / 8.0, wanted);
            }
        }
    }

    fn sample(&mut self, density: f64) -> Vec<Vec<f64>> {
        let count = (END / INTERVAL * density) as usize;
        (0..=count).map(|at| self.read(at as f64 * INTERVAL / density)).collect()
    }

    fn climb(&mut self, index: usize, mut time: f64, mut reach: f64, wanted: f64) {
        let mut best = self.read(time)[index];
        while reach > 1e-17 && self.seen[index][1] < wanted {
            reach /= 2.0;
            for near in [time - reach, time + reach].map(|near| near.clamp(0.0, END)) {
                let value = self.read(near)[index];
                if value > best {
                    (best, time) = (value, near);
                }
            }
        }
    }

    /// Where the load jumps, the larger side counts.
    fn read(&mut self, time: f64) -> Vec<f64> {
        let (rows, mut values) = (self.drawn.system.mass.nrows(), vec![0.0; self.seen.len()]);
        for (side, motion) in self.solution.motions_at(time).into_iter().enumerate() {
            // What lies outside the run may only confirm a lower end.
            let is_inside = if side == 0 { time < END } else { time > 0.0 };
            let ground =
                sum_at(&self.drawn.ground, wide(time) - wide(1e-28 * side as f64), 0, rows);
            for ((reading, value), [least, most]) in
                self.drawn.readings.iter().zip(&mut values).zip(&mut self.seen)
            {
                let own = &motion[reading.order];
                let exact = if reading.is_absolute { own + &ground } else { own.clone() };
                let magnitude = reading.weights.dot(&exact).0.abs();
                let size = exact.iter().fold(1.0, |most, it| it.0.abs().max(most));
                let doubt = OWN_ERROR * size + f64::EPSILON * magnitude;
                (*value, *most) = (magnitude.max(*value), most.max(magnitude + doubt));
                if is_inside {
                    *least = least.max(magnitude - doubt);
                }
            }
        }
        values
    }
}
