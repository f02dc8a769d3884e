//! What the kernel is told of each cell: first its geometry, and then its material.

use wp_mesh::vector::{cross, difference, dot, length, scaled};
use wp_mesh::{CellGeometry, Mesh};

use super::kernel::{Geometry, Kernel, numbers_of, stored_duals};
use super::{Law, Medium, geometries};
use crate::matrix_free::{BlockKernel, Draft, in_large_batches};
use crate::tensor::Tensor;

/// Adds a block's factors, in the least general form that serves all its cells.
pub(crate) fn kernel(mut draft: Draft<'_>, medium: &impl Medium) -> BlockKernel {
    let (space, mesh) = (draft.space, draft.space.mesh());
    let (dimension, nodes) = (mesh.dimension(), space.basis().len());
    let cells = space.cell_order()[draft.positions.clone()].iter().map(|&cell| cell as usize);
    let is_tilted = mesh.plane_normal().is_some_and(|normal| normal != [0.0, 0.0, 1.0]);
    let geometry = match cells.clone().any(|cell| mesh.is_curved(cell)) {
        false => Geometry::Constant,
        true if is_tilted || cells.clone().any(|cell| mesh.is_bent(cell)) => Geometry::AtNodes,
        true => Geometry::Multilinear,
    };
    let laws = draft.positions.clone().map(|position| medium.law(position));
    let (law, varies) =
        laws.fold((Law::Scalar, false), |all, own| (all.0.max(own.0), all.1 | own.1));
    let kernel = Kernel::new(space.basis(), geometry, law, varies);
    let (first, numbers) = (kernel.geometry_rows(), numbers_of(law, dimension));
    let rows = first + numbers * if varies { nodes } else { 1 };
    draft.add_factors_of_all(rows, |position, mut column| {
        if geometry == Geometry::Multilinear {
            let terms = terms(mesh, space.cell_order()[position] as usize);
            terms.enumerate().for_each(|(row, factor)| column.set(row, factor));
        } else {
            let own = Vec::from_iter(geometries(space, position).iter().map(|it| duals(it, law)));
            let places = Vec::from_iter(stored_duals(law, dimension));
            for row in 0..first {
                let (node, [axis, along]) = (row / places.len(), places[row % places.len()]);
                column.set(row, own[node % own.len()][axis][along]);
            }
        }
        for row in 0..rows - first {
            column.set(first + row, medium.number(law, position, row / numbers, row % numbers));
        }
    });
    in_large_batches(draft, rows, kernel)
}

/// The coefficients of a multilinear map but for its constant, by their coordinates as bits.
fn terms(mesh: &Mesh, cell: usize) -> impl Iterator<Item = f64> {
    let (dimension, mut terms) = (mesh.dimension(), Vec::from_iter(mesh.cell_points(cell)));
    for bit in (0..dimension).map(|axis| 1 << axis) {
        for corner in (0..terms.len()).filter(|corner| corner & bit != 0) {
            terms[corner] = difference(terms[corner], terms[corner - bit]);
        }
    }
    terms.into_iter().skip(1).flat_map(move |term| term.into_iter().take(dimension))
}

/// The gradients of the cell's coordinates, times the root of its size. The scalar equation has no
/// directions of its own, so it takes them in axes that make a triangular matrix of them.
fn duals(geometry: &CellGeometry, law: Law) -> Tensor {
    let [a, b, c, _] = geometry.gradients().map(|it| scaled(it, geometry.size().sqrt()));
    if law != Law::Scalar {
        return [a, b, c];
    }
    let unit = |vector| scaled(vector, length(vector).recip());
    let (first, third) = (unit(a), unit(cross(a, b)));
    [a, b, c].map(|dual| [first, cross(third, first), third].map(|axis| dot(dual, axis)))
}
