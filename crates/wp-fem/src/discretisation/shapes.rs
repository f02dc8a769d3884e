//! A finite element function on one cell.

use wp_mesh::{Basis, CellGeometry};

use super::rule::dot;
use crate::tensor::Tensor;

/// Writes a cell's entries of a vector on the nodes.
#[inline]
pub(crate) fn gather(nodes: &[u32], nodal: &[f64], local: &mut [f64]) {
    local.iter_mut().zip(nodes).for_each(|(value, &node)| *value = nodal[node as usize]);
}

/// The same for u · `direction`, which has an entry for each of u's components.
#[inline]
pub(crate) fn gather_along(nodes: &[u32], nodal: &[f64], direction: &[f64], local: &mut [f64]) {
    for (value, &node) in local.iter_mut().zip(nodes) {
        *value = dot(direction, &nodal[node as usize * direction.len()..]);
    }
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
    shape_gradient(geometry, &by_corner)
}

/// A basis's derivatives, by point and then by node.
pub(crate) fn derivative_table(basis: &Basis, points: &[[f64; 4]]) -> Vec<[f64; 4]> {
    let mut table = vec![[0.0; 4]; points.len() * basis.len()];
    table.chunks_mut(basis.len()).zip(points).for_each(|(row, at)| basis.derivatives(at, row));
    table
}

/// The gradient of a function, from its derivatives by the barycentric coordinates.
#[inline]
pub(crate) fn shape_gradient(geometry: &CellGeometry, by_corner: &[f64; 4]) -> [f64; 3] {
    [0, 1, 2].map(|axis| dot(by_corner, &geometry.gradients().map(|of_corner| of_corner[axis])))
}

/// Adds `stress` : ∇φᵢ to a cell's `forces`, which run by node and then by component.
pub(crate) fn add_work(
    geometry: &CellGeometry,
    derivatives: &[[f64; 4]],
    stress: &Tensor,
    components: usize,
    forces: &mut [f64],
) {
    let by_corner = stress.map(|row| geometry.gradients().map(|of_corner| dot(&row, &of_corner)));
    for (force, derivative) in forces.chunks_exact_mut(components).zip(derivatives) {
        force.iter_mut().zip(&by_corner).for_each(|(sum, by)| *sum += dot(by, derivative));
    }
}
