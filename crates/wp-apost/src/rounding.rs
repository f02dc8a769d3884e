//! The proofs assume exact arithmetic. This is the allowance for rounding that the bounds add.

use wp_time::vector::dot;
use wp_time::{Mix, System};

use crate::Result;

/// The share of the energy norm that each step adds to the bounds.
pub(crate) const ROUNDING_PER_STEP: f64 = 4.0 * f64::EPSILON;
/// A residual below this many allowances is not clear of rounding. A wave gets there at kω ≈ 1e-4.
pub(crate) const ROUNDING_FLOOR: f64 = 64.0;

/// Whether to measure [`offset_rounding`] on step `n` of `steps`: at both ends, and at most
/// fifteen times between.
pub(crate) fn offset_is_due(n: usize, steps: usize) -> bool {
    n.is_multiple_of((steps / 16).max(128)) || n + 1 == steps
}

/// The energy norm of a change in the last digit of each displacement.
///
/// Where K is singular, a large offset or drift has no energy, yet uses up the digits of the
/// motion on top of it.
pub(crate) fn offset_rounding(system: &mut impl System, mut displacement: Vec<f64>) -> Result<f64> {
    const GOLDEN_RATIO: u32 = 0x9E37_79B9;
    for (value, index) in displacement.iter_mut().zip(1_u32..) {
        let scattered =
            f64::from(index.wrapping_mul(GOLDEN_RATIO).cast_signed()) / f64::from(i32::MAX);
        *value *= scattered * f64::EPSILON;
    }
    let mut product = vec![0.0; displacement.len()];
    system.apply(Mix::STIFFNESS, &displacement, &mut product)?;
    let mut square = [dot(&displacement, &product)];
    system.reduce(&mut square)?;
    Ok(square[0].abs().sqrt())
}
