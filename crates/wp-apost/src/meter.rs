//! Turns the pairs of a residual into the integral of its norm.

use std::ops::Range;

use wp_time::vector::dot;
use wp_time::{Mix, System};

use crate::Result;
use crate::equation::Equation;
use crate::gram::{Gram, MAX_PAIRS};
use crate::remainder::{LoadPolynomial, Remainder};
use crate::rounding::norm::{norm, pair_norm, unit_scale};
use crate::sharp::Split;

/// What the bounds lend a trajectory for one step. The trajectory fills in the [`Gram`] of its
/// pairs, by its own means or with [`Meter::measure_vectors`], and then integrates.
#[derive(Debug)]
pub(crate) struct Meter {
    pub remainder: Remainder,
    pub gram: Gram,
    /// If squares would leave the range of `f64`, the size of the load. Only
    /// [`Meter::measure_vectors`] may then be used, which scales the pairs first.
    pub scaled_beside: Option<f64>,
    /// How far the equation of motion may be off in any one direction.
    pub force_rounding: f64,
    /// The displacement and the velocity of each pair. An empty displacement is zero.
    pub pairs: [[Vec<f64>; 2]; MAX_PAIRS],
    /// Empty until someone needs it.
    pub scratch: [Vec<f64>; 3],
    sums: Vec<f64>,
}

impl Meter {
    pub fn new(remainder: Remainder) -> Self {
        Self {
            remainder,
            gram: Gram::default(),
            scaled_beside: None,
            force_rounding: 0.0,
            pairs: Default::default(),
            scratch: Default::default(),
            sums: Vec::new(),
        }
    }

    pub fn set_scaled_beside(&mut self, load: Option<f64>) {
        if std::mem::replace(&mut self.scaled_beside, load).is_some() && load.is_none() {
            // The run may never need vectors again.
            (self.pairs, self.scratch) = Default::default();
        }
    }

    /// An empty [`Gram`] for this many pairs.
    pub fn blank_gram(&mut self, pairs: usize) -> &mut Gram {
        self.gram.reset(pairs, self.remainder.vectors());
        &mut self.gram
    }

    /// Fills in the [`Gram`] of the first `count` of [`Meter::pairs`].
    pub fn measure_vectors(&mut self, equation: &mut Equation<'_>, count: usize) -> Result<()> {
        self.blank_gram(count);
        let Self { remainder, gram, scratch: [stiff, inertial, _], .. } = self;
        let (system, vectors): (&mut dyn System, _) =
            (&mut equation.system, &mut self.pairs[..count]);
        stiff.resize(system.unknowns(), 0.0);
        inertial.resize(system.unknowns(), 0.0);
        if let Some(mut size) = self.scaled_beside {
            for [u, v] in vectors.iter() {
                size = size.max(if u.is_empty() {
                    norm(system, Mix::MASS, v, stiff)?
                } else {
                    pair_norm(system, u, v, stiff)?
                });
            }
            gram.scale = unit_scale(size);
            vectors.iter_mut().flatten().flatten().for_each(|value| *value *= gram.scale);
        }
        // Otherwise the energy sees everything.
        let may_drift = !system.is_stiffness_definite();
        self.sums.clear();
        for (p, [u, v]) in vectors.iter().enumerate() {
            let stiff = &mut stiff[..u.len()];
            if !u.is_empty() {
                system.apply(Mix::STIFFNESS, u, stiff)?;
            }
            system.apply(Mix::MASS, v, inertial)?;
            self.sums.extend(vectors[..=p].iter().map(|[u, v]| dot(u, stiff) + dot(v, inertial)));
            self.sums.extend(
                (0..remainder.vectors()).map(|index| remainder.dot(&equation.load, index, v)),
            );
            if may_drift {
                if !u.is_empty() {
                    system.apply(Mix::MASS, u, inertial)?;
                }
                self.sums.push(dot(u, inertial));
            }
        }
        system.reduce(&mut self.sums)?;

        let mut sums = self.sums.iter().copied();
        for p in 0..gram.pairs {
            for (q, sum) in (0..=p).zip(&mut sums) {
                (gram.energy[p][q], gram.energy[q][p]) = (sum, sum);
            }
            gram.loads.iter_mut().zip(&mut sums).for_each(|(load, sum)| load[p] = sum);
            gram.drift[p] = may_drift.then(|| sums.next()).flatten().unwrap_or(0.0);
            gram.slack[p] = 16.0 * f64::EPSILON * gram.energy[p][p].abs();
        }
        Ok(())
    }

    /// The energy norm of the first pair.
    pub fn norm(&self) -> f64 {
        self.gram.norm_squared(0).sqrt() / self.gram.scale
    }

    /// [`Remainder::integrate`], for a Gram that may be scaled. Further pairs have no weight.
    pub fn integrate<const PAIRS: usize>(
        &mut self,
        shares: Range<f64>,
        weights: impl Fn(f64) -> [f64; PAIRS],
    ) -> f64 {
        let padded = |share| {
            let mut all = [0.0; MAX_PAIRS];
            all[..PAIRS].copy_from_slice(&weights(share));
            all
        };
        self.remainder.scale = self.gram.scale;
        let integral = self.remainder.integrate(shares.clone(), padded, &self.gram);
        if integral.is_finite() || self.gram.scale <= 1.0 {
            return integral;
        }
        // The load is far larger between the steps than at them.
        self.gram.unscale();
        self.integrate(shares, weights)
    }

    /// An upper bound on ∫ ‖b − q‖ dt over the step, in the norm of M⁻¹. It is never scaled.
    pub fn load_distance(
        &mut self,
        equation: &mut Equation<'_>,
        q: &LoadPolynomial<'_>,
    ) -> Result<f64> {
        self.remainder.distance(&equation.load, q, &mut equation.system, &mut equation.mass)
    }
}

/// What a step's residual comes to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Residual {
    /// The integral of its energy norm, from above.
    pub integral: f64,
    /// The share of that which is slack for rounding.
    pub doubt: f64,
    /// The mean norm in M of its displacement, which a singular K does not see.
    pub slip: f64,
    /// Another way to count it, if damping may absorb a part.
    pub split: Option<Split>,
}
