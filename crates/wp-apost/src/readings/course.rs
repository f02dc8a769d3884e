//! A signal as polynomial pieces that are close to it at every time, and not just in the mean.
//! The pieces do not depend on the steps, or on the order in which they are asked for.

use std::collections::VecDeque;

use wp_time::Signal;

use super::polynomial::Polynomial;
use crate::integrate::{FIT, LEBESGUE, lobatto};

/// A curved signal is fitted on at least this many stretches of the run, one at a time.
const STRETCHES: f64 = 64.0;
/// What is unresolved after this many halvings in a stretch enters the error.
const MAX_HALVINGS: usize = 2048;
/// The share of the signal's size that a fit may be off by.
const TOLERANCE: f64 = 1e-11;
/// The rounding of a polynomial that is cut and summed, as a share of its terms.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A piece shorter than this share of its time has no room for the nodes of a fit.
const SHORTEST_FIT: f64 = 1e4 * f64::EPSILON;

#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub from: f64,
    pub to: f64,
    pub fit: Polynomial,
    /// At least the distance from the signal. Infinite if that can only be sampled.
    pub error: f64,
    /// Whether `fit` is only the middle of a range, which the signal need not pass through.
    pub is_range: bool,
}

impl Piece {
    pub fn share(&self, time: f64) -> f64 {
        (time - self.from) / (self.to - self.from)
    }

    pub fn part(&self, from: f64, to: f64) -> Self {
        Self { from, to, fit: self.fit.part(self.share(from), self.share(to)), ..*self }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Course {
    pub signal: Signal,
    end: f64,
    /// About its largest magnitude.
    pub scale: f64,
    /// Those of the stretch that was used last.
    pieces: Vec<Piece>,
}

impl Course {
    pub fn new(signal: Signal, end: f64) -> Self {
        let marks = signal.breakpoints_between(0.0, end);
        let marks = marks.iter().copied().step_by(marks.len() / 256 + 1);
        let times = (0..=256).map(|i| end * f64::from(i) / 256.0).chain(marks);
        let times = times.chain(towards_the_loudest(&signal, end));
        let sizes = times.map(|time| signal.value(time).abs()).filter(|size| size.is_finite());
        let scale = sizes.fold(0.0, f64::max);
        Self { scale, signal, end, pieces: Vec::new() }
    }

    /// The piece that goes on from `time`, or else the last.
    pub fn piece_at(&mut self, time: f64) -> Piece {
        let time = time.min(self.end.next_down());
        let ends = self.pieces.first().zip(self.pieces.last());
        if !ends.is_some_and(|(first, last)| first.from <= time && time < last.to) {
            self.fit_stretch(time);
        }
        self.pieces[self.pieces.partition_point(|piece| piece.to <= time)]
    }

    fn fit_stretch(&mut self, time: f64) {
        let before = self.signal.breakpoints_between(0.0, time.next_up()).last();
        let after = self.signal.breakpoints_between(time, self.end).first();
        let (from, to) = (*before.unwrap_or(&0.0), *after.unwrap_or(&self.end));
        self.pieces.clear();
        if self.signal.is_piecewise_linear() {
            return self.pieces.push(self.line(from, to));
        }
        let [first, last] = stretch_around(time, self.end);
        let mut pending = VecDeque::from([(from.max(first), to.min(last))]);
        let mut budget = MAX_HALVINGS;
        while let Some((from, to)) = pending.pop_front() {
            let (piece, is_resolved) = self.fit(from, to);
            let is_sliver = to - from <= 8.0 * f64::EPSILON * to.max(f64::EPSILON * self.end);
            if is_resolved || is_sliver || budget == 0 {
                self.pieces.push(piece);
            } else {
                budget -= 1;
                pending.extend([(from, from.midpoint(to)), (from.midpoint(to), to)]);
            }
        }
        self.pieces.sort_unstable_by(|a, b| a.from.total_cmp(&b.from));
    }

    /// From inner samples, as a table may jump at either end.
    fn line(&self, from: f64, to: f64) -> Piece {
        if to - from < SHORTEST_FIT * to {
            let [first, last] = [from, to].map(|time| self.signal.value(time).abs());
            let error = (1.0 + ROUNDING) * first.max(last);
            return Piece { from, to, fit: Polynomial::default(), error, is_range: true };
        }
        let times = [0.25, 0.75].map(|share| from + share * (to - from));
        let nodes = times.map(|time| (time - from) / (to - from));
        let fit = Polynomial::through(&nodes, times.map(|time| self.signal.value(time)));
        Piece { from, to, fit, error: ROUNDING * (fit.size() + self.scale), is_range: false }
    }

    /// Also whether shorter pieces would gain nothing of note.
    fn fit(&self, from: f64, to: f64) -> (Piece, bool) {
        let (signal, length) = (&self.signal, to - from);
        let times: [f64; FIT] =
            std::array::from_fn(|i| (from + length * (1.0 + lobatto(i, FIT)) / 2.0).min(to));
        let (nodes, values) =
            (times.map(|time| (time - from) / length), times.map(|time| signal.value(time)));
        let (fit, has_room) = (Polynomial::through(&nodes, values), length >= SHORTEST_FIT * to);
        let tolerance = TOLERANCE * self.scale.max(values[FIT / 2].abs());
        let piece = Piece { from, to, fit, error: f64::INFINITY, is_range: false };

        let Some(enclosure) = signal.enclosure(from, to).filter(|it| it.has_derivative(0)) else {
            let is_close =
                |x: f64| (fit.value(x) - signal.value(from + x * length)).abs() <= tolerance;
            let is_resolved = has_room && is_close(0.15) && is_close(0.62);
            let fit = if is_resolved { fit } else { Polynomial::constant(values[FIT / 2]) };
            let may_be_proven = || signal.enclosure(from, from).is_some();
            return (Piece { fit, ..piece }, is_resolved && !may_be_proven());
        };
        let [low, high] = enclosure.range();
        let half_range = (high - low) / 2.0;
        let truncation = (1.0 + LEBESGUE) * enclosure.distance_from_polynomials(FIT - 1, 1.0);
        let misfit = nodes.iter().zip(values).map(|(&x, value)| (fit.value(x) - value).abs());
        let noise = LEBESGUE
            * (enclosure.sampling_error(2.0 * f64::EPSILON * to / length) + misfit.sum::<f64>())
            + 2.0 * ROUNDING * fit.size();
        if has_room && truncation + noise < half_range {
            // On a long piece, the bound on the rounding is as loose as the rest.
            let is_noise = truncation <= noise.min(1e-3 * half_range);
            return (
                Piece { error: truncation + noise, ..piece },
                truncation <= tolerance || is_noise,
            );
        }
        let is_flat =
            half_range <= tolerance.max(enclosure.sampling_error(0.0).min(1e4 * tolerance));
        let error = half_range + ROUNDING * enclosure.magnitude();
        let fit = Polynomial::constant(low.midpoint(high));
        (Piece { fit, error, is_range: !is_flat, ..piece }, is_flat)
    }
}

/// Times that close in on where the enclosures are largest. Without them a narrow pulse would have
/// no scale, and its silent tails would be fitted to their own last digits.
fn towards_the_loudest(signal: &Signal, end: f64) -> impl Iterator<Item = f64> {
    let whole = (!signal.is_piecewise_linear()).then_some((0.0_f64, end));
    let size = |from, to| signal.enclosure(from, to).map(|it| it.magnitude());
    let halves = std::iter::successors(whole, move |&(from, to)| {
        let middle = from.midpoint(to);
        Some(if size(middle, to)? > size(from, middle)? { (middle, to) } else { (from, middle) })
    });
    halves.take(40).map(|(from, to)| from.midpoint(to))
}

/// The stretch of a run that goes on from `time`, which is before its `end`.
fn stretch_around(time: f64, end: f64) -> [f64; 2] {
    let start = |index: f64| end * (index / STRETCHES);
    let mut index = (time / end * STRETCHES).floor();
    index += f64::from(start(index + 1.0) <= time) - f64::from(start(index) > time);
    [start(index), start(index + 1.0)]
}

#[cfg(test)]
mod tests {
    use wp_time::Enclosure;

    use super::*;

    #[test]
    fn a_pulse_between_the_samples_sets_the_scale() {
        let pulse = |time: f64| (-((time - 0.3141) / 1e-7).powi(2)).exp();
        let enclose = move |from: f64, to: f64| {
            Enclosure::new([0.0, pulse(0.3141_f64.clamp(from, to)) + 1e-300], 0.0)
        };
        let mut course = Course::new(Signal::enclosed(pulse, enclose), 1.0);
        assert!(course.scale > 0.99);
        assert_eq!(course.piece_at(0.5).to, 0.5 + 1.0 / STRETCHES);
    }
}
