//! A norm from a solve that may be ill-conditioned or iterative.

use wp_time::vector::{add_scaled, scattered, total};
use wp_time::{Factor, Load, Mix, System};

use super::norm::{dual_norm, normalise, root_of_dot};
use crate::Result;

/// An iterative solve is repeated on its residual until that is this share of the product's terms.
const CONVERGED: f64 = 64.0 * f64::EPSILON;
const MAX_REFINEMENTS: usize = 40;
/// A solve is exact for a matrix whose entries are off by this share.
const BACKWARD_ERROR: f64 = 4.0 * f64::EPSILON;
/// Systems up to this size get several draws of scattered signs.
const FEW_UNKNOWNS: f64 = 1000.0;

/// At least the norm of `force` in the inverse of `mix`. Infinite if the solve cannot tell.
pub(crate) fn dual_norm_from_above(
    system: &mut dyn System,
    mix: Mix,
    factor: &mut Factor,
    mut force: Vec<f64>,
) -> Result<f64> {
    let scale = normalise(system, &mut force)?;
    let mut solution = force.clone();
    factor.try_solve(&mut solution)?;
    if !factor.is_exact() && !refine(system, mix, factor, &force, &mut solution)? {
        return Ok(f64::INFINITY);
    }
    let norm = root_of_dot(system, &force, &solution)?;
    if norm == 0.0 {
        return Ok(0.0);
    }
    // The square is off by the backward error times what it would be if nothing cancelled.
    let mut gross = 0.0_f64;
    for seed in 0..draws(system)? {
        let (mut mixed, mut terms) = terms(system, mix, &solution, seed)?;
        mixed.iter_mut().chain(&mut terms).for_each(|value| *value = value.abs());
        if mix.stiffness() != 0.0 {
            system.add_cancelled_forces(&mixed, &mut terms);
        }
        gross = gross.max(root_of_dot(system, &mixed, &terms)?);
    }
    let backward = if factor.is_exact() { BACKWARD_ERROR } else { BACKWARD_ERROR + CONVERGED };
    let doubt = backward * (gross / norm).powi(2);
    Ok(if doubt < 0.75 { norm / (1.0 - doubt).sqrt() / scale } else { f64::INFINITY })
}

/// For each vector of `load`, how far its inner product with `solution`, which was solved for with
/// M, may be off. An ill-conditioned M makes that far more than the product's last digit.
pub(crate) fn errors_of_products(
    system: &mut dyn System,
    mass: &mut Factor,
    solution: &[f64],
    load: &Load,
) -> Result<Vec<f64>> {
    let mut errors = vec![0.0; load.terms().count()];
    if errors.is_empty() {
        return Ok(errors);
    }
    for seed in 0..draws(system)? {
        let (_, mut change) = terms(system, Mix::MASS, solution, seed)?;
        mass_response(mass, &mut change, seed)?;
        for (error, (vector, _)) in errors.iter_mut().zip(load.terms()) {
            *error = (BACKWARD_ERROR * vector.dot(0, &change).abs()).max(*error);
        }
    }
    Ok(errors)
}

/// How far the product of `mix` and `x` may be off, in M⁻¹.
pub(crate) fn rounding_of_product(
    system: &mut dyn System,
    mass: &mut Factor,
    mix: Mix,
    x: &[f64],
) -> Result<f64> {
    let lag = system.least_damping().map_or(0.0, |rayleigh| rayleigh.stiffness());
    let (stiffness, mut largest) = (mix.stiffness() + lag * mix.damping(), 0.0_f64);
    for seed in 0..draws(system)? {
        let (mut mixed, mut sizes) = terms(system, mix, x, seed)?;
        sizes.iter_mut().for_each(|size| *size = size.abs());
        if stiffness > 0.0 {
            mixed.iter_mut().for_each(|x| *x *= stiffness);
            system.add_cancelled_forces(&mixed, &mut sizes);
        }
        sizes.iter_mut().enumerate().for_each(|(at, size)| *size *= scattered(at, seed + 16));
        let norm = dual_norm(system, mass, &mut sizes, &mut mixed)?;
        largest = if norm.is_nan() { f64::INFINITY } else { largest.max(norm) };
    }
    Ok(BACKWARD_ERROR * largest)
}

/// Replaces `sizes` by the response to a force of those sizes and of scattered signs.
fn mass_response(mass: &mut Factor, sizes: &mut [f64], seed: usize) -> Result<()> {
    sizes.iter_mut().enumerate().for_each(|(at, it)| *it = it.abs() * scattered(at, seed + 16));
    Ok(mass.try_solve(sizes)?)
}

fn draws(system: &mut dyn System) -> Result<usize> {
    let mut unknowns = [system.unknowns() as f64];
    system.reduce(&mut unknowns)?;
    Ok(if unknowns[0] <= FEW_UNKNOWNS { 4 } else { 1 })
}

/// `x` with scattered signs, and its product with `mix`.
fn terms(
    system: &mut dyn System,
    mix: Mix,
    x: &[f64],
    seed: usize,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let mixed: Vec<_> = x.iter().enumerate().map(|(at, x)| x * scattered(at, seed)).collect();
    let mut product = vec![0.0; x.len()];
    system.apply(mix, &mixed, &mut product)?;
    Ok((mixed, product))
}

/// Returns whether the residual came down to rounding.
fn refine(
    system: &mut dyn System,
    mix: Mix,
    factor: &mut Factor,
    force: &[f64],
    solution: &mut [f64],
) -> Result<bool> {
    let mut residual = vec![0.0; force.len()];
    for round in 0..MAX_REFINEMENTS {
        system.apply(mix, solution, &mut residual)?;
        add_scaled(&mut residual, -1.0, force);
        let mut sums = [total(&residual), total(&terms(system, mix, solution, round)?.1)];
        system.reduce(&mut sums)?;
        if sums[0] <= CONVERGED * sums[1] && sums[1].is_finite() {
            return Ok(true);
        }
        // A solver with an absolute tolerance would do nothing to a small residual.
        let scale = normalise(system, &mut residual)?;
        factor.try_solve(&mut residual)?;
        add_scaled(solution, -1.0 / scale, &residual);
    }
    Ok(false)
}
