use std::f64::consts::TAU;

use crate::{Error, Result};

/// Damping C = αM + βK. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rayleigh {
    mass: f64,
    stiffness: f64,
}

impl Rayleigh {
    /// α = `mass` and β = `stiffness`, neither negative.
    pub fn new(mass: f64, stiffness: f64) -> Result<Self> {
        if [mass, stiffness].iter().all(|c| c.is_finite() && *c >= 0.0) {
            return Ok(Self { mass, stiffness });
        }
        Err(Error::invalid(format!(
            "Rayleigh coefficients must be finite and not negative, but are {mass} and {stiffness}"
        )))
    }

    /// The share `ratio` of critical damping at both `frequencies`, in cycles per unit time.
    pub fn from_ratio(ratio: f64, frequencies: [f64; 2]) -> Result<Self> {
        if !frequencies.iter().all(|f| f.is_finite() && *f > 0.0) {
            return Err(Error::invalid("the frequencies of Rayleigh damping must be positive"));
        }
        if !(ratio.is_finite() && ratio >= 0.0) {
            return Err(Error::invalid("the damping ratio must be finite and not negative"));
        }
        let [low, high] = frequencies.map(|f| TAU * f);
        let stiffness = 2.0 * ratio / (low + high);
        Self::new(stiffness * low * high, stiffness)
    }

    /// α, the weight of M.
    pub fn mass(self) -> f64 {
        self.mass
    }

    /// β, the weight of K.
    pub fn stiffness(self) -> f64 {
        self.stiffness
    }
}
