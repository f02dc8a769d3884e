//! The loads of moment tensors: the force −∇·(M s) does the work ∫ s M : ∇φᵢ.

use std::collections::BTreeMap;
use std::ops::Range;

use wp_mesh::vector::{magnitude, scaled};
use wp_mesh::{Location, Quadrature};

use super::Discretisation;
use super::sampler::Sampler;
use super::shapes::{by_coordinates, geometries_at, shape_gradient};
use crate::Result;
use crate::field::{Field, Samples};
use crate::tensor::{Tensor, times};

/// A point this near its cell's rim, in the cell's coordinates, is on it.
const ON_RIM: f64 = 1e-9;

/// The cells round a point are looked for at this share of its cell's height.
const NEARBY: f64 = 1e-6;

/// They are no nearer than so many roundings of its coordinates.
const CLEAR: f64 = 64.0;

impl Discretisation {
    /// For s = δ(x − `point`). On a rim the gradients jump, and each cell counts by its angle there.
    pub fn point_moment(&self, point: [f64; 3], moment: &Tensor) -> Result<Vec<(usize, f64)>> {
        let (space, mesh) = (&self.space, self.space.mesh());
        let places = self.surroundings(self.locate(point)?, point);
        let (mut load, mut derivatives) = (BTreeMap::new(), vec![[0.0; 4]; space.basis().len()]);
        for place in places.iter().flatten() {
            let geometry = mesh.local_geometry(place.cell(), place.barycentric());
            space.basis().derivatives(place.barycentric(), &mut derivatives);
            let nodes = space.nodes_at(space.position_of_cell(place.cell()));
            for (&node, derivative) in nodes.iter().zip(&derivatives) {
                let force = times(moment, shape_gradient(&geometry, derivative));
                for (unknown, share) in self.dofs.unknown_shares(node, force) {
                    *load.entry(unknown).or_default() += share / places.len() as f64;
                }
            }
        }
        Ok(load.into_iter().collect())
    }

    /// The point itself inside a cell, and else points of a tiny sphere round it. Those of other ranks
    /// are `None`.
    fn surroundings(&self, own: Option<Location>, point: [f64; 3]) -> Vec<Option<Location>> {
        let mesh = self.space.mesh();
        // Far from the origin, rounding alone moves a point by more than either limit.
        let rounding = 8.0 * f64::EPSILON * magnitude(point);
        let reach = |at: Location| {
            let height = mesh.geometry(at.cell()).smallest_height();
            let depth = mesh.shape().depth(mesh.dimension(), at.barycentric());
            (depth <= ON_RIM.max(rounding / height))
                .then(|| (NEARBY * height).max(CLEAR * rounding))
        };
        let radius = self.team().highest(own.and_then(reach).unwrap_or(0.0));
        if radius == 0.0 {
            return vec![own];
        }
        let near = sphere(mesh.dimension())
            .into_iter()
            .map(|offset| [0, 1, 2].map(|i| point[i] + radius * offset[i]));
        let found =
            Vec::from_iter(mesh.locate_in_whole(&Vec::from_iter(near)).into_iter().flatten());
        if found.is_empty() { vec![own] } else { found }
    }

    /// For the density s = `field`.
    pub fn moment_source(&self, field: &dyn Field, moment: &Tensor) -> Result<Vec<f64>> {
        let (space, components) = (&self.space, self.dofs.components());
        let rule =
            Quadrature::on(space.mesh().shape(), space.mesh().dimension(), self.gauss_degree);
        let (at, sampler) = (rule.points(), Sampler::new(space.basis(), rule.points()));
        let integrate = |chunk: Range<usize>, forces: &mut [f64]| {
            let cells = &space.cell_order()[chunk.clone()];
            let values = Samples::on_cells(field, space.mesh(), cells, at).finite()?;
            let of_cells = chunk.zip(values.chunks(at.len()).zip(forces.chunks_mut(self.width())));
            let (mut geometries, mut fluxes) = (Vec::new(), Vec::new());
            for (position, (values, forces)) in
                of_cells.filter(|it| it.1.0.iter().any(|&s| s != 0.0))
            {
                geometries_at(space, position, at, &mut geometries);
                for (component, &row) in moment[..components].iter().enumerate() {
                    let points = geometries.iter().cycle().zip(rule.weights()).zip(values);
                    fluxes.clear();
                    fluxes.extend(points.map(|((geometry, weight), value)| {
                        by_coordinates(geometry, scaled(row, weight * geometry.size() * value))
                    }));
                    sampler.add_work(&fluxes, &mut forces[component..], components);
                }
            }
            Ok(())
        };
        self.cell_forces(&integrate)
    }
}

/// Unit vectors that have the symmetries of a square or cube, and lie in none of its planes.
fn sphere(dimension: usize) -> Vec<[f64; 3]> {
    if dimension == 2 {
        let angles = (0..24).map(|step| (f64::from(step) + 0.5) * std::f64::consts::TAU / 24.0);
        return angles.map(|angle| [angle.cos(), angle.sin(), 0.0]).collect();
    }
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let image = |order: [usize; 3], signs: usize| {
        [0, 1, 2].map(|axis| [0.2, 0.48, 0.854][order[axis]] * [1.0, -1.0][signs >> axis & 1])
    };
    orders.into_iter().flat_map(|order| (0..8).map(move |signs| image(order, signs))).collect()
}
