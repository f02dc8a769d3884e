use crate::energy::energy_norm;
use crate::equation::Equation;
use crate::memory::zeros;
use crate::sample::Sample;
use crate::vector::{add_scaled, dot};
use crate::{Mix, Result, System};

/// A displacement and a velocity, with what the equation makes of them.
#[derive(Debug, Default)]
pub struct Node {
    /// u, u' and u'' = M⁻¹(b − Ku − Cu').
    pub values: [Vec<f64>; 3],
    /// Ku + Cu'
    pub(super) resistance: Vec<f64>,
    /// Ku'
    pub(super) stiffening: Vec<f64>,
    /// uᵀKu and u'ᵀMu'.
    pub(super) energies: [f64; 2],
}

impl Node {
    /// It is of no use before [`Node::complete`].
    pub fn new(displacement: Vec<f64>, velocity: Vec<f64>) -> Self {
        let [acceleration, resistance, stiffening] = [displacement.len(); 3].map(zeros);
        let values = [displacement, velocity, acceleration];
        Self { values, resistance, stiffening, energies: [0.0; 2] }
    }

    /// Finds all that follows from the displacement and the velocity.
    pub fn complete(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        load: &Sample,
    ) -> Result<()> {
        let ([u, v, product], system) = (&mut self.values, &mut equation.system);
        system.apply(Mix::STIFFNESS, u, &mut self.resistance)?;
        system.apply(Mix::STIFFNESS, v, &mut self.stiffening)?;
        system.apply(Mix::MASS, v, product)?;
        self.energies = [dot(u, &self.resistance), dot(v, product)];
        system.reduce(&mut self.energies)?;
        if system.is_damped() {
            system.apply(Mix::DAMPING, v, product)?;
            add_scaled(&mut self.resistance, 1.0, product);
        }
        self.accelerate(equation, load)
    }

    /// Finds the acceleration anew, under another `load`.
    pub fn accelerate(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        load: &Sample,
    ) -> Result<()> {
        let acceleration = &mut self.values[2];
        acceleration.iter_mut().zip(&self.resistance).for_each(|(a, resistance)| *a = -resistance);
        load.add_to(0, acceleration, 1.0);
        equation.mass.try_solve(acceleration)
    }

    /// Writes `k` u''' to `jerk`, given `k` b'.
    pub fn jerk(
        &self,
        equation: &mut Equation<dyn System + '_>,
        k: f64,
        slope: &Sample,
        jerk: &mut [f64],
    ) -> Result<()> {
        if equation.system.is_damped() {
            equation.system.apply(Mix::new(0.0, -k, 0.0), &self.values[2], jerk)?;
        } else {
            jerk.fill(0.0);
        }
        add_scaled(jerk, -k, &self.stiffening);
        slope.add_to(0, jerk, 1.0);
        equation.mass.try_solve(jerk)
    }

    /// Infinite if a square has overflowed.
    pub fn energy_norm(&self) -> f64 {
        energy_norm(self.energies[0], self.energies[1])
    }

    /// The velocity's norm in M.
    pub fn speed(&self) -> f64 {
        energy_norm(0.0, self.energies[1])
    }
}
