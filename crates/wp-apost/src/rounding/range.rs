//! Whether a run's sums of squares stay within the range of `f64`.

use std::ops::RangeInclusive;

use wp_time::Load;
use wp_time::internal::Sample;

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
    /// The least and the largest among 1 and those that are not zero.
    extremes: [f64; 2],
    /// Roughly the largest of the run.
    pub peak: f64,
}

impl LoadSizes {
    /// `norms` are those of the load's vectors.
    pub fn new(load: &Load, end: f64, norms: &[f64]) -> Self {
        let mut sizes = Self { norms: norms.to_vec(), extremes: [1.0; 2], peak: 0.0 };
        for ((_, signal), &norm) in load.terms().zip(norms) {
            let values = (0..=LOOKS)
                .flat_map(|look| signal.try_value(end * f64::from(look) / f64::from(LOOKS)));
            sizes.peak +=
                norm * values.filter(|it| it.is_finite()).fold(0.0, |peak, it| it.abs().max(peak));
            if norm != 0.0 {
                let most = if norm.is_nan() { f64::INFINITY } else { norm };
                sizes.extremes = [sizes.extremes[0].min(norm), sizes.extremes[1].max(most)];
            }
        }
        sizes
    }

    /// The size of the load's terms, given each signal's.
    pub fn of(&self, signal: impl Fn(usize) -> f64) -> f64 {
        self.norms.iter().enumerate().map(|(term, norm)| norm * signal(term).abs()).sum()
    }

    /// The size of a sample's terms.
    pub fn of_sample(&self, sample: &Sample) -> f64 {
        self.of(|term| sample.amplitudes()[term])
    }

    /// The size of their change from one sample to another.
    pub fn of_change(&self, from: &Sample, to: &Sample) -> f64 {
        self.of(|term| to.amplitudes()[term] - from.amplitudes()[term])
    }

    fn within(&self, norms: &RangeInclusive<f64>) -> bool {
        self.extremes.iter().all(|norm| norms.contains(norm))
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
