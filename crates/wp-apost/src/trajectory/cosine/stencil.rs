//! Residuals as formulas: weights on the time levels around a step, not vectors.

use std::ops::{Add, Mul, Sub};

/// Weights on the accelerations a and the forces f = M⁻¹b at the levels n − 1 to n + 2.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct LevelStencil {
    pub accelerations: [f64; 4],
    pub forces: [f64; 4],
}

impl LevelStencil {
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

impl Add for LevelStencil {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            accelerations: std::array::from_fn(|i| self.accelerations[i] + other.accelerations[i]),
            forces: std::array::from_fn(|i| self.forces[i] + other.forces[i]),
        }
    }
}

impl Sub for LevelStencil {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for LevelStencil {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            accelerations: self.accelerations.map(|weight| weight * factor),
            forces: self.forces.map(|weight| weight * factor),
        }
    }
}

/// A displacement and a velocity, with A = M⁻¹K and B = M⁻¹C:
/// (`u`, `v` + A `stiff` + B `damped`).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pair {
    pub u: LevelStencil,
    pub v: LevelStencil,
    pub stiff: LevelStencil,
    pub damped: LevelStencil,
}

impl Pair {
    pub fn undamped(u: LevelStencil, v: LevelStencil, stiff: LevelStencil) -> Self {
        Self { u, v, stiff, ..Self::default() }
    }

    pub fn velocity(v: LevelStencil) -> Self {
        Self { v, ..Self::default() }
    }

    /// Whether it is (0, Bx), which damping can absorb.
    pub fn is_absorbed(&self) -> bool {
        self.u.is_zero() && self.v.is_zero() && self.stiff.is_zero()
    }
}
