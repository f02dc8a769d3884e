//! How far an elastic solution is from another motion.

use std::ops::Range;

use wp_mesh::vector::difference;
use wp_mesh::{Quadrature, Space};

use super::Elastic;
use crate::Result;
use crate::chunks::in_chunks;
use crate::discretisation::rule::dot;
use crate::discretisation::sampler::Sampler;
use crate::discretisation::shapes::{gather_along, geometries_at, shape_gradient};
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
    let rule = Quadrature::on(mesh.shape(), mesh.dimension(), 2 * space.element().degree() + 4);
    let (at, sampler) = (rule.points(), Sampler::new(basis, rule.points()));
    let integrate = |chunk: Range<usize>| {
        let cells = &space.cell_order()[chunk.clone()];
        let sample = |field| Samples::on_cells(field, mesh, cells, at).finite();
        let mut samples = Vec::new();
        for &([x, y, z], velocity) in exact {
            let z = if components == 3 { z } else { &0.0 };
            samples.push([sample(x)?, sample(y)?, sample(z)?, sample(velocity)?]);
        }
        let densities = elastic.solids.densities(mesh, cells, at)?;
        let (mut sum, mut local, mut geometries) = (0.0, vec![0.0; basis.len()], Vec::new());
        let mut own = vec![(Vec::new(), Vec::new()); components];
        elastic.solids.visit_moduli(mesh, cells, at, &mut |place, moduli| {
            let position = chunk.start + place;
            for ((slopes, v), axis) in own.iter_mut().zip(AXES) {
                gather_along(space.nodes_at(position), state[0], &axis[..components], &mut local);
                sampler.slopes(&local, slopes);
                gather_along(space.nodes_at(position), state[1], &axis[..components], &mut local);
                sampler.values(&local, v);
            }
            geometries_at(space, position, at, &mut geometries);
            for (point, geometry) in geometries.iter().cycle().take(at.len()).enumerate() {
                let (i, mut miss, mut kinetic) = (place * at.len() + point, [[0.0; 3]; 3], 0.0);
                for ((miss, (slopes, v)), [x, y, z, w]) in miss.iter_mut().zip(&own).zip(&samples) {
                    *miss =
                        difference(shape_gradient(geometry, &slopes[point]), [x[i], y[i], z[i]]);
                    kinetic += densities[i] * (v[point] - w[i]).powi(2);
                }
                let strained =
                    dot(moduli.at(point).stress(&miss).as_flattened(), miss.as_flattened());
                sum += rule.weights()[point] * geometry.size() * (strained.max(0.0) + kinetic);
            }
        })?;
        Ok(vec![sum])
    };
    let mut total = 0.0;
    in_chunks(mesh.cell_count(), &integrate, &mut |_, sum| total += sum[0])?;
    Ok(total.sqrt())
}
