//! A finite element function on one cell.

use wp_mesh::vector::difference;
use wp_mesh::{Basis, CellGeometry, Shape, Space};

use super::rule::dot;
use super::sampler::Sampler;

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

/// The gradient of Σ values × functions, from their derivatives by the cell's coordinates.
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

/// The gradient of a function, from its derivatives by the cell's coordinates.
#[inline]
pub(crate) fn shape_gradient(geometry: &CellGeometry, by_corner: &[f64; 4]) -> [f64; 3] {
    [0, 1, 2].map(|axis| dot(by_corner, &geometry.gradients().map(|of_corner| of_corner[axis])))
}

/// The transpose of that: a flux by the cell's coordinates.
#[inline]
pub(crate) fn by_coordinates(geometry: &CellGeometry, flux: [f64; 3]) -> [f64; 4] {
    geometry.gradients().map(|gradient| dot(&flux, &gradient))
}

/// The geometry that strains are measured in, at the points of a `sampler`. A cell whose map is linear
/// has just one.
///
/// A rotation has no strain only if the element holds the cell's map. So that map is taken as the
/// element interpolates it, which changes only a map of a higher degree.
pub(crate) fn strain_geometries(
    space: &Space,
    position: usize,
    sampler: &Sampler,
) -> Vec<CellGeometry> {
    if !space.is_curved_at(position) {
        return vec![space.geometry_at(position)];
    }
    let (mesh, cell) = (space.mesh(), space.cell_order()[position] as usize);
    let origin = mesh.vertex(mesh.cell(cell)[0] as usize);
    let offsets: Vec<_> =
        space.basis().nodes().iter().map(|at| difference(mesh.point(cell, at), origin)).collect();
    let [x, y, z] = [0, 1, 2].map(|axis| {
        let mut slopes = Vec::new();
        sampler.slopes(&Vec::from_iter(offsets.iter().map(|offset| offset[axis])), &mut slopes);
        slopes
    });
    let at_point = |point: usize| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|by| [x[point][by], y[point][by], z[point][by]]);
        match mesh.shape() {
            Shape::Simplex => CellGeometry::new(&[a, b, c, d], mesh.dimension()),
            _ => CellGeometry::spanned(&[a, b, c], mesh.dimension()),
        }
    };
    (0..x.len()).map(at_point).collect()
}

/// The geometry of a cell at some points. A cell whose map is linear has just one.
pub(crate) fn geometries_at(
    space: &Space,
    position: usize,
    at: &[[f64; 4]],
    out: &mut Vec<CellGeometry>,
) {
    out.clear();
    if !space.is_curved_at(position) {
        return out.push(space.geometry_at(position));
    }
    let cell = space.cell_order()[position] as usize;
    out.extend(at.iter().map(|at| space.mesh().local_geometry(cell, at)));
}
