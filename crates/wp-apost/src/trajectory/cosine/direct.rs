//! Forms each pair as vectors, with as many products and solves as that takes.

use wp_time::Mix;
use wp_time::internal::Window;
use wp_time::vector::{add_scaled, dot};

use super::stencil::{LevelStencil, Pair};
use crate::Result;
use crate::equation::Equation;
use crate::gram::{MAX_PAIRS, not_negative};
use crate::meter::Meter;
use crate::rounding::norm::root_of_dot;

pub(super) fn measure(
    window: &Window<'_>,
    equation: &mut Equation<'_>,
    pairs: &[Pair],
    meter: &mut Meter,
) -> Result<()> {
    let ([x, product, _], mut absorbed) = (&mut meter.scratch, [0.0; MAX_PAIRS]);
    product.resize(window.unknowns(), 0.0);
    for ((pair, [u, v]), absorbed) in pairs.iter().zip(&mut meter.pairs).zip(&mut absorbed) {
        u.clear();
        if !pair.u.is_zero() {
            evaluate(window, equation, &pair.u, u)?;
        }
        v.clear();
        v.resize(window.unknowns(), 0.0);
        let damped = equation.system.is_damped().then_some((Mix::DAMPING, &pair.damped));
        let mut loaded = false;
        for (mix, stencil) in damped.into_iter().chain([(Mix::STIFFNESS, &pair.stiff)]) {
            if !stencil.is_zero() {
                evaluate(window, equation, stencil, x)?;
                equation.system.apply(mix, x, product)?;
                add_scaled(v, 1.0, product);
                loaded = true;
            }
        }
        if loaded && pair.is_absorbed() {
            *absorbed = if meter.scaled_beside.is_some() {
                root_of_dot(&mut equation.system, x, v)?
            } else {
                let mut square = [dot(x, v)];
                equation.system.reduce(&mut square)?;
                not_negative(square[0]).sqrt()
            };
        }
        add_stencil(window, equation, &pair.v, loaded, v)?;
    }
    meter.measure_vectors(equation, pairs.len())?;
    meter.gram.absorbed = absorbed;
    Ok(())
}

fn evaluate(
    window: &Window<'_>,
    equation: &mut Equation<'_>,
    stencil: &LevelStencil,
    out: &mut Vec<f64>,
) -> Result<()> {
    out.clear();
    out.resize(window.unknowns(), 0.0);
    add_stencil(window, equation, stencil, false, out)
}

/// Replaces `load` by M⁻¹`load` + `stencil`. Unless `loaded`, it is zero.
fn add_stencil(
    window: &Window<'_>,
    equation: &mut Equation<'_>,
    stencil: &LevelStencil,
    loaded: bool,
    load: &mut [f64],
) -> Result<()> {
    let forced = stencil.forces != [0.0; 4] && !equation.load.is_empty();
    if forced {
        window.add_loads(&equation.load, stencil.forces, load);
    }
    if loaded || forced {
        equation.mass.try_solve(load)?;
    }
    for (level, weight) in (-1..).zip(stencil.accelerations) {
        add_scaled(load, weight, &window.level(level).acceleration);
    }
    Ok(())
}
