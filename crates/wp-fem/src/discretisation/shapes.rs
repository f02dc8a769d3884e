//! A finite element function on one cell.

use wp_mesh::{Basis, CellGeometry};

use super::rule::dot;

/// Writes a cell's entries of a vector on the nodes.
#[inline]
pub(crate) fn gather(nodes: &[u32], nodal: &[f64], local: &mut [f64]) {
    local.iter_mut().zip(nodes).for_each(|(value, &node)| *value = nodal[node as usize]);
}

/// The gradient of Σ values × functions, from their derivatives by the barycentric coordinates.
pub(crate) fn gradient(
    geometry: &CellGeometry,
    derivatives: &[[f64; 4]],
    values: &[f64],
) -> [f64; 3] {
    let mut by_corner = [0.0; 4];
    for (derivative, value) in derivatives.iter().zip(values) {
        (0..4).for_each(|corner| by_corner[corner] += derivative[corner] * value);
    }
    [0, 1, 2].map(|axis| dot(&by_corner, &geometry.gradients().map(|of_corner| of_corner[axis])))
}

/// A basis's derivatives, by point and then by node.
pub(crate) fn derivative_table(basis: &Basis, points: &[[f64; 4]]) -> Vec<[f64; 4]> {
    let mut table = vec![[0.0; 4]; points.len() * basis.len()];
    table.chunks_mut(basis.len()).zip(points).for_each(|(row, at)| basis.derivatives(at, row));
    table
}
