//! Norms that neither overflow nor underflow: vectors are scaled before they are multiplied.

use wp_time::vector::{sum_over_pairs, total};
use wp_time::{Factor, Mix, System};

use crate::Result;

/// The power of two that brings `size` near 1, so that it can be squared. Scaling by it is exact.
pub(crate) fn unit_scale(size: f64) -> f64 {
    if size == 0.0 || !size.is_finite() {
        return 1.0;
    }
    2.0_f64.powi(-(size.log2() as i32).clamp(-1020, 1020))
}

/// Scales `x` to about 1, and returns the factor.
pub(crate) fn normalise(system: &mut dyn System, x: &mut [f64]) -> Result<f64> {
    let mut size = [total(x)];
    system.reduce(&mut size)?;
    let scale = unit_scale(size[0]);
    x.iter_mut().for_each(|x| *x *= scale);
    Ok(scale)
}

/// √|xᵀy|
pub(crate) fn root_of_dot(system: &mut dyn System, x: &[f64], y: &[f64]) -> Result<f64> {
    let mut sizes = [total(x), total(y)];
    system.reduce(&mut sizes)?;
    let [left, right] = sizes.map(unit_scale);
    let mut sum = [sum_over_pairs(x, y, |x, y| (x * left) * (y * right))];
    system.reduce(&mut sum)?;
    Ok(sum[0].abs().sqrt() / left.sqrt() / right.sqrt())
}

/// √(uᵀKu + vᵀMv). It overwrites `product`.
pub(crate) fn pair_norm(
    system: &mut dyn System,
    u: &[f64],
    v: &[f64],
    product: &mut [f64],
) -> Result<f64> {
    Ok(norm(system, Mix::STIFFNESS, u, product)?.hypot(norm(system, Mix::MASS, v, product)?))
}

/// The norm of `x` in `mix`. It overwrites `product`.
pub(crate) fn norm(
    system: &mut dyn System,
    mix: Mix,
    x: &[f64],
    product: &mut [f64],
) -> Result<f64> {
    let mut x = x.to_vec();
    let scale = normalise(system, &mut x)?;
    system.apply(mix, &x, product)?;
    Ok(root_of_dot(system, &x, product)? / scale)
}

/// The norm of `force` in the inverse of `factor`'s matrix. It overwrites both vectors.
pub(crate) fn dual_norm(
    system: &mut dyn System,
    factor: &mut Factor,
    force: &mut [f64],
    solution: &mut [f64],
) -> Result<f64> {
    let scale = normalise(system, force)?;
    solution.copy_from_slice(force);
    factor.try_solve(solution)?;
    Ok(root_of_dot(system, force, solution)? / scale)
}
