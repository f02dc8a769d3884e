use ndarray::Array1;
use wp_time::staggered::Staggered;
use wp_time::{Factor, Load, Mix, System};

use crate::Result;

/// The paper's Û and V̂ on one step. Its methods take times in that step; any other time counts
/// as the nearer end.
#[derive(Clone, Debug)]
pub struct Reconstruction(pub(crate) Staggered);

/// The paper's residuals at one time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Residuals {
    /// R₁ = −A(Û − U₁) − ρ_U
    pub acceleration: Array1<f64>,
    /// R₂ = V̂ − V₁ − ρ_V
    pub velocity: Array1<f64>,
    /// R_f = f − Ĩ₁f
    pub load: Array1<f64>,
}

impl Reconstruction {
    /// The values and interpolants that it is built from.
    pub fn staggered(&self) -> &Staggered {
        &self.0
    }

    /// Û(t) = Uⁿ + ∫ from tⁿ of (V₁ + ρ_V).
    pub fn displacement(&self, time: f64) -> Array1<f64> {
        let time = self.within_step(time);
        // Both integrands are linear, so the midpoint rule is exact.
        let (values, from) = (&self.0, self.0.start());
        let slope = values.mean_velocity(from.midpoint(time)) + values.velocity_defect();
        values.displacement(from) + slope * (time - from)
    }

    /// V̂(t) = Vⁿ⁺½ + ∫ from tⁿ⁺½ of (−AU₁ + Ĩ₁f + ρ_U).
    pub fn velocity(&self, time: f64) -> Array1<f64> {
        let time = self.within_step(time);
        let (values, from) = (&self.0, self.0.start() + self.0.step() / 2.0);
        let middle = from.midpoint(time);
        let slope = values.linear_force(middle) - values.mean_restoring_force(middle)
            + values.displacement_defect(middle);
        values.velocity(from) + slope * (time - from)
    }

    fn within_step(&self, time: f64) -> f64 {
        time.clamp(self.0.start(), self.0.start() + self.0.step())
    }

    pub(crate) fn residuals(
        &self,
        time: f64,
        load: &Load,
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<Residuals> {
        let values = &self.0;
        let gap = (values.mean_displacement(time) - self.displacement(time)).to_vec();
        let (mut restoring, mut force) = (vec![0.0; gap.len()], vec![0.0; gap.len()]);
        system.apply(Mix::STIFFNESS, &gap, &mut restoring)?;
        load.try_add_to(time, &mut force)?;
        mass.try_solve(&mut restoring)?;
        mass.try_solve(&mut force)?;
        Ok(Residuals {
            acceleration: Array1::from(restoring) - values.displacement_defect(time),
            velocity: self.velocity(time) - values.mean_velocity(time) - values.velocity_defect(),
            load: Array1::from(force) - values.linear_force(time),
        })
    }
}
