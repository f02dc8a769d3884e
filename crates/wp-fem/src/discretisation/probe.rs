//! The solution's value at a point.

use wp_mesh::Location;
use wp_mesh::vector::describe;

use super::Discretisation;
use crate::{Error, Result};

/// The linear functional that gives a finite element function's value at one point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Probe {
    weights: Vec<(usize, f64)>,
    fixed_weights: Vec<(usize, f64)>,
}

impl Probe {
    /// The value, if the fixed nodes are zero.
    pub fn read(&self, unknowns: &[f64]) -> f64 {
        self.weights.iter().fold(0.0, |sum, &(unknown, weight)| sum + weight * unknowns[unknown])
    }

    /// The unknowns that matter, in increasing order, with their weights.
    pub fn weights(&self) -> &[(usize, f64)] {
        &self.weights
    }

    /// The same for the fixed nodes, by their place among those.
    pub fn fixed_weights(&self) -> &[(usize, f64)] {
        &self.fixed_weights
    }
}

impl Discretisation {
    pub fn probe(&self, point: [f64; 3], direction: [f64; 3]) -> Result<Probe> {
        let location = self.locate(point)?;
        Ok(location.map(|location| self.probe_at(location, direction)).unwrap_or_default())
    }

    pub fn probe_at(&self, location: Location, direction: [f64; 3]) -> Probe {
        let (space, dofs) = (&self.space, &self.dofs);
        let mut shapes = vec![0.0; space.basis().len()];
        space.basis().values(location.barycentric(), &mut shapes);
        let mut probe = Probe::default();
        let nodes = space.nodes_at(space.position_of_cell(location.cell()));
        // The weights sum to 1, so anything this small is rounding.
        for (&node, weight) in nodes.iter().zip(shapes).filter(|(_, weight)| weight.abs() > 1e-13) {
            for (dof, share) in dofs.shares(node, direction) {
                match dofs.unknown(dof) {
                    Some(unknown) => probe.weights.push((unknown, share * weight)),
                    None => probe.fixed_weights.push((dofs.fixed_place(dof), share * weight)),
                }
            }
        }
        probe.weights.sort_unstable_by_key(|entry| entry.0);
        probe.fixed_weights.sort_unstable_by_key(|entry| entry.0);
        probe
    }

    /// `None` if the point is another rank's.
    pub(super) fn locate(&self, point: [f64; 3]) -> Result<Option<Location>> {
        self.space.mesh().locate_in_whole(&[point])[0].ok_or_else(|| self.outside(point))
    }

    fn outside(&self, point: [f64; 3]) -> Error {
        let mesh = self.space.mesh();
        let [low, high] = mesh.bounding_box().map(describe);
        let nearest = mesh.nearest_in_whole(point).map_or(String::new(), |(place, distance, _)| {
            let place = describe(place);
            let distance: f64 = format!("{distance:.3e}").parse().unwrap_or(distance);
            format!(", at a distance of {distance} from its nearest point {place}")
        });
        Error::model(format!(
            "the point {} is outside the mesh{nearest}; the mesh spans {low} to {high}",
            describe(point)
        ))
    }
}
