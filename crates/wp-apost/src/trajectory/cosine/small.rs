//! Sums over a few values, and over chunks of unknowns.

/// Unknowns are worked through in chunks that stay in the fastest cache.
pub(super) const CHUNK: usize = 256;

/// The ranges of [`CHUNK`] indices that make up `0..len`.
pub(super) fn chunks(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..len).step_by(CHUNK).map(move |start| start..len.min(start + CHUNK))
}

/// xᵀ · matrix · y
pub(super) fn form<const N: usize>(x: &[f64; N], matrix: &[[f64; N]; N], y: &[f64; N]) -> f64 {
    x.iter().zip(matrix).filter(|(x, _)| **x != 0.0).map(|(x, row)| x * small_dot(row, y)).sum()
}

pub(super) fn small_dot<const N: usize>(x: &[f64; N], y: &[f64; N]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

#[inline(always)]
pub(super) fn subtract(difference: &mut [f64], x: &[f64], y: &[f64]) {
    for ((difference, x), y) in difference.iter_mut().zip(x).zip(y) {
        *difference = x - y;
    }
}
