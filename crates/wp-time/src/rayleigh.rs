use std::f64::consts::TAU;

use crate::system::forward_undamped;
use crate::{Error, Factor, Mix, Result, System};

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

    /// Adds this damping to any that `system` has.
    pub fn damp<S: System>(self, system: S) -> Damped<S> {
        Damped { system, rayleigh: self }
    }
}

/// A system with [`Rayleigh`] damping added.
#[derive(Clone, Debug)]
pub struct Damped<S> {
    system: S,
    rayleigh: Rayleigh,
}

impl<S: System> Damped<S> {
    fn expand(&self, mix: Mix) -> Mix {
        Mix::new(
            mix.mass() + mix.damping() * self.rayleigh.mass,
            if self.system.is_damped() { mix.damping() } else { 0.0 },
            mix.stiffness() + mix.damping() * self.rayleigh.stiffness,
        )
    }
}

impl<S: System> System for Damped<S> {
    forward_undamped!(self => self.system);

    fn is_damped(&self) -> bool {
        self.rayleigh != Rayleigh::default() || self.system.is_damped()
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.system.apply(self.expand(mix), x, y)
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        self.system.factor(self.expand(mix))
    }

    fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
        if self.rayleigh.stiffness > 0.0 {
            return Ok(None);
        }
        let own = self.system.damping_diagonal()?;
        if self.rayleigh.mass == 0.0 {
            return Ok(own);
        }
        let mass = self.system.factor(Mix::MASS)?;
        Ok(own.zip(mass.as_diagonal()).map(|(own, mass)| {
            let mut entries: Vec<_> =
                (0..).zip(mass.iter().map(|m| self.rayleigh.mass * m)).collect();
            own.iter().for_each(|&(unknown, value)| entries[unknown as usize].1 += value);
            entries
        }))
    }

    fn rayleigh(&self) -> Option<Rayleigh> {
        if !self.system.is_damped() {
            return (self.rayleigh != Rayleigh::default()).then_some(self.rayleigh);
        }
        let (own, added) = (self.system.rayleigh()?, self.rayleigh);
        Some(Rayleigh { mass: own.mass + added.mass, stiffness: own.stiffness + added.stiffness })
    }
}
