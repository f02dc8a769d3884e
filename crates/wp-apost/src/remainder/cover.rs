//! Proves how far a signal is from its fit, with as few enclosures as will do.

use std::ops::Range;

use wp_time::{Enclosure, Signal};

use crate::integrate::{FIT, LEBESGUE};

/// An enclosure is first tried on spans of about this many pieces, so that it serves them all.
const SPANS: [f64; 2] = [128.0, 16.0];
/// Around a switch, a piece is short enough once it is this share of the one that it came from.
const ROUGH_SHARE: f64 = 1e-10;

/// A signal's enclosures on the spans that were used last. Which spans serve a piece depends on
/// that piece alone, so a resumed run repeats an unbroken one.
#[derive(Debug)]
pub(super) struct Cover {
    end: f64,
    spans: [(Range<f64>, Enclosure); SPANS.len()],
}

pub(super) struct Proof {
    /// At least the distance of the signal from its fit.
    pub error: f64,
    /// Whether shorter pieces would gain nothing of note.
    pub is_tight: bool,
    pub is_rough: bool,
}

impl Cover {
    /// `None` for a signal without enclosures.
    pub fn new(signal: &Signal, end: f64) -> Option<Self> {
        let whole = signal.enclosure(0.0, end)?;
        Some(Self { end, spans: SPANS.map(|_| (0.0..end, whole)) })
    }

    /// The piece `times` was split off one of length `whole`. The signal is about as large as
    /// `scale`, and an error below `tolerance` does not matter.
    pub fn prove(
        &mut self,
        signal: &Signal,
        times: &Range<f64>,
        whole: f64,
        tolerance: f64,
        scale: f64,
    ) -> Proof {
        let length = times.end - times.start;
        let enclose = |span: &Range<f64>| {
            (signal.enclosure(span.start, span.end))
                .unwrap_or_else(|| Enclosure::new([f64::NAN; 2], 0.0))
        };
        for (pieces, (span, enclosure)) in SPANS.iter().zip(&mut self.spans) {
            if length < whole {
                break;
            }
            // Spans overlap, so that each piece lies within one.
            let stride = pieces * power_of_two_below(1.4 * length);
            let start = (times.start / stride).floor() * stride;
            let wanted = start..(start + 1.125 * stride).min(self.end).max(times.end);
            if *span != wanted {
                (*enclosure, *span) = (enclose(&wanted), wanted);
            }
            let [truncation, noise] = errors(enclosure, span, times);
            // A long span can overstate the signal, and with it the rounding.
            let is_noise = truncation <= noise
                && is_converging(enclosure, truncation)
                && enclosure.magnitude() <= 8.0 * scale;
            if truncation + noise <= tolerance || is_noise {
                return Proof { error: truncation + noise, is_tight: true, is_rough: false };
            }
        }
        let enclosure = enclose(times);
        let [truncation, noise] = errors(&enclosure, times, times);
        let (error, is_rough) = (truncation + noise, !enclosure.has_derivative(FIT));
        let is_tight = if is_rough {
            error * (length / whole) <= tolerance + ROUGH_SHARE * error.min(scale)
        } else {
            error <= tolerance
                || (truncation <= tolerance + noise && is_converging(&enclosure, truncation))
        };
        Proof { error, is_tight: is_tight && error.is_finite(), is_rough }
    }
}

/// What a fit on `times` is off by for its degree, and for the rounding of its samples.
fn errors(enclosure: &Enclosure, span: &Range<f64>, times: &Range<f64>) -> [f64; 2] {
    let per_span = (span.end - span.start).recip();
    let distance =
        enclosure.distance_from_polynomials(FIT - 1, (times.end - times.start) * per_span);
    let noise = enclosure.sampling_error(2.0 * f64::EPSILON * times.end * per_span);
    [(1.0 + LEBESGUE) * distance, LEBESGUE * noise]
}

/// Whether the derivatives say far more than the range. Until they do, the bound on the rounding
/// is as loose as the rest, and no reason to stop.
pub(super) fn is_converging(enclosure: &Enclosure, truncation: f64) -> bool {
    let [low, high] = enclosure.range();
    enclosure.has_derivative(FIT) && truncation <= 1e-3 * (high - low)
}

pub(super) fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}
