//! A step for any M and C, on whole vectors.

use crate::complex::{ComplexMix, ROOT_3};
use crate::equation::Equation;
use crate::sample::Sample;
use crate::vector::{add_scaled, dot};
use crate::{Mix, Result, System};

/// Overwrites `force` with f − AU. Returns this process's share of UᵀKU.
pub(super) fn evaluate(
    equation: &mut Equation<dyn System + '_>,
    load: &Sample,
    u: &[f64],
    force: &mut [f64],
) -> Result<f64> {
    equation.system.apply(Mix::new(0.0, 0.0, -1.0), u, force)?;
    let potential = -dot(u, force);
    load.add_to(0, force, 1.0);
    equation.mass.try_solve(force)?;
    Ok(potential)
}

/// What the acceleration of a level follows from.
pub(super) struct Level<'a> {
    pub k: f64,
    /// The mean over the step before.
    pub velocity: &'a [f64],
    /// f − AU, of the level before and of this one.
    pub forces: [&'a [f64]; 2],
    /// k²b″/12, and kb′ less the change of b since the level before.
    pub loads: &'a [Sample; 2],
}

impl Level<'_> {
    /// Leaves the acceleration in the first of `scratch`.
    pub fn accelerate(
        &self,
        equation: &mut Equation<dyn System + '_>,
        scratch: &mut [Vec<f64>; 3],
    ) -> Result<()> {
        let Self { k, velocity, forces: [earlier, force], loads } = *self;
        let [a, trial, other] = scratch;
        a.resize(force.len(), 0.0);
        if !equation.system.is_damped() {
            equation.system.apply(Mix::new(0.0, 0.0, -k * k / 12.0), force, a)?;
            loads[0].add_to(0, a, 1.0);
            equation.mass.try_solve(a)?;
            add_scaled(a, 1.0, force);
            return Ok(());
        }
        trial.resize(force.len(), 0.0);
        other.resize(force.len(), 0.0);
        equation.system.apply(Mix::MASS, force, a)?;
        equation.system.apply(Mix::DAMPING, velocity, other)?;
        add_scaled(a, -1.0, other);
        trial.copy_from_slice(a);
        equation.solve(Mix::new(1.0, k / 2.0, 0.0), trial)?;

        equation.system.apply(Mix::new(0.0, 0.0, -k * k / 2.0), trial, other)?;
        add_scaled(a, 1.0 / 6.0, other);
        loads[0].add_to(0, a, 1.0);
        // This becomes k (f′ − Av*).
        loads[1].add_to(0, other, 1.0);
        equation.mass.try_solve(other)?;
        other
            .iter_mut()
            .zip(force.iter().zip(earlier))
            .for_each(|(it, (now, then))| *it += now - then);
        equation.system.apply(Mix::new(0.0, k / 12.0, 0.0), other, trial)?;
        add_scaled(a, 1.0, trial);
        other.iter_mut().zip(&*a).for_each(|(im, re)| *im = -ROOT_3 * re);
        equation.solve_complex(ComplexMix::explicit(k), a, other)
    }
}
