//! A load that is no sum of vectors times signals: a cubic in time, and what that leaves out.

use std::ops::Range;

use wp_time::vector::{add_scaled, dot};
use wp_time::{Factor, Load, System};

use crate::Result;
use crate::gram::not_negative;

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
    pub system: &'a mut dyn System,
    pub mass: &'a mut Factor,
    pub ends: [Vec<f64>; 2],
    pub cubic: [Vec<f64>; 2],
}

impl<'a> SampledField<'a> {
    pub fn new(
        load: &'a Load,
        step: (f64, f64),
        system: &'a mut dyn System,
        mass: &'a mut Factor,
    ) -> Result<Self> {
        let mut field =
            Self { load, step, system, mass, ends: Default::default(), cubic: Default::default() };
        field.ends = [field.sample(step.0)?, field.sample(step.1)?];
        let (early, late) = (field.beyond_cubic(1.0 / 3.0)?, field.beyond_cubic(2.0 / 3.0)?);
        let combine =
            |a: f64, b: f64| early.iter().zip(&late).map(|(e, l)| a * e + b * l).collect();
        field.cubic = [combine(2.25, 2.25), combine(6.75, -6.75)];
        Ok(field)
    }

    fn sample(&self, time: f64) -> Result<Vec<f64>> {
        let mut load = vec![0.0; self.system.unknowns()];
        self.load.try_add_to(time, &mut load)?;
        let finite = load.iter().all(|value| value.is_finite());
        if finite { Ok(load) } else { Err(wp_time::Error::load_not_finite(time).into()) }
    }

    fn beyond_cubic(&self, share: f64) -> Result<Vec<f64>> {
        let mut rest = self.sample(self.step.0 + share * (self.step.1 - self.step.0))?;
        let bubble = share * (1.0 - share);
        let weights = [1.0 - share, share, bubble, bubble * (1.0 - 2.0 * share)];
        for (weight, vector) in weights.into_iter().zip(self.ends.iter().chain(&self.cubic)) {
            add_scaled(&mut rest, -weight, vector);
        }
        Ok(rest)
    }

    pub fn norm(&mut self, load: Vec<f64>) -> Result<f64> {
        let mut force = load.clone();
        self.mass.try_solve(&mut force)?;
        let mut square = [dot(&load, &force)];
        self.system.reduce(&mut square)?;
        Ok(not_negative(square[0]).sqrt())
    }

    /// ∫ ‖what the cubic leaves out‖ dτ, by Cauchy–Schwarz and quadrature.
    pub fn rest(&mut self, shares: &Range<f64>) -> Result<f64> {
        let (length, mut mean_square) = (shares.end - shares.start, 0.0);
        for (point, weight) in GAUSS {
            mean_square +=
                weight * self.norm(self.beyond_cubic(shares.start + length * point)?)?.powi(2);
        }
        Ok(length * mean_square.sqrt())
    }

    pub fn refine(
        &mut self,
        shares: Range<f64>,
        coarse: f64,
        negligible: f64,
        depth: u32,
    ) -> Result<f64> {
        if coarse <= negligible * (shares.end - shares.start) || depth == MAX_HALVINGS {
            return Ok(coarse);
        }
        let middle = shares.start.midpoint(shares.end);
        let (left, right) = (shares.start..middle, middle..shares.end);
        let fine = [self.rest(&left)?, self.rest(&right)?];
        if (fine[0] + fine[1] - coarse).abs() <= 0.05 * coarse {
            return Ok(coarse.max(fine[0] + fine[1]));
        }
        Ok(self.refine(left, fine[0], negligible, depth + 1)?
            + self.refine(right, fine[1], negligible, depth + 1)?)
    }
}
