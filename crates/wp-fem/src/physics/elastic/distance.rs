//! How far an elastic solution is from another motion.

use std::ops::Range;

use wp_mesh::Space;
use wp_mesh::vector::difference;

use super::Elastic;
use crate::Result;
use crate::chunks::in_chunks;
use crate::discretisation::rule::{Rule, dot};
use crate::discretisation::shapes::{derivative_table, gather_along, gradient};
use crate::field::{Field, Samples};
use crate::tensor::AXES;

/// √(∫ σ(e) : e + ρ |v − w|²) with e = ∇u − g, for each component's exact gradient g and velocity w.
pub(crate) fn in_energy(
    space: &Space,
    elastic: &Elastic,
    state: [&[f64]; 2],
    exact: &[([&dyn Field; 3], &dyn Field)],
) -> Result<f64> {
    let (mesh, basis, components) = (space.mesh(), space.basis(), exact.len());
    let rule = Rule::gauss(basis, 2 * space.element().degree() + 4);
    let (at, nodes) = (&rule.points, basis.len());
    let derivatives = derivative_table(basis, at);
    let integrate = |chunk: Range<usize>| {
        let cells = &space.cell_order()[chunk.clone()];
        let sample = |field| Samples::on_cells(field, mesh, cells, at).finite();
        let mut samples = Vec::new();
        for &([x, y, z], velocity) in exact {
            let z = if components == 3 { z } else { &0.0 };
            samples.push([sample(x)?, sample(y)?, sample(z)?, sample(velocity)?]);
        }
        let densities = elastic.solids.densities(mesh, cells, at)?;
        let (mut sum, mut own) = (0.0, vec![[vec![0.0; nodes], vec![0.0; nodes]]; components]);
        elastic.solids.visit_moduli(mesh, cells, at, &mut |place, moduli| {
            let position = chunk.start + place;
            for (own, axis) in own.iter_mut().zip(AXES) {
                for (own, nodal) in own.iter_mut().zip(state) {
                    gather_along(space.nodes_at(position), nodal, &axis[..components], own);
                }
            }
            for (point, (shapes, derivatives)) in
                rule.shapes().zip(derivatives.chunks(nodes)).enumerate()
            {
                let (geometry, i) = (
                    mesh.local_geometry(cells[place] as usize, &at[point]),
                    place * at.len() + point,
                );
                let (mut miss, mut kinetic) = ([[0.0; 3]; 3], 0.0);
                for ((miss, [u, v]), [x, y, z, w]) in miss.iter_mut().zip(&own).zip(&samples) {
                    *miss = difference(gradient(&geometry, derivatives, u), [x[i], y[i], z[i]]);
                    kinetic += densities[i] * (dot(shapes, v) - w[i]).powi(2);
                }
                let strained =
                    dot(moduli.at(point).stress(&miss).as_flattened(), miss.as_flattened());
                sum += rule.weights[point] * geometry.size() * (strained.max(0.0) + kinetic);
            }
        })?;
        Ok(vec![sum])
    };
    let mut total = 0.0;
    in_chunks(mesh.cell_count(), &integrate, &mut |_, sum| total += sum[0])?;
    Ok(total.sqrt())
}
