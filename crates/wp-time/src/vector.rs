//! The few operations on slices that this crate and `wp-apost` share.

use crate::{Error, Result};

/// A vector that every step will stream through.
pub fn zeros(len: usize) -> Vec<f64> {
    #[cfg(feature = "fem")]
    return wp_fem::memory::filled(len, 0.0);
    #[cfg(not(feature = "fem"))]
    return vec![0.0; len];
}

/// Asks for the memory at an index, which may lie past the end. Only meshes are large enough to gain.
#[inline(always)]
#[cfg_attr(not(feature = "fem"), allow(unused_variables))]
pub fn prefetch<T>(vector: &[T], index: usize) {
    #[cfg(feature = "fem")]
    wp_fem::memory::prefetch(vector.as_ptr().wrapping_add(index).cast());
}

#[inline(always)]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    // Independent partial sums let the compiler use vector instructions.
    let mut partial = [0.0; 8];
    let ((x_chunks, x_rest), (y_chunks, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    for (x, y) in x_chunks.iter().zip(y_chunks) {
        for lane in 0..8 {
            partial[lane] += x[lane] * y[lane];
        }
    }
    partial.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// y += factor · x
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    if factor != 0.0 {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
}

/// The sum of the weighted vectors, each of length `len`.
pub fn combination<'a>(len: usize, terms: impl IntoIterator<Item = (f64, &'a [f64])>) -> Vec<f64> {
    let mut sum = vec![0.0; len];
    terms.into_iter().for_each(|(weight, x)| add_scaled(&mut sum, weight, x));
    sum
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
