//! The enclosed fields of a load on one step, as the polynomial through their samples.

use std::array::from_fn;
use std::ops::Range;

use wp_time::Load;

use crate::Result;
use crate::integrate::{FIT, Fit, lobatto};

/// The samples inside a step. At its ends the departure is zero.
pub(super) const INNER: usize = FIT - 2;
/// Weights on the departures that give zero for a cubic.
pub(super) const QUARTIC: [f64; INNER] = [0.0, 4.0 / 3.0, -2.0, 4.0 / 3.0, 0.0];

#[derive(Debug)]
pub(super) struct Interpolant {
    pub times: [f64; FIT],
    shares: [f64; FIT],
    /// At least the mean norm of what the polynomial leaves out.
    pub misfit: f64,
}

impl Interpolant {
    pub fn new((from, to): (f64, f64)) -> Self {
        let mut times = from_fn(|index| from + (to - from) * (1.0 + lobatto(index, FIT)) / 2.0);
        times[FIT - 1] = to;
        Self { times, shares: times.map(|time| (time - from) / (to - from)), misfit: 0.0 }
    }

    /// The fields at the inner times, less the straight line through their ends.
    pub fn departures(&self, load: &Load, unknowns: usize) -> Result<Vec<Vec<f64>>> {
        let sample = |index: usize| -> Result<Vec<f64>> {
            let (time, mut values) = (self.times[index], vec![0.0; unknowns]);
            load.try_add_fields_to(time, &mut values)?;
            let is_finite = values.iter().all(|value| value.is_finite());
            if is_finite { Ok(values) } else { Err(wp_time::Error::load_not_finite(time).into()) }
        };
        let (first, last) = (sample(0)?, sample(FIT - 1)?);
        let departure = |index: usize| {
            let mut values = sample(index)?;
            for (value, (first, last)) in values.iter_mut().zip(first.iter().zip(&last)) {
                *value = (*value - first) - (last - first) * self.shares[index];
            }
            Ok(values)
        };
        (1..=INNER).map(departure).collect()
    }

    /// The Lagrange polynomials that multiply the departures, on a part of the step.
    pub fn basis(&self, part: &Range<f64>) -> [Fit; INNER] {
        from_fn(|inner| {
            let own = self.shares[inner + 1];
            let product = |share: f64| -> f64 {
                self.shares.iter().filter(|&&other| other != own).map(|at| share - at).product()
            };
            let scale = product(own).recip();
            Fit::of(|x| scale * product(part.start + (part.end - part.start) * (x + 1.0) / 2.0))
        })
    }
}
