use std::sync::Arc;

use crate::{Error, Result};

/// More steps than this would leave neighbouring times with few digits between them.
const MAX_STEPS: u64 = 1 << 40;

/// The times 0 = t⁰ < t¹ < … < tᴺ of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    stretches: Arc<[Stretch]>,
    steps: usize,
    end: f64,
}

/// Equal steps, from level `first` to the next stretch.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stretch {
    first: usize,
    start: f64,
    step: f64,
}

impl Grid {
    /// `steps` equal steps from 0 to `end`.
    pub fn uniform(end: f64, steps: usize) -> Result<Self> {
        Self::from_stretches(end, &[(end / steps as f64, steps)])
    }

    /// The given times, which start at 0 and increase. Leap-frog loses accuracy, and its bound
    /// sharpness, unless the step changes rarely or smoothly.
    pub fn from_times(times: &[f64]) -> Result<Self> {
        let [0.0, .., end] = *times else {
            return Err(Error::invalid("a grid needs two times or more, and the first must be 0"));
        };
        let mut stretches = Vec::new();
        let mut first = 0;
        while first + 1 < times.len() {
            // Times that are equally spaced up to rounding share a step, and so a factorisation.
            let mut last = first + 1;
            let step_to = |last: usize| (times[last] - times[first]) / (last - first) as f64;
            while times.get(last + 1).is_some_and(|&next| {
                next > times[last]
                    && (next - times[last] - step_to(last)).abs() <= 4.0 * f64::EPSILON * next
            }) {
                last += 1;
            }
            stretches.push((step_to(last), last - first));
            first = last;
        }
        Self::from_stretches(end, &stretches)
    }

    /// Each of `stretches` is a step and how often it is taken. They must add up to `end`.
    pub fn from_stretches(end: f64, stretches: &[(f64, usize)]) -> Result<Self> {
        if !(end.is_finite() && end > 0.0) {
            return Err(Error::invalid(format!("the end time must be positive, but is {end}")));
        }
        let (mut first, mut start) = (0, 0.0);
        let mut list = Vec::with_capacity(stretches.len());
        for &(step, count) in stretches {
            if count == 0 || count as u64 > MAX_STEPS - first as u64 {
                return Err(Error::invalid(format!("a grid has 1 to {MAX_STEPS} steps")));
            }
            if !(step.is_normal() && step > 0.0) {
                return Err(Error::invalid(format!("the times do not increase after t = {start}")));
            }
            list.push(Stretch { first, start, step });
            first += count;
            start += step * count as f64;
        }
        if (start - end).abs() > 1e-9 * end {
            return Err(Error::invalid(format!("the steps add up to {start}, not to {end}")));
        }
        Ok(Self { stretches: list.into(), steps: first, end })
    }

    /// The inverse of [`Grid::from_stretches`].
    pub fn stretches(&self) -> Vec<(f64, usize)> {
        let ends = self.stretches.iter().skip(1).map(|next| next.first).chain([self.steps]);
        self.stretches.iter().zip(ends).map(|(it, end)| (it.step, end - it.first)).collect()
    }

    /// The number of steps, N.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The last time.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// Whether all steps are equal.
    pub fn is_uniform(&self) -> bool {
        self.stretches.len() == 1
    }

    /// The longest step.
    pub fn largest_step(&self) -> f64 {
        self.stretches.iter().map(|stretch| stretch.step).fold(0.0, f64::max)
    }

    /// tⁿ. Beyond the end the last step repeats.
    pub fn time(&self, n: usize) -> f64 {
        if n == self.steps {
            return self.end;
        }
        if self.is_uniform() {
            // Dividing last gives 0.3, not 0.30000000000000004.
            return self.end * n as f64 / self.steps as f64;
        }
        let stretch = self.stretch_of(n);
        stretch.start + (n - stretch.first) as f64 * stretch.step
    }

    /// The step from tⁿ to tⁿ⁺¹.
    pub fn step(&self, n: usize) -> f64 {
        self.stretch_of(n).step
    }

    fn stretch_of(&self, n: usize) -> &Stretch {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.first <= n) - 1]
    }
}
