//! A load with a field that has no enclosure: how far it is from a polynomial, by quadrature.

use std::ops::Range;

use wp_time::vector::{add_scaled, dot};
use wp_time::{Factor, Load, System};

use super::accuracy::Accuracy;
use super::distance::{LoadPolynomial, polynomial};
use super::pieces::find_cuts;
use crate::Result;
use crate::rounding::norm::dual_norm;

/// What is known only by quadrature gets a margin.
const MARGIN: f64 = 1.25;
const MAX_HALVINGS: u32 = 10;
/// The five-point Gauss rule on [0, 1].
const GAUSS: [(f64, f64); 5] = [
    (0.046_910_077_030_668_004, 0.118_463_442_528_094_54),
    (0.230_765_344_947_158_45, 0.239_314_335_249_683_23),
    (0.5, 0.284_444_444_444_444_44),
    (0.769_234_655_052_841_5, 0.239_314_335_249_683_23),
    (0.953_089_922_969_332, 0.118_463_442_528_094_54),
];

/// A load that must be sampled as a whole vector, on one step.
pub(super) struct SampledField<'a> {
    load: &'a Load,
    step: (f64, f64),
    system: &'a mut dyn System,
    mass: &'a mut Factor,
    ends: [Vec<f64>; 2],
}

/// Subtracts a polynomial, at a share of the step, from a sample.
type Subtract<'a> = dyn Fn(f64, &mut [f64]) + 'a;

impl<'a> SampledField<'a> {
    pub fn new(
        load: &'a Load,
        step: (f64, f64),
        system: &'a mut dyn System,
        mass: &'a mut Factor,
    ) -> Result<Self> {
        let mut field = Self { load, step, system, mass, ends: Default::default() };
        field.ends = [field.sample(step.0)?, field.sample(step.1)?];
        Ok(field)
    }

    /// c₀ and c₁ of the departure τ(1 − τ)(c₀ + (1 − 2τ)c₁), their inner products, and the mean
    /// norm of the rest.
    pub fn into_cubic(mut self) -> Result<([Vec<f64>; 2], [f64; 4], f64)> {
        let (early, late) = (self.departure(1.0 / 3.0)?, self.departure(2.0 / 3.0)?);
        let combine =
            |a: f64, b: f64| early.iter().zip(&late).map(|(e, l)| a * e + b * l).collect();
        let cubic: [Vec<f64>; 2] = [combine(2.25, 2.25), combine(6.75, -6.75)];
        let mut gram = [0.0; 4];
        for (row, vector) in gram.chunks_mut(2).zip(&cubic) {
            let mut force = vector.clone();
            self.mass.try_solve(&mut force)?;
            row.copy_from_slice(&cubic.each_ref().map(|other| dot(other, &force)));
        }
        self.system.reduce(&mut gram)?;
        let ends = std::mem::take(&mut self.ends);
        let departure = gram[0].sqrt() / 6.0 + gram[3].sqrt() / 16.0;
        let negligible = 0.01 * departure + 64.0 * f64::EPSILON * self.norm(ends[0].clone())?;
        let rest = self.mean_distance(negligible, &|share, rest| {
            let bubble = share * (1.0 - share);
            let weights = [1.0 - share, share, bubble, bubble * (1.0 - 2.0 * share)];
            for (weight, vector) in weights.into_iter().zip(ends.iter().chain(&cubic)) {
                add_scaled(rest, -weight, vector);
            }
        })?;
        Ok((cubic, gram, rest))
    }

    /// The mean of ‖b − q‖.
    pub fn distance(&mut self, q: &LoadPolynomial<'_>, accuracy: Accuracy) -> Result<f64> {
        let (from, to) = self.step;
        let mut change = self.ends[1].clone();
        add_scaled(&mut change, -1.0, &self.ends[0]);
        let (size, departure) =
            (self.norm(self.ends[0].clone())?, self.norm(self.departure(0.5)?)?);
        let rounding = 64.0 * f64::EPSILON * (size + self.norm(change)? * to / (to - from));
        self.mean_distance(accuracy.of_fit(departure, size) + rounding, &|share, rest| {
            q.iter().for_each(|(sample, it)| sample.add_to(0, rest, -polynomial(it, share)));
        })
    }

    fn sample(&self, time: f64) -> Result<Vec<f64>> {
        let mut load = vec![0.0; self.system.unknowns()];
        self.load.try_add_to(time, &mut load)?;
        let finite = load.iter().all(|value| value.is_finite());
        if finite { Ok(load) } else { Err(wp_time::Error::load_not_finite(time).into()) }
    }

    fn sample_at(&self, share: f64) -> Result<Vec<f64>> {
        self.sample(self.step.0 + share * (self.step.1 - self.step.0))
    }

    fn departure(&self, share: f64) -> Result<Vec<f64>> {
        let mut rest = self.sample_at(share)?;
        add_scaled(&mut rest, share - 1.0, &self.ends[0]);
        add_scaled(&mut rest, -share, &self.ends[1]);
        Ok(rest)
    }

    fn norm(&mut self, mut load: Vec<f64>) -> Result<f64> {
        let mut solution = vec![0.0; load.len()];
        dual_norm(self.system, self.mass, &mut load, &mut solution)
    }

    fn mean_distance(&mut self, negligible: f64, subtract: &Subtract<'_>) -> Result<f64> {
        let ((from, to), mut cuts, mut mean) = (self.step, Vec::new(), 0.0);
        find_cuts(self.load, 0..self.load.terms().len(), self.step, &mut cuts);
        for cut in cuts.windows(2) {
            let shares = (cut[0] - from) / (to - from)..(cut[1] - from) / (to - from);
            let coarse = self.rest(&shares, subtract)?;
            mean += self.refine(shares, coarse, (negligible, subtract), 0)?;
        }
        Ok(MARGIN * mean)
    }

    /// ∫ ‖what the polynomial leaves out‖ dτ, by Cauchy–Schwarz and quadrature.
    fn rest(&mut self, shares: &Range<f64>, subtract: &Subtract<'_>) -> Result<f64> {
        let (length, mut root_mean_square) = (shares.end - shares.start, 0.0_f64);
        for (point, weight) in GAUSS {
            let share = shares.start + length * point;
            let mut rest = self.sample_at(share)?;
            subtract(share, &mut rest);
            root_mean_square = root_mean_square.hypot(weight.sqrt() * self.norm(rest)?);
        }
        Ok(length * root_mean_square)
    }

    fn refine(
        &mut self,
        shares: Range<f64>,
        coarse: f64,
        (negligible, subtract): (f64, &Subtract<'_>),
        depth: u32,
    ) -> Result<f64> {
        if coarse <= negligible * (shares.end - shares.start) || depth == MAX_HALVINGS {
            return Ok(coarse);
        }
        let middle = shares.start.midpoint(shares.end);
        let (left, right) = (shares.start..middle, middle..shares.end);
        let fine = [self.rest(&left, subtract)?, self.rest(&right, subtract)?];
        if (fine[0] + fine[1] - coarse).abs() <= 0.05 * coarse {
            return Ok(coarse.max(fine[0] + fine[1]));
        }
        Ok(self.refine(left, fine[0], (negligible, subtract), depth + 1)?
            + self.refine(right, fine[1], (negligible, subtract), depth + 1)?)
    }
}
