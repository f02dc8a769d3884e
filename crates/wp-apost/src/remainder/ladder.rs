//! Spans of many steps, on which one polynomial can stand for a smooth load.

use std::ops::Range;

use wp_time::Enclosure;

use super::accuracy::Accuracy;
use super::cover::{is_converging, power_of_two_below};
use crate::integrate::{FIT, LEBESGUE};

/// About how many steps a span has, on each rung.
const STRIDES: [f64; RUNGS] = [1024.0, 256.0, 64.0, 16.0, 4.0];
/// The number of rungs. As a rung, it says that none will do.
pub(super) const RUNGS: usize = 5;

/// The spans around a step, longest first. A load uses the first that fits it well, which depends
/// on the step alone, so a resumed run repeats an unbroken one.
#[derive(Debug)]
pub(super) struct Ladder {
    end: f64,
    /// A power of two near the step.
    unit: f64,
    spans: [Range<f64>; RUNGS],
    /// The first rung whose span is not that of the step before.
    changed: usize,
}

impl Ladder {
    pub fn new(end: f64) -> Self {
        Self { end, unit: 0.0, spans: Default::default(), changed: 0 }
    }

    pub fn enter(&mut self, (from, to): (f64, f64)) {
        let unit = power_of_two_below(1.4 * (to - from));
        // Spans overlap, so that each step lies within one.
        let spans = STRIDES.map(|stride| {
            let start = (from / (stride * unit)).floor() * (stride * unit);
            start.max(0.0).min(from)..(start + (stride + 1.5) * unit).min(self.end).max(to)
        });
        let is_new = |rung: &usize| unit != self.unit || spans[*rung] != self.spans[*rung];
        self.changed = (0..RUNGS).find(is_new).unwrap_or(RUNGS);
        (self.unit, self.spans) = (unit, spans);
    }

    /// Whether a load that stood on `rung` in the step before is still served by its span.
    #[inline]
    pub fn keeps(&self, rung: usize) -> bool {
        rung < self.changed
    }

    /// For a load that it does not keep: the first rung whose span is `taken`.
    pub fn climb_down(&self, mut taken: impl FnMut(&Range<f64>) -> bool) -> usize {
        (self.changed..RUNGS).find(|&rung| taken(&self.spans[rung])).unwrap_or(RUNGS)
    }

    /// At least the distance, anywhere on `span`, of a load and of its computed values from the
    /// polynomial through those at its Lobatto points. `None` unless that is small, or below `floor`.
    pub fn error(
        &self,
        enclosure: &Enclosure,
        span: &Range<f64>,
        accuracy: Accuracy,
        floor: f64,
    ) -> Option<f64> {
        let per_span = (span.end - span.start).recip();
        let distance = enclosure.distance_from_polynomials(FIT - 1, 1.0);
        let noise = enclosure.sampling_error(2.0 * f64::EPSILON * span.end * per_span)
            + 2.0 * f64::EPSILON * enclosure.magnitude();
        let departure =
            2.0 * enclosure.distance_from_polynomials(1, (self.unit * per_span).min(1.0));
        let error = (1.0 + LEBESGUE) * (distance + noise);
        let is_good = error <= accuracy.of_fit(departure, enclosure.magnitude()) + floor
            || (distance <= noise && is_converging(enclosure, distance));
        (is_good && error.is_finite()).then_some(error)
    }
}
