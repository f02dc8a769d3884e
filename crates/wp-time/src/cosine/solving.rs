//! A step that solves a linear system.

use super::level::{Level, Prediction};
use crate::equation::Equation;
use crate::vector::{add_scaled, dot, sum_over_pairs};
use crate::{Mix, Result, System};

/// So many unknowns stay in the fastest cache from one loop to the next.
const CHUNK: usize = 256;

/// Finds the acceleration of `level`, a step `k` after the last, and its images under M and K. It
/// leaves K times the predicted displacement in `restoring`.
pub(super) fn accelerate<S: System + ?Sized>(
    equation: &mut Equation<S>,
    (q, k): (f64, f64),
    predicted: &Prediction,
    level: &mut Level,
    restoring: &mut [f64],
) -> Result<()> {
    let (a, damped) = (&mut level.acceleration, equation.system.is_damped());
    equation.system.apply(Mix::STIFFNESS, &predicted.displacement, restoring)?;
    if damped {
        equation.system.apply(Mix::new(0.0, -1.0, 0.0), &predicted.velocity, a)?;
        add_scaled(a, -1.0, restoring);
    } else {
        a.iter_mut().zip(&*restoring).for_each(|(a, restoring)| *a = -restoring);
    }
    level.load.add_to(0, a, 1.0);

    let mix = Mix::new(1.0, if damped { k / 2.0 } else { 0.0 }, q * k * k);
    if mix == Mix::MASS {
        level.inertia.copy_from_slice(a);
    }
    equation.solve(mix, a)?;
    if mix != Mix::MASS {
        equation.system.apply(Mix::MASS, a, &mut level.inertia)?;
    }
    if q > 0.0 {
        equation.system.apply(Mix::STIFFNESS, a, &mut level.stiffness)?;
    }
    Ok(())
}

/// Completes `level`, sums its energies, and predicts the next.
pub(super) fn correct_and_predict(
    q: f64,
    [before, after]: [f64; 2],
    predicted: &mut Prediction,
    level: &mut Level,
    restoring: &mut [f64],
) {
    let Prediction { displacement, velocity, momentum } = predicted;
    let (acceleration, inertia) = (&level.acceleration, &level.inertia);
    let (mut potential, mut kinetic) = (0.0, 0.0);
    for start in (0..displacement.len()).step_by(CHUNK) {
        let part = || start..acceleration.len().min(start + CHUNK);
        let (u, restoring) = (&mut displacement[part()], &mut restoring[part()]);
        if q > 0.0 {
            add_scaled(u, q * before * before, &acceleration[part()]);
            add_scaled(restoring, q * before * before, &level.stiffness[part()]);
        }
        potential += dot(u, restoring);
        let states = u.iter_mut().zip(&mut velocity[part()]).zip(&mut momentum[part()]);
        let changes = acceleration[part()].iter().zip(&inertia[part()]);
        // The terms of the kinetic energy take the place of the force.
        for ((((u, v), mv), (a, ma)), term) in states.zip(changes).zip(&mut *restoring) {
            *term = (*v + before / 2.0 * a) * (*mv + before / 2.0 * ma);
            *v += (before + after) / 2.0 * a;
            *mv += (before + after) / 2.0 * ma;
            *u += after * (*v - q * after * a);
        }
        kinetic += sum_over_pairs(restoring, restoring, |term, _| term);
    }
    level.sums[..2].copy_from_slice(&[potential, kinetic]);
}
