//! Solves with M + γkC + γ²k²K, where γ = ¼ + i√3/12. As γ + γ̄ = ½ and γγ̄ = 1/12,
//!
//! ```text
//! 1 − z/2 + z²/12 = (1 − γz)(1 − γ̄z),   and its inverse is   Re((1 − i√3)/(1 − γz)).
//! ```

use std::f64::consts::PI;

use crate::vector::add_scaled;
use crate::{ComplexFactor, Factor, Mix, Result, System};

/// √3
pub const ROOT_3: f64 = 1.732_050_807_568_877_2;
/// Each round of the iteration gains a factor of 14, so these leave only rounding.
const ROUNDS: usize = 14;

/// The matrix of a fourth-order step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ComplexMix {
    k: f64,
    has_stiffness: bool,
}

impl ComplexMix {
    /// M + γkC
    pub fn explicit(k: f64) -> Self {
        Self { k, has_stiffness: false }
    }

    /// M + γkC + γ²k²K
    pub fn implicit(k: f64) -> Self {
        Self { k, has_stiffness: true }
    }

    /// The P and S for which the matrix is 3γ(P + iS). P is definite, and ±S is at most P/√3.
    pub(crate) fn turned(self, is_damped: bool) -> [Mix; 2] {
        let damping = if is_damped { self.k / 3.0 } else { 0.0 };
        let stiffness = if self.has_stiffness { self.k * self.k / 12.0 } else { 0.0 };
        [Mix::new(1.0, damping, stiffness), Mix::new(-1.0 / ROOT_3, 0.0, stiffness / ROOT_3)]
    }
}

#[derive(Debug)]
pub(crate) enum ComplexSolver {
    Direct(ComplexFactor),
    /// For a system that has only real factors: that of P, with S and room for the iteration.
    Iterated(Factor, Mix, [Vec<f64>; 3]),
}

impl ComplexSolver {
    pub fn iterated(real: Factor, imaginary: Mix) -> Self {
        Self::Iterated(real, imaginary, Default::default())
    }

    pub fn is_exact(&self) -> bool {
        match self {
            Self::Direct(_) => true,
            Self::Iterated(real, ..) => real.is_exact(),
        }
    }

    pub fn solve<S: System + ?Sized>(
        &mut self,
        system: &mut S,
        re: &mut [f64],
        im: &mut [f64],
    ) -> Result<()> {
        // 1/3γ = 1 − i/√3
        for (re, im) in re.iter_mut().zip(&mut *im) {
            (*re, *im) = (*re + *im / ROOT_3, *im - *re / ROOT_3);
        }
        let (real, imaginary, [x, y, next]) = match self {
            Self::Direct(factor) => return factor.try_solve(re, im),
            Self::Iterated(real, imaginary, vectors) => (real, *imaginary, vectors),
        };
        // P⁻¹(`given` + `sign` S `other`)
        let mut part = |given: &[f64], sign: f64, other: &[f64], out: &mut Vec<f64>| {
            out.resize(given.len(), 0.0);
            system.apply(imaginary, other, out)?;
            out.iter_mut().zip(given).for_each(|(out, given)| *out = given + sign * *out);
            real.try_solve(out)
        };
        // With y eliminated, x has a matrix whose eigenvalues lie between 1 and 4/3 times P's.
        // Chebyshev's points then give the weights, so no inner product is needed.
        x.clear();
        x.resize(re.len(), 0.0);
        for round in 0..ROUNDS {
            let weight = 6.0 / (7.0 + (PI * (round as f64 + 0.5) / ROUNDS as f64).cos());
            part(im, -1.0, x, y)?;
            part(re, 1.0, y, next)?;
            add_scaled(next, -1.0, x);
            add_scaled(x, weight, next);
        }
        part(im, -1.0, x, y)?;
        re.copy_from_slice(x);
        im.copy_from_slice(y);
        Ok(())
    }
}
