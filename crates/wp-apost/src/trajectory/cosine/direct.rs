//! Forms each pair as vectors, with as many products and solves as that takes.

use wp_time::Mix;
use wp_time::internal::Window;
use wp_time::vector::add_scaled;

use super::stencil::{LevelStencil, Pair};
use crate::Result;
use crate::equation::Equation;
use crate::meter::Meter;

pub(super) fn measure(
    window: &Window<'_>,
    equation: &mut Equation<'_>,
    pairs: &[Pair],
    meter: &mut Meter,
) -> Result<()> {
    let (powers, none) = (if equation.system.is_damped() { 3 } else { 1 }, LevelStencil::default());
    meter.scratch.iter_mut().for_each(|it| it.resize(window.unknowns(), 0.0));
    for (pair, [u, v]) in pairs.iter().zip(&mut meter.pairs) {
        evaluate(window, equation, &pair.u[..powers.min(2)], &none, u, &mut meter.scratch)?;
        evaluate(window, equation, &pair.v[..powers], &pair.v_stiff, v, &mut meter.scratch)?;
    }
    meter.measure_vectors(equation, pairs.len())
}

/// Writes Σᵣ Bʳ `powers[r]` + A `stiff` to `out`, by Horner's rule in B.
fn evaluate(
    window: &Window<'_>,
    equation: &mut Equation<'_>,
    powers: &[LevelStencil],
    stiff: &LevelStencil,
    out: &mut Vec<f64>,
    [inner, load, product]: &mut [Vec<f64>; 3],
) -> Result<()> {
    out.resize(window.unknowns(), 0.0);
    let highest = powers.iter().rposition(|power| !power.is_zero()).unwrap_or(0);
    for (r, power) in powers[..=highest].iter().enumerate().rev() {
        load.fill(0.0);
        if r < highest {
            equation.system.apply(Mix::DAMPING, out, load)?;
        }
        let with_stiff = r == 0 && !stiff.is_zero();
        if with_stiff {
            inner.fill(0.0);
            add_stencil(window, equation, stiff, false, inner)?;
            equation.system.apply(Mix::STIFFNESS, inner, product)?;
            add_scaled(load, 1.0, product);
        }
        add_stencil(window, equation, power, r < highest || with_stiff, load)?;
        std::mem::swap(out, load);
    }
    Ok(())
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
