//! Residuals as formulas: weights on the time levels around a step, not vectors.
//!
//! On a step, a residual is a few fixed [`Pair`]s times polynomials in time, plus the load's
//! departure from a straight line. Its norm then follows from a few [`Products`].

use std::ops::{Add, Mul, Sub};

/// Weights on the accelerations a and the forces f = M⁻¹b at the levels n − 1 to n + 2.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mixture {
    pub accelerations: [f64; 4],
    pub forces: [f64; 4],
}

impl Mixture {
    /// aⁿ⁺ˡᵉᵛᵉˡ
    pub fn acceleration(level: isize) -> Self {
        Self { accelerations: unit(level), ..Self::default() }
    }

    /// fⁿ⁺ˡᵉᵛᵉˡ
    pub fn force(level: isize) -> Self {
        Self { forces: unit(level), ..Self::default() }
    }

    pub fn is_zero(&self) -> bool {
        *self == Self::default()
    }
}

fn unit(level: isize) -> [f64; 4] {
    std::array::from_fn(|at| f64::from(at as isize == level + 1))
}

impl Add for Mixture {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            accelerations: std::array::from_fn(|i| self.accelerations[i] + other.accelerations[i]),
            forces: std::array::from_fn(|i| self.forces[i] + other.forces[i]),
        }
    }
}

impl Sub for Mixture {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Mixture {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            accelerations: self.accelerations.map(|weight| weight * factor),
            forces: self.forces.map(|weight| weight * factor),
        }
    }
}

/// A displacement and a velocity, with A = M⁻¹K and B = M⁻¹C:
/// (`u[0]` + B `u[1]`, `v[0]` + B `v[1]` + B² `v[2]` + A `v_stiff`).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pair {
    pub u: [Mixture; 2],
    pub v: [Mixture; 3],
    pub v_stiff: Mixture,
}

impl Pair {
    pub fn undamped(u: Mixture, v: Mixture, v_stiff: Mixture) -> Self {
        let zero = Mixture::default();
        Self { u: [u, zero], v: [v, zero, zero], v_stiff }
    }

    pub fn velocity(v: Mixture) -> Self {
        Self::undamped(Mixture::default(), v, Mixture::default())
    }
}

/// The most pairs in one residual.
pub(crate) const MAX_PAIRS: usize = 3;

/// Inner products among some pairs, and with the load's vectors.
#[derive(Clone, Debug, Default)]
pub(crate) struct Products {
    pub pairs: usize,
    /// The power of two that the pairs were multiplied by, to keep their squares in range.
    pub scale: f64,
    /// In the energy.
    pub energy: [[f64; MAX_PAIRS]; MAX_PAIRS],
    /// How far rounding may have lowered each diagonal entry of `energy`.
    pub slack: [f64; MAX_PAIRS],
    /// uᵀMu of each displacement.
    pub drift: [f64; MAX_PAIRS],
    /// bᵀv, for each load vector b and each velocity.
    pub loads: Vec<[f64; MAX_PAIRS]>,
}

impl Products {
    pub fn reset(&mut self, pairs: usize, loads: usize) {
        (self.pairs, self.energy) = (pairs, Default::default());
        self.scale = 1.0;
        (self.slack, self.drift) = Default::default();
        self.loads.clear();
        self.loads.resize(loads, Default::default());
    }

    /// Undoes the scaling, beside a load so much larger that what underflows does not count.
    pub fn unscale(&mut self) {
        let scale = std::mem::replace(&mut self.scale, 1.0);
        let squares = self.energy.as_flattened_mut().iter_mut().chain(&mut self.slack);
        squares.chain(&mut self.drift).for_each(|square| *square = *square / scale / scale);
        self.loads.as_flattened_mut().iter_mut().for_each(|product| *product /= scale);
    }

    pub fn norm_squared(&self, pair: usize) -> f64 {
        not_negative(self.energy[pair][pair] + self.slack[pair])
    }

    /// The squared norm of the pairs' sum with these weights.
    pub fn quadratic(&self, weights: [f64; MAX_PAIRS]) -> f64 {
        let row = |p: usize| (0..self.pairs).map(|q| self.energy[p][q] * weights[q]).sum::<f64>();
        let slack = |p: usize| self.pairs as f64 * self.slack[p] * weights[p];
        (0..self.pairs).map(|p| weights[p] * (row(p) + slack(p))).sum()
    }

    /// The share of the norm that is slack, roughly.
    pub fn doubt(&self) -> f64 {
        let total: f64 = (0..self.pairs).map(|pair| self.norm_squared(pair)).sum();
        if total > 0.0 { (self.slack.iter().sum::<f64>() / total).min(1.0) } else { 0.0 }
    }
}

/// Like `max(0.0)`, but NaN stays NaN: it must not turn into a small bound.
pub(crate) fn not_negative(value: f64) -> f64 {
    if value < 0.0 { 0.0 } else { value }
}
