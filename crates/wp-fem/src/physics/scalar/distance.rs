//! How far a finite element solution is from another function.

use std::ops::Range;

use wp_mesh::Space;
use wp_mesh::vector::{self, difference, scaled};

use super::Scalar;
use super::material::Quantity;
use crate::Result;
use crate::chunks::in_chunks;
use crate::discretisation::rule::{Rule, dot};
use crate::discretisation::shapes::{derivative_table, gather, gradient};
use crate::field::{Field, Samples};

/// √(∫ s |∇u − g|² + m (v − w)²), for the exact gradient g and velocity w.
pub(crate) fn in_energy(
    space: &Space,
    scalar: &Scalar,
    [nodal_u, nodal_v]: [&[f64]; 2],
    (exact_gradient, exact_velocity): ([&dyn Field; 3], &dyn Field),
) -> Result<f64> {
    let (mesh, basis) = (space.mesh(), space.basis());
    let rule = Rule::gauss(basis, 2 * space.element().degree() + 4);
    let (at, derivatives) = (&rule.points, derivative_table(basis, &rule.points));
    let normal = mesh.plane_normal().unwrap_or_default();
    let integrate = |chunk: Range<usize>| {
        let cells = &space.cell_order()[chunk.clone()];
        let sample = |field| Samples::on_cells(field, mesh, cells, at).finite();
        let [x, y, z] = exact_gradient.map(sample);
        let (g, w) = ([x?, y?, z?], sample(exact_velocity)?);
        let m = scalar.materials.sample(Quantity::Mass, mesh, cells, at)?;
        let s = scalar.materials.sample(Quantity::Stiffness, mesh, cells, at)?;
        let (mut sum, mut u, mut v) = (0.0, vec![0.0; basis.len()], vec![0.0; basis.len()]);
        for (place, position) in chunk.enumerate() {
            let (mut geometry, cell) = (space.geometry_at(position), cells[place] as usize);
            gather(space.nodes_at(position), nodal_u, &mut u);
            gather(space.nodes_at(position), nodal_v, &mut v);
            let tables = rule.shapes().zip(derivatives.chunks(basis.len())).zip(&rule.weights);
            for (i, ((shapes, derivatives), weight)) in (place * at.len()..).zip(tables) {
                if mesh.is_curved(cell) {
                    geometry = mesh.local_geometry(cell, &at[i % at.len()]);
                }
                let miss =
                    difference(gradient(&geometry, derivatives, &u), [g[0][i], g[1][i], g[2][i]]);
                let miss = difference(miss, scaled(normal, vector::dot(miss, normal)));
                let miss = scalar.materials.layers(cell).stretched(miss);
                let density =
                    s[i] * vector::dot(miss, miss) + m[i] * (dot(shapes, &v) - w[i]).powi(2);
                sum += geometry.size() * weight * density;
            }
        }
        Ok(vec![sum])
    };
    let mut total = 0.0;
    in_chunks(mesh.cell_count(), &integrate, &mut |_, sum| total += sum[0])?;
    Ok(total.sqrt())
}
