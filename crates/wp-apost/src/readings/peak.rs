//! The largest magnitude of a reading.

use super::polynomial::Polynomial;
use super::signals::SignalSums;

/// The largest magnitude of a reading over all times, and where that of the exact reading lies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Peak {
    pub(super) value: f64,
    pub(super) time: f64,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Peak {
    /// Of the computed curve.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// When the curve first has it.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The exact peak is at least this. It is zero without error bars.
    pub fn low(&self) -> f64 {
        self.low
    }

    /// The exact peak is at most this. It is infinite without error bars, and where a part of the
    /// reading can only be sampled.
    pub fn high(&self) -> f64 {
        self.high
    }

    /// Takes in a `magnitude` of the curve that is off by at most `error`.
    pub(super) fn attain(&mut self, time: f64, magnitude: f64, error: f64) {
        if magnitude > self.value {
            (self.value, self.time) = (magnitude, time);
        }
        self.low = self.low.max(magnitude - error);
        self.allow(magnitude);
    }

    pub(super) fn allow(&mut self, ceiling: f64) {
        self.high = if ceiling.is_nan() { f64::INFINITY } else { self.high.max(ceiling) };
    }

    /// Takes in a step on which the reading is `curve` plus sum `index`, off by at most `bar`.
    #[inline]
    pub(super) fn add_step(
        &mut self,
        (start, end): (f64, f64),
        curve: &Polynomial,
        (sums, index): (&SignalSums, usize),
        bar: f64,
    ) {
        let [of_signals, misfit, doubt] = sums.ceilings(index);
        let (ceiling, bar) = (curve.ceiling() + of_signals, bar + doubt);
        if ceiling <= self.value {
            return self.allow(ceiling + misfit + bar);
        }
        let (mut from, share) = (start, |time: f64| (time - start) / (end - start));
        while from < end {
            let mut piece = sums.piece(index, from, end);
            piece.fit.add(1.0, &curve.part(share(from), share(piece.to)));
            let extreme = piece.fit.extreme(self.value);
            if !piece.is_range {
                let time = if extreme.at == 1.0 {
                    piece.to
                } else {
                    from + extreme.at * (piece.to - from)
                };
                self.attain(time, extreme.value, piece.error + bar);
            }
            self.allow(extreme.ceiling + piece.error + bar);
            from = piece.to;
        }
    }
}
