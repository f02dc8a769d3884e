//! How far a finite element solution is from another function.

use std::ops::Range;

use wp_mesh::vector::{self, difference, scaled};
use wp_mesh::{CellGeometry, Space};

use super::Model;
use super::field::{Field, Samples, in_batches};
use super::material::Quantity;
use super::rule::{Rule, dot};
use crate::Result;
use crate::coefficient::MOST_NODES;

/// A finite element function, or one of its derivatives, as a field. It is NaN outside the mesh.
#[derive(Clone, Copy)]
pub struct NodalField<'a> {
    space: &'a Space,
    nodal: &'a [f64],
    axis: Option<usize>,
}

impl NodalField<'_> {
    /// The derivatives by x, y and z.
    pub fn gradient(self) -> [Self; 3] {
        [0, 1, 2].map(|axis| Self { axis: Some(axis), ..self })
    }

    fn at(&self, point: [f64; 3]) -> Option<f64> {
        let (space, location) = (self.space, self.space.mesh().locate(point)?);
        let local = gather(space.nodes_at(space.position_of_cell(location.cell())), self.nodal);
        let Some(axis) = self.axis else {
            let mut shapes = [0.0; MOST_NODES];
            space.basis().values(location.barycentric(), &mut shapes);
            return Some(dot(&shapes, &local));
        };
        let mut derivatives = [[0.0; 4]; MOST_NODES];
        space.basis().derivatives(location.barycentric(), &mut derivatives);
        Some(gradient(&space.mesh().geometry(location.cell()), &derivatives, &local)[axis])
    }
}

impl Field for NodalField<'_> {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        for (value, &point) in values.iter_mut().zip(points) {
            *value = self.at(point).unwrap_or(f64::NAN);
        }
    }
}

/// A cell's entries of a vector on the nodes, padded with zeros.
#[inline]
pub(super) fn gather(nodes: &[u32], nodal: &[f64]) -> [f64; MOST_NODES] {
    let mut local = [0.0; MOST_NODES];
    local.iter_mut().zip(nodes).for_each(|(value, &node)| *value = nodal[node as usize]);
    local
}

/// The gradient of Σ values × functions, from their derivatives by the barycentric coordinates.
pub(super) fn gradient(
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
pub(super) fn derivative_table(basis: &wp_mesh::Basis, points: &[[f64; 4]]) -> Vec<[f64; 4]> {
    let mut table = vec![[0.0; 4]; points.len() * basis.len()];
    table.chunks_mut(basis.len()).zip(points).for_each(|(row, at)| basis.derivatives(at, row));
    table
}

#[doc(hidden)]
impl Model {
    /// The function that has these [nodal values](Self::nodal_values).
    pub fn function<'a>(&'a self, nodal: &'a [f64]) -> NodalField<'a> {
        assert_eq!(nodal.len(), self.space().node_count(), "one value for each node");
        NodalField { space: self.space(), nodal, axis: None }
    }

    /// √(∫ s |∇u − g|² + m (v − w)²) for the [nodal values](Self::nodal_values) u and v, and the
    /// fields g and w. Those may come from a coarser model's [`function`](Self::function).
    pub fn energy_distance(
        &self,
        [u, v]: [&[f64]; 2],
        exact_gradient: [&dyn Field; 3],
        exact_velocity: &dyn Field,
    ) -> Result<f64> {
        let (space, mesh, basis) = (self.space(), self.space().mesh(), self.space().basis());
        let rule = Rule::gauss(basis, 2 * space.element().degree() + 4);
        let (at, derivatives) = (&rule.points, derivative_table(basis, &rule.points));
        let normal = mesh.plane_normal().unwrap_or_default();
        let integrate = |batch: Range<usize>| {
            let cells = &space.cell_order()[batch.clone()];
            let sample = |field| Samples::on_cells(field, mesh, cells, at).finite();
            let [x, y, z] = exact_gradient.map(sample);
            let (g, w) = ([x?, y?, z?], sample(exact_velocity)?);
            let m = self.shared.materials.sample(Quantity::Mass, mesh, cells, at)?;
            let s = self.shared.materials.sample(Quantity::Stiffness, mesh, cells, at)?;
            let mut sum = 0.0;
            for (place, position) in batch.enumerate() {
                let geometry = self.cells.geometry(position);
                let [u, v] = [u, v].map(|nodal| gather(space.nodes_at(position), nodal));
                let tables = rule.shapes().zip(derivatives.chunks(basis.len())).zip(&rule.weights);
                for (i, ((shapes, derivatives), weight)) in (place * at.len()..).zip(tables) {
                    let miss = difference(
                        gradient(&geometry, derivatives, &u),
                        [g[0][i], g[1][i], g[2][i]],
                    );
                    let miss = difference(miss, scaled(normal, vector::dot(miss, normal)));
                    let density =
                        s[i] * vector::dot(miss, miss) + m[i] * (dot(shapes, &v) - w[i]).powi(2);
                    sum += geometry.size() * weight * density;
                }
            }
            Ok(sum)
        };
        let mut total = 0.0;
        in_batches(self.cells.count(), integrate, |_, sum| total += sum)?;
        Ok(total.sqrt())
    }
}
