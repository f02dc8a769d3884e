//! Tells whether a separated formula is as accurate as the formula itself.

use super::Expression;
use super::separate::Separated;

/// The terms, and their rounding, may be this many times as large as the formula and its own.
const GROWTH: f64 = 1e3;
/// exp(a + b) can be harmless where exp(a) or exp(b) alone overflows.
const HUGE: f64 = 1e100;
/// At how many evenly spread points, or times, a factor is tried besides its peak.
const TRIALS: usize = 16;

impl Separated {
    /// Whether some factor is near overflow at one of these points or times.
    pub fn overflows(&self, points: &[[f64; 3]], times: &[f64]) -> bool {
        self.terms.iter().any(|term| {
            points.iter().any(|&point| term.shape.value(point, 0.0).abs() > HUGE)
                || times.iter().any(|&time| term.signal.value_at_time(time).abs() > HUGE)
        })
    }

    /// Whether the terms lose digits that `formula` keeps, on `points` and from t = 0 to `end`.
    ///
    /// The terms are taken at their peaks, and the formula only where it is sampled, so a doubt
    /// counts against separating.
    pub fn cancels(
        &self,
        formula: &Expression,
        points: impl Iterator<Item = [f64; 3]> + Clone,
        end: f64,
    ) -> bool {
        if self.terms.len() + usize::from(self.rest.is_some()) < 2 {
            return false;
        }
        let stride = points.clone().count().div_ceil(TRIALS) | 1;
        let mut places: Vec<[f64; 3]> = points.clone().step_by(stride).collect();
        let mut times: Vec<f64> = (0..=TRIALS).map(|i| end * i as f64 / TRIALS as f64).collect();
        for term in &self.terms {
            places.extend(highest(&term.shape, points.clone()));
            times.push(term.signal.peak([0.0; 3], end).time);
        }
        let (mut size, mut rounding) = (0.0, 0.0);
        for term in &self.terms {
            let shape = extremes(&term.shape, places.iter().map(|&place| (place, 0.0)));
            let signal = extremes(&term.signal, times.iter().map(|&time| ([0.0; 3], time)));
            size += shape[0] * signal[0];
            rounding += shape[0] * signal[1] + shape[1] * signal[0];
        }
        let bears_out = |place: [f64; 3], time: f64| {
            let value = formula.value(place, time).abs();
            size <= GROWTH * value
                && rounding <= GROWTH * (f64::EPSILON * value + formula.rounding(place, time))
        };
        size > 0.0
            && !times.iter().rev().any(|&time| places.iter().any(|&place| bears_out(place, time)))
    }
}

/// The point at which a shape is largest.
fn highest(shape: &Expression, points: impl Iterator<Item = [f64; 3]>) -> Option<[f64; 3]> {
    let sizes = points.map(|point| (shape.value(point, 0.0).abs(), point));
    sizes.filter(|entry| entry.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
}

/// A factor's largest magnitude and rounding.
fn extremes(factor: &Expression, trials: impl Iterator<Item = ([f64; 3], f64)>) -> [f64; 2] {
    trials.fold([0.0_f64; 2], |[size, rounding], (point, time)| {
        let value = factor.value(point, time).abs();
        if value.is_finite() {
            [size.max(value), rounding.max(factor.rounding(point, time))]
        } else {
            [size, rounding]
        }
    })
}
