//! A step that solves a linear system.

use super::level::{Level, Prediction};
use crate::equation::Equation;
use crate::vector::{add_scaled, dot};
use crate::{Mix, Result, System};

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
    add_scaled(displacement, q * before * before, &level.acceleration);
    add_scaled(restoring, q * before * before, &level.stiffness);
    level.sums[0] = dot(displacement, restoring);

    let states = displacement.iter_mut().zip(velocity).zip(momentum);
    let mut kinetic = 0.0;
    for (((u, v), mv), (a, ma)) in states.zip(level.acceleration.iter().zip(&level.inertia)) {
        kinetic += (*v + before / 2.0 * a) * (*mv + before / 2.0 * ma);
        *v += (before + after) / 2.0 * a;
        *mv += (before + after) / 2.0 * ma;
        *u += after * (*v - q * after * a);
    }
    level.sums[1] = kinetic;
}
