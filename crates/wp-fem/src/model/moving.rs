//! A moving source on some of the cells, for callers that know where it is not negligible.

use super::Model;
use crate::Result;
use crate::discretisation::coefficient::CellCoefficient;
use crate::field::{Field, Samples};

impl Model {
    /// Where each unknown's node is. A lumped element takes a source's values there.
    pub fn unknown_points(&self) -> Vec<[f64; 3]> {
        let (dofs, nodes) = (&self.discretisation.dofs, self.space().node_points());
        let by_dof =
            nodes.into_iter().flat_map(|point| std::iter::repeat_n(point, dofs.components()));
        dofs.restrict(by_dof.collect())
    }

    /// What some of the mesh's `cells` add in [`add_moving_source`](Self::add_moving_source), as
    /// pairs of an unknown and a value. An unknown comes once for each of its cells.
    ///
    /// # Errors
    /// If the source is not finite.
    pub fn moving_source_on(
        &self,
        cells: &[u32],
        field: &dyn Field,
        steady: &[&dyn Field],
    ) -> Result<Vec<(usize, f64)>> {
        let (own, space) = (&self.discretisation, self.space());
        let (points, mut local) = (&own.mass_rule.points, vec![0.0; space.basis().len()]);
        let values = Samples::moving(field, steady, space.mesh(), cells, points).finite()?;
        let mut entries = Vec::with_capacity(cells.len() * own.width());
        for (&cell, f) in cells.iter().zip(values.chunks(points.len())) {
            let position = space.position_of_cell(cell as usize);
            own.write_cell_load(position, CellCoefficient::AtPoints(f), &mut local);
            for (&node, &value) in space.nodes_at(position).iter().zip(&local) {
                let shares = own.dofs.unknown_shares(node, self.vector());
                entries.extend(shares.map(|(unknown, share)| (unknown, share * value)));
            }
        }
        Ok(entries)
    }

    /// The points at which that takes values f, each with a gain w such that the load of any cells
    /// has bᵀM⁻¹b ≤ Σ (w f)².
    pub fn source_gains(&self, cells: &[u32], steady: &[&dyn Field]) -> Vec<([f64; 3], f64)> {
        let (own, space) = (&self.discretisation, self.space());
        let points =
            Samples::moving(&0.0, steady, space.mesh(), cells, &own.mass_rule.points).points;
        let gains = cells.iter().flat_map(|&cell| {
            let position = space.position_of_cell(cell as usize);
            let (sizes, masses) = (own.sizes(position), own.mass.at(position));
            let weights = own.mass_rule.weights.iter().enumerate();
            let size = wp_mesh::vector::length(self.vector());
            weights.map(move |(point, weight)| {
                size * (sizes.at(point) * weight / masses.at(point)).sqrt()
            })
        });
        points.into_iter().zip(gains).collect()
    }
}
