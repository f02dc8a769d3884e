//! A few operations on slices, for those who work with a [`System`](crate::System)'s vectors.

use crate::{Error, Result};

/// xᵀy
#[inline(always)]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    sum_over_pairs(x, y, |x, y| x * y)
}

/// Σ `term`(xᵢ, yᵢ)
#[doc(hidden)]
#[inline(always)]
pub fn sum_over_pairs(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    // Independent partial sums let the compiler use vector instructions.
    let mut partial = [0.0; 8];
    let ((x_chunks, x_rest), (y_chunks, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    for (x, y) in x_chunks.iter().zip(y_chunks) {
        for lane in 0..8 {
            partial[lane] += term(x[lane], y[lane]);
        }
    }
    let rest = x_rest.iter().zip(y_rest).map(|(&x, &y)| term(x, y));
    partial.iter().sum::<f64>() + rest.sum::<f64>()
}

/// y += factor · x
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    if factor != 0.0 {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
}

/// The sum of the weighted vectors, each of length `len`.
pub fn weighted_sum<'a>(len: usize, terms: impl IntoIterator<Item = (f64, &'a [f64])>) -> Vec<f64> {
    let mut sum = vec![0.0; len];
    terms.into_iter().for_each(|(weight, x)| add_scaled(&mut sum, weight, x));
    sum
}

/// A weight of either sign, ½ to 1½ in size, that looks random in `index` and `seed`. It makes
/// trial vectors in whose products nothing cancels.
#[inline]
pub fn scattered(index: usize, seed: usize) -> f64 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let stir = |bits: u64| (bits ^ (bits >> 29)).wrapping_mul(GOLDEN_RATIO);
    let bits = stir(stir(stir(seed as u64 + 1).wrapping_add(index as u64)));
    let share = f64::from((bits >> 32) as i32) / f64::from(i32::MAX);
    share + 0.5_f64.copysign(share)
}

/// The sum of the absolute values.
pub fn total(x: &[f64]) -> f64 {
    sum_over_pairs(x, x, |x, _| x.abs())
}

/// Refuses a vector of the wrong length, or with an entry that is not finite.
pub fn check(name: &str, x: &[f64], unknowns: usize) -> Result<()> {
    if x.len() != unknowns {
        let len = x.len();
        return Err(Error::invalid(format!("{name} has {len} entries for {unknowns} unknowns")));
    }
    match x.iter().position(|x| !x.is_finite()) {
        Some(at) => Err(Error::invalid(format!("entry {at} of {name} is {}", x[at]))),
        None => Ok(()),
    }
}

/// Refuses pairs of an unknown and a value, if an unknown does not exist or a value is not finite.
pub fn check_sparse(name: &str, entries: &[(usize, f64)], unknowns: usize) -> Result<()> {
    match entries.iter().find(|(at, value)| *at >= unknowns || !value.is_finite()) {
        Some((at, value)) => Err(Error::invalid(format!(
            "{name} has the value {value} at index {at}, for {unknowns} unknowns"
        ))),
        None => Ok(()),
    }
}
