//! How far the load is from a polynomial in time whose coefficients are samples of it.

use std::array::from_fn;
use std::ops::Range;

use pulp::Arch;
use wp_time::internal::{PAGE, Pages, Sample, vectorised};
use wp_time::{Factor, Load, System};

use super::Remainder;
use super::crowd::Lanes;
use super::fields::Fields;
use super::lagrange::{GAUSS, INNER, LOBATTO};
use super::sampled::SampledField;
use crate::Result;
use crate::integrate::FIT;
use crate::rounding::norm::{dual_norm, unit_scale};

/// q(s) = Σ sample · Σᵢ cᵢsⁱ, where s is the share of the step.
pub(crate) type LoadPolynomial<'a> = [(&'a Sample, [f64; FIT])];

/// The rounding of a short weighted sum, as a share of its terms.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Sums of magnitudes within this range say that the squares need no scaling.
const PLAIN: Range<f64> = 1e-60..1e60;

/// The distance is a polynomial too. It is formed at the Gauss points, times the roots of their
/// weights, and its mean norm is at most the root of the sum of the squares.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    /// Of each sample.
    weights: Vec<Lanes>,
    /// Of each term.
    differences: Vec<Lanes>,
    images: Vec<Lanes>,
    solution: Vec<f64>,
}

/// A function of the Gauss points of `shares`, times the roots of their weights.
fn at_points(shares: &Range<f64>, function: impl Fn(f64) -> f64) -> Lanes {
    let at = |&(point, weight): &(f64, f64)| {
        weight.sqrt() * function(shares.start + (shares.end - shares.start) * point)
    };
    from_fn(|lane| GAUSS.get(lane).map_or(0.0, at))
}

/// Horner's rule with the rounding of each operation carried along, as the terms may cancel.
pub(super) fn polynomial(powers: &[f64; FIT], s: f64) -> f64 {
    let (mut value, mut error) = (0.0_f64, 0.0);
    for &power in powers.iter().rev() {
        let product = value * s;
        let (sum, lost) = (product + power, value.mul_add(s, -product));
        let part = sum - product;
        (value, error) = (sum, error * s + (lost + ((product - (sum - part)) + (power - part))));
    }
    value + error
}

impl Scratch {
    fn weigh(&mut self, q: &LoadPolynomial<'_>, shares: &Range<f64>) {
        self.weights.clear();
        self.weights.extend(q.iter().map(|(_, it)| at_points(shares, |s| polynomial(it, s))));
    }
}

fn size(weights: &Lanes) -> f64 {
    weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt()
}

impl Remainder {
    /// An upper bound on ∫ ‖b − q‖ dt over the step, in the norm of M⁻¹.
    pub fn distance(
        &mut self,
        load: &Load,
        q: &LoadPolynomial<'_>,
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<f64> {
        let k = self.step.1 - self.step.0;
        if load.is_empty() {
            return Ok(0.0);
        }
        if !load.are_fields_enclosed() {
            let mut field = SampledField::new(load, self.step, system, mass)?;
            return Ok(k * field.distance(q, self.accuracy)?);
        }
        let mut mean = 0.0;
        for index in 0..self.pieces.len() {
            let (shares, rest) = (self.pieces[index].shares.clone(), self.pieces[index].rest);
            let of_terms = self.distance_of_terms(index, q);
            mean += (shares.end - shares.start) * (rest + of_terms);
        }
        if let Some(fields) = &mut self.fields {
            self.scratch.weigh(q, &(0.0..1.0));
            mean += distance_of_fields(fields, q, &mut self.scratch, system, mass)?;
        }
        Ok(k * mean)
    }

    fn distance_of_terms(&mut self, piece: usize, q: &LoadPolynomial<'_>) -> f64 {
        let (shares, scratch) = (&self.pieces[piece].shares, &mut self.scratch);
        if self.terms == 0 {
            return 0.0;
        }
        scratch.weigh(q, shares);
        let Scratch { weights, differences, images, .. } = scratch;
        differences.clear();
        differences.resize(self.terms, Lanes::default());
        images.resize(self.terms, Lanes::default());
        let line = [at_points(shares, |s| 1.0 - s), at_points(shares, |s| s)];
        let add = |sum: &mut Lanes, factor: f64, weights: &Lanes| {
            (0..=FIT).for_each(|lane| sum[lane] += factor * weights[lane]);
        };
        if self.crowd.is_none() {
            let fits = &self.fits[piece * self.rank..];
            for ((sum, fit), (first, last)) in
                differences.iter_mut().zip(fits).zip(&self.signals.ends)
            {
                *sum = at_points(&(-1.0..1.0), |x| fit.value(x));
                add(sum, *first, &line[0]);
                add(sum, *last, &line[1]);
            }
        }
        vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                if let Some(crowd) = &self.crowd {
                    let basis: [Lanes; FIT] = from_fn(|index| match index.checked_sub(INNER) {
                        None => at_points(shares, |s| LOBATTO.at(s)[index] / crowd.scale),
                        Some(end) => line[end],
                    });
                    for &term in &crowd.sounding {
                        for (&value, weights) in crowd.values[term].iter().zip(&basis) {
                            add(&mut differences[term], value, weights);
                        }
                    }
                }
                let mut gross = 0.0;
                for ((sample, _), weights) in q.iter().zip(&*weights) {
                    let mut own = 0.0;
                    let terms = differences.iter_mut().zip(sample.amplitudes());
                    for ((sum, &amplitude), norm) in terms.zip(&self.term_gram.norms) {
                        add(sum, -amplitude, weights);
                        own += amplitude.abs() * norm;
                    }
                    gross += own * size(weights);
                }
                self.term_gram.norm(differences, images) + ROUNDING * gross
            },
        )
    }
}

fn distance_of_fields(
    fields: &mut Fields,
    q: &LoadPolynomial<'_>,
    scratch: &mut Scratch,
    system: &mut dyn System,
    mass: &mut Factor,
) -> Result<f64> {
    let Scratch { weights, solution, .. } = scratch;
    let rounding = ROUNDING * fields.size * (2.0 + weights.iter().map(size).sum::<f64>());
    weights.extend((0..FIT).map(|index| at_points(&(0.0..1.0), |s| -fields.weights(s)[index])));
    let vectors = q.iter().map(|(sample, _)| sample.field()).chain(&fields.vectors);
    if let Some(mass) = mass.as_diagonal() {
        let mut sum = |scale: f64| {
            let mut sums = vectorised(
                Arch::new(),
                #[inline(always)]
                || sum_squares(vectors.clone(), weights, mass, scale),
            );
            system.reduce(&mut sums).map(|()| sums)
        };
        let [square, total] = sum(1.0)?;
        if total == 0.0 || PLAIN.contains(&total) {
            return Ok(square.sqrt() + rounding);
        }
        let scale = unit_scale(total);
        return Ok(sum(scale)?[0].sqrt() / scale + rounding);
    }
    solution.resize(system.unknowns(), 0.0);
    let mut norm = 0.0_f64;
    for lane in 0..FIT {
        vectors
            .clone()
            .zip(&*weights)
            .for_each(|(it, weights)| it.add_to(0, &mut fields.force, weights[lane]));
        norm = norm.hypot(dual_norm(system, mass, &mut fields.force, solution)?);
        fields.force.fill(0.0);
    }
    Ok(norm + rounding)
}

/// The squares over `mass` of the weighted sums times `scale`, and their magnitudes.
#[inline(always)]
fn sum_squares<'a>(
    vectors: impl Iterator<Item = &'a Pages> + Clone,
    weights: &[Lanes],
    mass: &[f64],
    scale: f64,
) -> [f64; 2] {
    let [mut squares, mut totals] = [[0.0; PAGE]; 2];
    for page in Pages::stored_by_any(vectors.clone()) {
        let mut sums = [[0.0; PAGE]; FIT];
        for (vector, weights) in vectors.clone().zip(weights) {
            let Some(values) = vector.page(page) else { continue };
            for (sums, weight) in sums.iter_mut().zip(weights) {
                (0..PAGE).for_each(|row| sums[row] += weight * values[row]);
            }
        }
        let mut own = [0.0; PAGE];
        for sums in &sums {
            for row in 0..PAGE {
                own[row] += (scale * sums[row]) * (scale * sums[row]);
                totals[row] += sums[row].abs();
            }
        }
        for ((square, own), mass) in squares.iter_mut().zip(own).zip(&mass[page * PAGE..]) {
            *square += own / mass;
        }
    }
    [squares.iter().sum(), totals.iter().sum()]
}
