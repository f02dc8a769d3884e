use std::fmt;

/// Something that limits the guarantee of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Caveat {
    /// K is, or may be, singular, so the energy does not see a rigid drift.
    SemiNorm,
    /// The load is known only as a function, so its part of the bound rests on quadrature.
    SampledLoad,
    /// The residual is at the level of rounding, whose allowance is measured and not proved.
    RoundingFloor,
    /// The system solves iteratively, and the solver's residual is not in the bound.
    InexactSolve,
    /// The run's numbers leave the range of `f64`, so the bound and the error bars are infinite.
    OutOfRange,
}

impl Caveat {
    /// Whether it makes a bound a mere estimate, and does not just narrow what is guaranteed.
    pub fn voids_guarantee(self) -> bool {
        self != Self::SemiNorm
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SemiNorm => {
                "semi-norm: the stiffness matrix may be singular (nothing is known to hold the \
                 solution in place), and then the energy does not see a drift of the mean or a \
                 rigid motion"
            }
            Self::SampledLoad => {
                "sampled load: the load's part of the bound comes from adaptive quadrature, not \
                 proof; a feature narrow enough to fall between the samples would be missed"
            }
            Self::RoundingFloor => {
                "rounding floor: the residual is at the level of rounding, whose allowance is \
                 measured and not proved, so the bound is an estimate and shorter steps may not \
                 lower it"
            }
            Self::InexactSolve => {
                "inexact solve: the residual of the iterative solver is not in the bound"
            }
            Self::OutOfRange => {
                "no guarantee: the step, a load or the forces are too large or too small for \
                 double precision, so rounding cannot be allowed for; choose other units"
            }
        })
    }
}

/// An upper bound on the time error in the energy norm, from t = 0 to [`Bound::time`].
#[derive(Clone, Debug, PartialEq)]
pub struct Bound {
    pub(crate) time: f64,
    pub(crate) value: f64,
    pub(crate) largest_energy_norm: f64,
    pub(crate) caveats: Vec<Caveat>,
}

impl Bound {
    /// The end of the interval that is covered.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The bound. Infinite if the run was told not to compute it, has failed, or is
    /// [out of range](Caveat::OutOfRange).
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The largest energy norm of the computed solution at the steps so far.
    pub fn largest_energy_norm(&self) -> f64 {
        self.largest_energy_norm
    }

    /// The bound over the largest energy norm; zero if the bound is.
    pub fn relative(&self) -> f64 {
        if self.value == 0.0 { 0.0 } else { self.value / self.largest_energy_norm }
    }

    /// Whether the value is finite, and no caveat makes it an estimate. A guarantee may still be
    /// limited by [`Caveat::SemiNorm`].
    pub fn is_guaranteed(&self) -> bool {
        self.value.is_finite() && !self.caveats.iter().any(|caveat| caveat.voids_guarantee())
    }

    /// What limits the guarantee. If empty, nothing does.
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at most {:.3e} up to t = {}", round_up(self.value), self.time)?;
        self.caveats.iter().try_for_each(|caveat| write!(f, "; {caveat}"))
    }
}

/// Raises `value` so that rounding it to four digits goes upwards, and a printed bound is still one.
pub fn round_up(value: f64) -> f64 {
    if value.is_normal() { value + 0.5e-3 * 10.0_f64.powf(value.log10().floor()) } else { value }
}

/// A run's figures at the end of one step, or at its start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record {
    pub(crate) time: f64,
    pub(crate) bound: Option<f64>,
    pub(crate) eta1: Option<f64>,
    pub(crate) energy_norm: f64,
    pub(crate) residual: f64,
}

impl Record {
    /// When the step ends.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The sharp bound on the error during this step. It can fall under Rayleigh damping.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// The paper's bound η₁ so far.
    pub fn eta1(&self) -> Option<f64> {
        self.eta1
    }

    /// The energy norm of the computed solution.
    pub fn energy_norm(&self) -> f64 {
        self.energy_norm
    }

    /// What this step adds to the sharp bound: the integral of its residual's norm, less what
    /// damping absorbs.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}
