//! From the norms of a step's residual to what the tally needs.

use crate::gram::not_negative;
use crate::meter::Residual;
use crate::sharp::Split;

/// Norms of the residual R = (S, R_V), as root mean squares over a step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Norms {
    /// R_V in M, on the rows that are not strongly damped, and on those that are.
    pub weak: f64,
    pub strong: f64,
    /// B⁻¹R_V in C, on the latter.
    pub absorbed: f64,
    /// S in K, how much of that is slack for rounding, and S in M.
    pub shift: f64,
    pub slack: f64,
    pub slip: f64,
}

impl Norms {
    /// Sets the norm of S from a `square` that may be off by `error`.
    pub fn with_shift(self, square: f64, error: f64) -> Self {
        let shift = not_negative(square + error).sqrt();
        Self { shift, slack: shift - not_negative(square).sqrt(), ..self }
    }

    /// Integrates over a step `k` by the Cauchy–Schwarz inequality, and adds the load's part.
    pub fn residual(self, k: f64, load: f64) -> Residual {
        let rest = self.weak.hypot(self.shift);
        let whole = rest.hypot(self.strong);
        let split = Split { rest: k * rest + load, absorbed: k.sqrt() * self.absorbed };
        Residual {
            integral: k * whole + load,
            doubt: if whole > 0.0 { (self.slack / whole).min(1.0) } else { 0.0 },
            slip: self.slip,
            split: (self.strong > 0.0).then_some(split),
        }
    }
}
