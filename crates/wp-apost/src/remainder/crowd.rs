//! Many terms together. Each signal is fitted on its own, and on a step they add up to one
//! polynomial, so that the work is in proportion to their number.

use std::array::from_fn;
use std::ops::Range;

use pulp::Arch;
use wp_time::internal::vectorised;
use wp_time::vector::{dot, total};
use wp_time::{Load, Signal};

use super::PLAIN_SQUARES;
use super::accuracy::Accuracy;
use super::ladder::{Ladder, RUNGS};
use super::lagrange::{GAUSS, INNER, LOBATTO};
use super::pieces::Pieces;
use super::term_gram::TermGram;
use crate::Result;
use crate::integrate::{FIT, Fit};
use crate::rounding::norm::unit_scale;

/// A signal is silent while it stays below this share of its peak. Its size then enters the bound.
const SILENT: f64 = 1e-3 * f64::EPSILON;

/// A value for each point of a fit, and one to spare that fills a SIMD vector.
pub(super) type Lanes = [f64; FIT + 1];

#[derive(Debug)]
pub(super) struct Crowd {
    courses: Vec<Course>,
    /// The terms that are not silent on this step.
    pub sounding: Vec<usize>,
    /// Of each signal's polynomial: the departures at the inner points, then the values at the ends.
    pub values: Vec<Lanes>,
    /// The power of two that those departures are multiplied by.
    pub scale: f64,
    /// The inner products among the departures.
    pub gram: [Lanes; INNER],
    /// At least the mean norm of what the polynomial leaves out.
    pub misfit: f64,
    /// Each signal's root mean square error, times its gain.
    errors: Vec<f64>,
    images: Vec<Lanes>,
}

/// A signal's polynomial on a span.
#[derive(Clone, Debug, Default)]
struct Course {
    rung: usize,
    span: Range<f64>,
    /// In the variable that runs from −1 to 1. `None` if it is zero.
    powers: Option<[f64; FIT]>,
    /// Holds anywhere on the span.
    error: f64,
}

impl Crowd {
    pub fn new(terms: usize) -> Self {
        Self {
            courses: vec![Course::default(); terms],
            sounding: Vec::with_capacity(terms),
            values: vec![Lanes::default(); terms],
            scale: 1.0,
            gram: Default::default(),
            misfit: 0.0,
            errors: vec![0.0; terms],
            images: vec![Lanes::default(); terms],
        }
    }

    /// Moves on to `step`. `pieces` follows the signals that no polynomial fits.
    pub fn prepare(
        &mut self,
        load: &Load,
        (step, ladder, accuracy): ((f64, f64), &Ladder, Accuracy),
        gram: &TermGram,
        pieces: &mut Pieces,
    ) -> Result<()> {
        self.sounding.drain(..).for_each(|term| self.values[term] = Lanes::default());
        self.misfit = 0.0;
        let shares = LOBATTO.shares;
        let points: Lanes =
            from_fn(|lane| if lane < INNER { shares[lane + 1] } else { f64::from(lane > INNER) });
        for (term, (_, signal)) in load.terms().enumerate() {
            let course = &mut self.courses[term];
            let is_fitted = if signal.is_piecewise_linear() {
                course.follow_line(signal, step)
            } else {
                ladder.keeps(course.rung)
                    || course.renew(signal, (step, ladder, accuracy), pieces.scale(term))
            };
            let error = if is_fitted {
                if let Some(powers) = &course.powers {
                    self.values[term] = departures(powers, &course.span, step, &points);
                    self.sounding.push(term);
                }
                // The straight line runs through the computed values, which only at the ends of the
                // span are the polynomial's.
                if course.span == (step.0..step.1) { course.error } else { 2.0 * course.error }
            } else {
                self.sounding.push(term);
                pieces.fit(load, term..term + 1, step, accuracy, &gram.norms)?;
                self.fit_roughly(term, signal, step, pieces)?
            };
            self.errors[term] = error * gram.gains[term];
        }
        let scale = unit_scale(total(&self.errors));
        self.errors.iter_mut().for_each(|error| *error *= scale);
        self.misfit += dot(&self.errors, &self.errors).sqrt() / scale;
        vectorised(
            Arch::new(),
            #[inline(always)]
            || self.sum_gram(gram),
        );
        self.scale = 1.0;
        if !PLAIN_SQUARES.contains(&(0..INNER).map(|inner| self.gram[inner][inner]).sum()) {
            let size = |&term: &usize| gram.norms[term] * total(&self.values[term][..INNER]);
            self.scale = unit_scale(self.sounding.iter().map(size).sum());
            for &term in &self.sounding {
                self.values[term][..INNER].iter_mut().for_each(|value| *value *= self.scale);
            }
            self.sum_gram(gram);
        }
        Ok(())
    }

    /// Lays a polynomial through a signal that `pieces` has just resolved, and returns their root
    /// mean square distance.
    fn fit_roughly(
        &mut self,
        term: usize,
        signal: &Signal,
        step: (f64, f64),
        pieces: &Pieces,
    ) -> Result<f64> {
        let ((first, last), times) = (pieces.ends[0], LOBATTO.times(step));
        let values = &mut self.values[term];
        for inner in 0..INNER {
            let line = (last - first) * LOBATTO.shares[inner + 1];
            values[inner] = (signal.try_value(times[inner + 1])? - first) - line;
        }
        (values[INNER], values[INNER + 1]) = (first, last);
        if !values.iter().all(|value| value.is_finite()) {
            return Err(wp_time::Error::load_not_finite(step.0.midpoint(step.1)).into());
        }
        let fit =
            Fit::through(from_fn(|at| if at % (FIT - 1) == 0 { 0.0 } else { values[at - 1] }));
        let size = pieces.fits.iter().fold(fit.size(), |size, own| own.size().max(size));
        let (scale, mut square) = (unit_scale(size), 0.0);
        for (piece, own) in pieces.pieces.iter().zip(&pieces.fits) {
            let length = piece.shares.end - piece.shares.start;
            self.misfit += length * piece.rest;
            for (point, weight) in GAUSS {
                let share = piece.shares.start + length * point;
                let distance = own.value(2.0 * point - 1.0) - fit.value(2.0 * share - 1.0);
                square += length * weight * (scale * distance).powi(2);
            }
        }
        Ok(square.sqrt() / scale + 32.0 * f64::EPSILON * size)
    }

    #[inline(always)]
    fn sum_gram(&mut self, gram: &TermGram) {
        let mut sums = [Lanes::default(); INNER];
        if !self.sounding.is_empty() {
            gram.apply(&self.values, &mut self.images);
        }
        for &term in &self.sounding {
            let (values, images) = (&self.values[term], &self.images[term]);
            for (sums, value) in sums.iter_mut().zip(values) {
                (0..=FIT).for_each(|lane| sums[lane] += value * images[lane]);
            }
        }
        self.gram = sums;
    }

    /// The sums over the terms of each departure times the term's `products`.
    pub fn weigh<const N: usize>(&self, products: &[[f64; N]]) -> [[f64; N]; INNER] {
        let mut sums = [[0.0; N]; INNER];
        for &term in &self.sounding {
            for (sums, value) in sums.iter_mut().zip(self.values[term]) {
                (0..N).for_each(|lane| sums[lane] += value * products[term][lane]);
            }
        }
        sums
    }
}

impl Course {
    /// Looks for the longest span that fits, and at last tries the step itself.
    fn renew(
        &mut self,
        signal: &Signal,
        (step, ladder, accuracy): ((f64, f64), &Ladder, Accuracy),
        scale: f64,
    ) -> bool {
        let mut fits = |span: &Range<f64>| {
            let enclosure = signal.enclosure(span.start, span.end)?;
            (self.powers, self.error) = if enclosure.magnitude() <= SILENT * scale {
                (None, enclosure.magnitude())
            } else {
                let error =
                    ladder.error(&enclosure, span, accuracy, 64.0 * f64::EPSILON * scale)?;
                let (middle, radius) =
                    (span.start.midpoint(span.end), (span.end - span.start) / 2.0);
                // A failure is left for the step that meets it.
                let centre = signal.try_value(middle).ok()?;
                let time = |x: f64| (middle + radius * x).max(span.start).min(span.end);
                let fit = Fit::try_of(|x| Ok(signal.try_value(time(x))? - centre)).ok()?;
                let mut powers = fit.powers();
                powers[0] += centre;
                let size: f64 = powers.iter().map(|power| power.abs()).sum();
                (Some(powers), error + 4.0 * f64::EPSILON * (size + 8.0 * fit.size()))
            };
            self.span = span.clone();
            self.error.is_finite().then_some(())
        };
        let rung = ladder.climb_down(|span| fits(span).is_some());
        let is_fitted = rung < RUNGS || fits(&(step.0..step.1)).is_some();
        self.rung = rung;
        is_fitted
    }

    /// Takes the line between two breakpoints, if `step` lies clear of both.
    fn follow_line(&mut self, signal: &Signal, (from, to): (f64, f64)) -> bool {
        if self.span.start <= from && to <= self.span.end {
            return true;
        }
        let before = signal.breakpoints_between(f64::NEG_INFINITY, to).last();
        let after = signal.breakpoints_between(from, f64::INFINITY).first();
        let clear = |time: f64| (8.0 * f64::EPSILON * time.abs()).max(f64::MIN_POSITIVE);
        // Without breakpoints on both sides, it is constant.
        let span = before.map_or(f64::MIN, |&it| it + clear(it))
            ..after.map_or(f64::MAX, |&it| it - clear(it));
        if from < span.start || span.end < to {
            return false;
        }
        let mut powers = [0.0; FIT];
        self.error = 0.0;
        if before.and(after).is_some() {
            let [first, last] = [span.start, span.end].map(|time| signal.value(time));
            (powers[0], powers[1]) = (first.midpoint(last), last / 2.0 - first / 2.0);
            let lateness = span.end.abs().max(span.start.abs()) / (span.end - span.start);
            self.error =
                4.0 * f64::EPSILON * (powers[0].abs() + powers[1].abs() * (1.0 + lateness));
        } else {
            powers[0] = signal.value(from);
        }
        (self.span, self.powers) = (span, (powers != [0.0; FIT]).then_some(powers));
        true
    }
}

/// A polynomial on `span` in the form of [`Crowd::values`], whose shares of `step` are `points`.
#[inline]
fn departures(powers: &[f64; FIT], span: &Range<f64>, step: (f64, f64), points: &Lanes) -> Lanes {
    let per_radius = (span.end / 2.0 - span.start / 2.0).recip();
    let (start, length) =
        ((step.0 - span.start) * per_radius - 1.0, (step.1 - step.0) * per_radius);
    let mut values = [powers[FIT - 1]; FIT + 1];
    for power in powers[1..FIT - 1].iter().rev().chain(&[0.0]) {
        (0..=FIT)
            .for_each(|lane| values[lane] = values[lane] * (start + length * points[lane]) + power);
    }
    let (first, last) = (values[INNER], values[INNER + 1]);
    (0..INNER)
        .for_each(|lane| values[lane] = (values[lane] - first) - (last - first) * points[lane]);
    (values[INNER], values[INNER + 1], values[FIT]) = (powers[0] + first, powers[0] + last, 0.0);
    values
}
