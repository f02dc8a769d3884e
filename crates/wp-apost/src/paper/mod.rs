//! The bound η₁ of Georgoulis, Lakkis, Makridakis and Virtanen, and the reconstructions that it
//! covers. It needs equal steps and no damping, but no limit on the step:
//!
//! ```text
//! sup |||(u − Û, u' − V̂)|||² ≤ η₁² = 2 |||(u₀ − Û(0), v₀ − V̂(0))|||² + 4 (∫ |||(R₂, R₁ + R_f)||| dt)²
//! ```
//!
//! These Û and V̂ are not those of [`Certified::displacement`](crate::Certified::displacement),
//! which the sharp bound covers.

mod reconstruction;

pub use reconstruction::{Reconstruction, Residuals};

/// The paper's bound on the steps so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PaperBound {
    pub(crate) initial: f64,
    pub(crate) integral: f64,
    /// sup |||(Û − U, V̂ − V)|||, if it is followed.
    pub(crate) gap: Option<f64>,
}

impl PaperBound {
    /// η₁, which bounds e_R, the error of the [`Reconstruction`].
    pub fn eta1(&self) -> f64 {
        f64::hypot(std::f64::consts::SQRT_2 * self.initial, 2.0 * self.integral)
    }

    /// The energy norm of the error at t = 0.
    pub fn initial(&self) -> f64 {
        self.initial
    }

    /// ∫ |||(R₂, R₁ + R_f)||| dt, from above.
    pub fn integral(&self) -> f64 {
        self.integral
    }

    /// η₁ + sup |||(Û − U, V̂ − V)|||, which bounds e_L, the error of the piecewise linear
    /// interpolants. `None` unless [`Options::corollary`](crate::Options::corollary) asked for it.
    pub fn corollary(&self) -> Option<f64> {
        self.gap.map(|gap| self.eta1() + gap)
    }

    pub(crate) fn each_sum(&mut self, each: &mut dyn FnMut(&str, &mut [f64])) {
        each("paper.initial", std::slice::from_mut(&mut self.initial));
        each("paper.integral", std::slice::from_mut(&mut self.integral));
        if let Some(gap) = &mut self.gap {
            each("paper.gap", std::slice::from_mut(gap));
        }
    }
}
