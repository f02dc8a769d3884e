//! Whether a run's sums of squares stay within the range of `f64`.

use std::ops::RangeInclusive;

use wp_time::{Factor, Load, System};

use super::norm::dual_norm;
use crate::Result;

/// The fast engines hold squares of such norms, divided by up to six powers of such a step.
const PLAIN_NORMS: RangeInclusive<f64> = 1e-50..=1e50;
const PLAIN_STEPS: RangeInclusive<f64> = 1e-15..=1e15;
/// What underflow can then hide of one step's residual.
pub(super) const PLAIN_UNDERFLOW: f64 = 1e-100;
/// The same, if vectors are scaled before they are multiplied.
pub(super) const SCALED_UNDERFLOW: f64 = 1e-305;
/// Steps and load vectors are squared as they are.
const SQUARABLE: RangeInclusive<f64> = 2e-154..=1e154;
/// A load's size is judged at this many times.
const LOOKS: u32 = 256;

/// The sizes of a load, in M⁻¹.
#[derive(Debug)]
pub(crate) struct LoadSizes {
    /// Of each vector.
    norms: Vec<f64>,
    /// Roughly the largest of the run.
    pub peak: f64,
}

impl LoadSizes {
    pub fn new(load: &Load, end: f64, system: &mut dyn System, mass: &mut Factor) -> Result<Self> {
        let mut sizes = Self { norms: Vec::new(), peak: 0.0 };
        for (vector, signal) in load.terms() {
            let [mut force, mut solution] = [(); 2].map(|()| vec![0.0; system.unknowns()]);
            vector.add_to(0, &mut force, 1.0);
            let norm = dual_norm(system, mass, &mut force, &mut solution)?;
            let values = (0..=LOOKS)
                .flat_map(|look| signal.try_value(end * f64::from(look) / f64::from(LOOKS)));
            sizes.peak +=
                norm * values.filter(|it| it.is_finite()).fold(0.0, |peak, it| it.abs().max(peak));
            sizes.norms.push(norm);
        }
        Ok(sizes)
    }

    /// The size of the load's terms, given each signal's.
    pub fn of(&self, signal: impl Fn(usize) -> f64) -> f64 {
        self.norms.iter().enumerate().map(|(term, norm)| norm * signal(term).abs()).sum()
    }

    fn within(&self, norms: &RangeInclusive<f64>) -> bool {
        self.norms.iter().all(|norm| *norm == 0.0 || norms.contains(norm))
    }

    /// Whether a step `k` of a run whose energy norm is about `size` needs no scaling.
    pub fn is_plain(&self, k: f64, size: f64) -> bool {
        PLAIN_NORMS.contains(&size) && PLAIN_STEPS.contains(&k) && self.within(&PLAIN_NORMS)
    }

    /// Whether scaling is enough for a step `k`.
    pub fn can_be_scaled(&self, k: f64) -> bool {
        SQUARABLE.contains(&k) && self.within(&SQUARABLE)
    }

    /// Whether the squares of a response over the time `end` might overflow.
    pub fn is_huge(&self, end: f64) -> bool {
        self.peak * end.max(1.0) > *PLAIN_NORMS.end()
    }
}
