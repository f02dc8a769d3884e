//! A bound on each cell's stiffness that needs no matrix.
//!
//! The edge weights of a cell make a small graph Laplacian. If θ bounds its eigenvalues, the cell's
//! K is at most θ times that of the regular simplex, and so at most θ C W, for a constant C and the
//! diagonal matrix W of the lumping weights.

use super::reference::{ReferenceStiffness, edges};
use crate::cell_bound::{StiffnessBounds, least_eigenvalue_bound};
use crate::matrix_free::MatrixFree;

/// θ for each of the `cells`, from the factors: the edges' weights, and then any values of s.
pub(super) fn of_cells<const CORNERS: usize>(
    reference: &ReferenceStiffness,
    weights: &[f64],
    matrix: &MatrixFree,
    cells: usize,
) -> StiffnessBounds {
    let (lanes, edges) = (matrix.lanes(), edges(CORNERS).len());
    let constant = regular_eigenvalue(reference, CORNERS, weights);
    let mut bounds = Vec::with_capacity(cells + 2 * lanes);
    for factors in matrix.factors().take(cells.div_ceil(lanes)) {
        let (of_edges, at_points) = factors.split_at(edges * lanes);
        bounds.extend((0..lanes).map(|lane| {
            let s = at_points.chunks(lanes).map(|row| row[lane]).reduce(f64::max).unwrap_or(1.0);
            let weight = |edge| if edge < edges { s * of_edges[edge * lanes + lane] } else { 0.0 };
            laplacian_bound::<CORNERS>(std::array::from_fn(weight))
        }));
    }
    bounds.truncate(cells);
    StiffnessBounds { constant, of_cells: bounds }
}

/// θ: none of the d non-zero eigenvalues is more than √(d − 1) deviations above their mean.
#[inline]
fn laplacian_bound<const CORNERS: usize>(weights: [f64; 6]) -> f64 {
    let trace = 2.0 * weights.iter().sum::<f64>();
    // Squares of the weights themselves could overflow.
    let (scale, mut diagonal, mut squares) = (trace.recip(), [0.0; CORNERS], 0.0);
    for (&[i, j], weight) in edges(CORNERS).iter().zip(weights.map(|weight| weight * scale)) {
        diagonal[i] += weight;
        diagonal[j] += weight;
        squares += 2.0 * weight * weight;
    }
    squares += diagonal.iter().map(|entry| entry * entry).sum::<f64>();
    let d = (CORNERS - 1) as f64;
    trace * (1.0 + ((d * squares - 1.0).max(0.0) * (d - 1.0)).sqrt()) / d
}

/// C.
fn regular_eigenvalue(reference: &ReferenceStiffness, corners: usize, weights: &[f64]) -> f64 {
    let nodes = weights.len();
    let mut matrix = vec![0.0; nodes * nodes];
    reference.combine_edges(|_| 1.0 / corners as f64, &mut matrix);
    least_eigenvalue_bound(&matrix, weights)
}
