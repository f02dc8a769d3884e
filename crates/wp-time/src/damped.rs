use crate::system::forward_undamped;
use crate::{ComplexFactor, Factor, Mix, Rayleigh, Result, System};

impl Rayleigh {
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
    /// The sum with what stands for the system's `own` damping, if it has any. Zero is `None`.
    fn added_to(&self, own: Option<Rayleigh>) -> Option<Rayleigh> {
        let (own, added) =
            (if self.system.is_damped() { own? } else { Rayleigh::default() }, self.rayleigh);
        let sum = Rayleigh::new(own.mass() + added.mass(), own.stiffness() + added.stiffness());
        sum.ok().filter(|&sum| sum != Rayleigh::default())
    }

    fn expand(&self, mix: Mix) -> Mix {
        Mix::new(
            mix.mass() + mix.damping() * self.rayleigh.mass(),
            if self.system.is_damped() { mix.damping() } else { 0.0 },
            mix.stiffness() + mix.damping() * self.rayleigh.stiffness(),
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

    fn factor_complex(&mut self, real: Mix, imaginary: Mix) -> Result<Option<ComplexFactor>> {
        self.system.factor_complex(self.expand(real), self.expand(imaginary))
    }

    fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
        if self.rayleigh.stiffness() > 0.0 {
            return Ok(None);
        }
        let own = self.system.damping_diagonal()?;
        if self.rayleigh.mass() == 0.0 {
            return Ok(own);
        }
        let mass = self.system.factor(Mix::MASS)?;
        Ok(own.zip(mass.as_diagonal()).map(|(own, mass)| {
            let mut entries: Vec<_> =
                (0..).zip(mass.iter().map(|m| self.rayleigh.mass() * m)).collect();
            own.iter().for_each(|&(unknown, value)| entries[unknown as usize].1 += value);
            entries
        }))
    }

    fn rayleigh(&self) -> Option<Rayleigh> {
        self.added_to(self.system.rayleigh())
    }

    fn least_damping(&self) -> Option<Rayleigh> {
        self.added_to(Some(self.system.least_damping().unwrap_or_default()))
    }

    fn most_damping(&self) -> Option<Rayleigh> {
        self.added_to(self.system.most_damping())
    }
}
