//! How far a finite element solution is from another function.

use std::ops::Range;

use wp_mesh::vector::{self, difference, scaled};
use wp_mesh::{Quadrature, Space};

use super::Scalar;
use super::material::Quantity;
use crate::Result;
use crate::chunks::in_chunks;
use crate::discretisation::sampler::Sampler;
use crate::discretisation::shapes::{gather, geometries_at, shape_gradient};
use crate::field::{Field, Samples};

/// √(∫ s |∇u − g|² + m (v − w)²), for the exact gradient g and velocity w.
pub(crate) fn in_energy(
    space: &Space,
    scalar: &Scalar,
    [nodal_u, nodal_v]: [&[f64]; 2],
    (exact_gradient, exact_velocity): ([&dyn Field; 3], &dyn Field),
) -> Result<f64> {
    let (mesh, basis) = (space.mesh(), space.basis());
    let rule = Quadrature::on(mesh.shape(), mesh.dimension(), 2 * space.element().degree() + 4);
    let (at, sampler) = (rule.points(), Sampler::new(basis, rule.points()));
    let normal = mesh.plane_normal().unwrap_or_default();
    let integrate = |chunk: Range<usize>| {
        let cells = &space.cell_order()[chunk.clone()];
        let sample = |field| Samples::on_cells(field, mesh, cells, at).finite();
        let [x, y, z] = exact_gradient.map(sample);
        let (g, w) = ([x?, y?, z?], sample(exact_velocity)?);
        let m = scalar.materials.sample(Quantity::Mass, mesh, cells, at)?;
        let s = scalar.materials.sample(Quantity::Stiffness, mesh, cells, at)?;
        let (mut sum, mut local) = (0.0, vec![0.0; basis.len()]);
        let (mut geometries, mut slopes, mut v) = Default::default();
        for (place, position) in chunk.enumerate() {
            let cell = cells[place] as usize;
            geometries_at(space, position, at, &mut geometries);
            gather(space.nodes_at(position), nodal_u, &mut local);
            sampler.slopes(&local, &mut slopes);
            gather(space.nodes_at(position), nodal_v, &mut local);
            sampler.values(&local, &mut v);
            let points = geometries.iter().cycle().zip(rule.weights()).zip(slopes.iter().zip(&v));
            for (i, ((geometry, weight), (slopes, v))) in (place * at.len()..).zip(points) {
                let miss =
                    difference(shape_gradient(geometry, slopes), [g[0][i], g[1][i], g[2][i]]);
                let miss = difference(miss, scaled(normal, vector::dot(miss, normal)));
                let miss = scalar.materials.layers(cell).stretched(miss);
                let density = s[i] * vector::dot(miss, miss) + m[i] * (v - w[i]).powi(2);
                sum += geometry.size() * weight * density;
            }
        }
        Ok(vec![sum])
    };
    let mut total = 0.0;
    in_chunks(mesh.cell_count(), &integrate, &mut |_, sum| total += sum[0])?;
    Ok(total.sqrt())
}
