//! The enclosed fields of a load, as the polynomial through their samples on a span of steps.

use std::array::from_fn;
use std::ops::Range;

use wp_time::internal::{PAGE, Pages};
use wp_time::vector::dot;
use wp_time::{Factor, Load, System};

use super::PLAIN_SQUARES;
use super::accuracy::Accuracy;
use super::ladder::{Ladder, RUNGS};
use super::lagrange::{INNER, LOBATTO, Lagrange};
use crate::Result;
use crate::integrate::{FIT, Fit};
use crate::rounding::norm::unit_scale;

/// Weights on the departures that give zero for a cubic.
const QUARTIC: [f64; INNER] = [0.0, 4.0 / 3.0, -2.0, 4.0 / 3.0, 0.0];

#[derive(Debug)]
pub(super) struct Fields {
    rung: usize,
    span: Range<f64>,
    step: (f64, f64),
    lagrange: Lagrange,
    /// The departures from a straight line at the span's inner points, then the values at its ends.
    pub vectors: [Pages; FIT],
    /// The power of two that they are multiplied by.
    scale: f64,
    /// The inner products of each departure with the others, and with each term's vector.
    pub gram: [[f64; INNER]; INNER],
    pub by_terms: Vec<[f64; INNER]>,
    /// About the largest norm on the span.
    pub size: f64,
    /// At least the mean norm of what the polynomial leaves out on this step.
    pub misfit: f64,
    pub is_proven: bool,
    /// Zero between its uses.
    pub force: Vec<f64>,
    sums: Vec<f64>,
}

impl Fields {
    pub fn new(load: &Load, unknowns: usize) -> Self {
        Self {
            rung: RUNGS,
            span: f64::NAN..f64::NAN,
            step: (0.0, 0.0),
            lagrange: LOBATTO.clone(),
            vectors: from_fn(|_| Pages::new(unknowns)),
            scale: 1.0,
            gram: Default::default(),
            by_terms: vec![Default::default(); load.terms().len()],
            size: 0.0,
            misfit: 0.0,
            is_proven: true,
            force: vec![0.0; unknowns],
            sums: Vec::new(),
        }
    }

    pub fn prepare(
        &mut self,
        load: &Load,
        (step, ladder, accuracy): ((f64, f64), &Ladder, Accuracy),
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        self.step = step;
        if ladder.keeps(self.rung) {
            return Ok(());
        }
        self.rung = ladder.climb_down(|span| {
            let enclosures = load.field_enclosures(span.start, span.end);
            let errors = enclosures.map(|it| ladder.error(&it?, span, accuracy, 0.0));
            errors.sum::<Option<f64>>().is_some_and(|error| {
                // The straight line runs through the computed values, not the polynomial's.
                self.misfit = 2.0 * error;
                // A failure is left for the step that meets it.
                self.sample(load, (span.start, span.end)).is_ok()
            })
        });
        if self.rung < RUNGS {
            return self.measure(load, system, mass);
        }
        self.sample(load, step)?;
        self.measure(load, system, mass)?;
        let departure = self.departure();
        let quartic = dot(&self.gram.map(|row| dot(&row, &QUARTIC)), &QUARTIC).max(0.0).sqrt();
        let negligible = accuracy.of_field(departure, quartic / self.scale, self.size);
        self.misfit = load.field_misfit(&LOBATTO.times(step), negligible);
        if !(0.0..f64::INFINITY).contains(&self.misfit) {
            (self.misfit, self.is_proven) = (departure, false);
        }
        Ok(())
    }

    fn departure(&self) -> f64 {
        (0..INNER).map(|inner| self.gram[inner][inner].sqrt()).fold(0.0, f64::max) / self.scale
    }

    fn sample(&mut self, load: &Load, (from, to): (f64, f64)) -> Result<()> {
        let times = LOBATTO.times((from, to));
        self.lagrange = Lagrange::new(times.map(|time| (time - from) / (to - from)));
        let [departures @ .., first, last] = &mut self.vectors;
        let scale = std::mem::replace(&mut self.scale, 1.0);
        if std::mem::replace(&mut self.span.end, f64::NAN) == from && scale == 1.0 {
            std::mem::swap(first, last);
        } else {
            load.sample_fields(from, first)?;
        }
        load.sample_fields(to, last)?;
        for (inner, departure) in departures.iter_mut().enumerate() {
            let share = self.lagrange.shares[inner + 1];
            load.sample_fields(times[inner + 1], departure)?;
            departure.add_scaled(share - 1.0, first);
            departure.add_scaled(-share, last);
        }
        self.span = from..to;
        Ok(())
    }

    /// Finds the inner products of new vectors, and scales them if it must.
    fn measure(&mut self, load: &Load, system: &mut dyn System, mass: &mut Factor) -> Result<()> {
        self.sum_products(load, system, mass)?;
        if PLAIN_SQUARES.contains(&self.size.powi(2)) {
            return Ok(());
        }
        let mut size = [self.vectors.iter().map(Pages::total).sum()];
        system.reduce(&mut size)?;
        self.scale = unit_scale(size[0]);
        if self.scale == 1.0 {
            return Ok(());
        }
        self.vectors.iter_mut().for_each(|vector| vector.multiply(self.scale));
        self.sum_products(load, system, mass)
    }

    fn sum_products(
        &mut self,
        load: &Load,
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        let Self { vectors, force, sums, .. } = self;
        sums.clear();
        for (index, vector) in vectors[..=INNER].iter().enumerate() {
            with_image(vector, mass, force, &mut |image| {
                if index == INNER {
                    return sums.push(vector.dot(0, image));
                }
                sums.extend(vectors[..=index].iter().map(|other| other.dot(0, image)));
                sums.extend(load.terms().map(|(other, _)| other.dot(0, image)));
            })?;
        }
        system.reduce(sums)?;
        let mut sums = sums.iter().copied();
        for index in 0..INNER {
            for (other, sum) in (0..=index).zip(&mut sums) {
                (self.gram[index][other], self.gram[other][index]) = (sum, sum);
            }
            self.by_terms.iter_mut().zip(&mut sums).for_each(|(row, sum)| row[index] = sum);
        }
        self.size = sums.next().map_or(0.0, f64::sqrt) / self.scale + self.departure();
        Ok(())
    }

    /// The weights of the vectors in the polynomial, at a share of the step.
    pub fn weights(&self, share: f64) -> [f64; FIT] {
        let (from, to) = self.step;
        let share =
            ((from - self.span.start) + (to - from) * share) / (self.span.end - self.span.start);
        let [a, b, c, d, e] = self.lagrange.at(share);
        [a, b, c, d, e, 1.0 - share, share].map(|weight| weight / self.scale)
    }

    /// What multiplies each of the span's departures in that of the step, on a part of the step.
    pub fn basis(&self, part: &Range<f64>) -> [Fit; INNER] {
        let (first, last) = (self.weights(0.0), self.weights(1.0));
        let shares = LOBATTO.shares.map(|point| part.start + (part.end - part.start) * point);
        let weights = shares.map(|share| self.weights(share));
        from_fn(|inner| {
            let line = |share: f64| first[inner] + (last[inner] - first[inner]) * share;
            Fit::through(from_fn(|point| weights[point][inner] - line(shares[point])))
        })
    }
}

/// Shows `look` M⁻¹ times `vector`, in a `force` that is zero before and after.
fn with_image(
    vector: &Pages,
    mass: &mut Factor,
    force: &mut [f64],
    look: &mut dyn FnMut(&[f64]),
) -> Result<()> {
    vector.add_to(0, force, 1.0);
    let Some(mass) = mass.as_diagonal() else {
        mass.try_solve(force)?;
        look(force);
        force.fill(0.0);
        return Ok(());
    };
    let pages = || Pages::stored_by_any([vector].into_iter());
    let rows = |page: usize| page * PAGE..mass.len().min((page + 1) * PAGE);
    for rows in pages().map(rows) {
        force[rows.clone()].iter_mut().zip(&mass[rows]).for_each(|(force, mass)| *force /= mass);
    }
    look(force);
    pages().for_each(|page| force[rows(page)].fill(0.0));
    Ok(())
}
