//! The loads of Dirichlet values.

use super::Discretisation;
use crate::Result;
use crate::dofs::Direction;
use crate::field::{Field, Samples};

/// What Dirichlet values g(x) h(t) do to the unknowns: they add
/// `stiffness` × h + `damping` × h' + `mass` × h'' to b.
///
/// Each vector lists its non-zeros, in increasing order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lift {
    /// −Kg, on the unknowns.
    pub stiffness: Vec<(usize, f64)>,
    /// −Cg. With a lumped element, only a solid's absorbing side has any.
    pub damping: Vec<(usize, f64)>,
    /// −Mg; empty for a lumped element.
    pub mass: Vec<(usize, f64)>,
    /// g, by place among the fixed values.
    pub values: Vec<(usize, f64)>,
}

/// One cell's entries of M, C and K in an unknown's row and a fixed dof's column.
pub(super) struct Coupling {
    pub unknown: u32,
    pub fixed: u32,
    pub entries: [f64; 3],
}

impl Discretisation {
    /// The loads of the values `field` in one direction, on a boundary that fixes it.
    pub fn lift(&self, boundary: usize, direction: Direction, field: &dyn Field) -> Result<Lift> {
        let mut lift = Lift::default();
        if field.constant() == Some(0.0) {
            return Ok(lift);
        }
        let (places, fixed) = (self.places_fixed_by(boundary, direction)?, self.dofs.fixed());
        let points = places.iter().map(|&place| fixed[place].point).collect();
        let values = Samples::at_points(field, points).finite()?;
        lift.values = places.into_iter().zip(values).filter(|&(_, value)| value != 0.0).collect();
        let mut g = vec![0.0; fixed.len()];
        lift.values.iter().for_each(|&(place, value)| g[place] = value);

        for row in self.couplings().chunk_by(|a, b| a.unknown == b.unknown) {
            let loads = [&mut lift.mass, &mut lift.damping, &mut lift.stiffness];
            for (matrix, load) in loads.into_iter().enumerate() {
                let sum: f64 = row.iter().map(|at| at.entries[matrix] * g[at.fixed as usize]).sum();
                if sum != 0.0 {
                    load.push((row[0].unknown as usize, -sum));
                }
            }
        }
        Ok(lift)
    }

    /// Among the fixed dofs, in increasing order.
    pub(super) fn places_fixed_by(
        &self,
        boundary: usize,
        direction: Direction,
    ) -> Result<Vec<usize>> {
        self.valued_boundary(boundary, direction, true)?;
        let fixed = self.dofs.fixed();
        let is_own = |&place: &usize| {
            fixed[place].boundary == boundary && fixed[place].direction == direction
        };
        Ok((0..fixed.len()).filter(is_own).collect())
    }

    /// Sorted by unknown.
    pub(super) fn couplings(&self) -> &[Coupling] {
        self.couplings.get_or_init(|| {
            let positions =
                self.dofs.cells_with(&self.space, |dof| self.dofs.unknown(dof).is_none());
            let mut couplings = Vec::new();
            positions.into_iter().for_each(|position| self.add_couplings(position, &mut couplings));
            couplings.sort_by_key(|coupling| coupling.unknown);
            couplings
        })
    }

    fn add_couplings(&self, position: usize, couplings: &mut Vec<Coupling>) {
        let (dofs, width) = (&self.dofs, self.width());
        let matrices =
            [Self::mass_matrix, Self::damping_matrix, Self::stiffness_matrix].map(|write| {
                let mut matrix = vec![0.0; width * width];
                write(self, position, &mut matrix);
                matrix
            });
        let mut own = Vec::with_capacity(width);
        dofs.of_nodes(self.space.nodes_at(position)).for_each(|dof| own.push(dof));
        for column in (0..width).filter(|&column| dofs.unknown(own[column]).is_none()) {
            let fixed = dofs.fixed_place(own[column]) as u32;
            couplings.extend((0..width).filter_map(|row| {
                let entries = matrices.each_ref().map(|matrix| matrix[row * width + column]);
                let unknown = dofs.unknown(own[row]).filter(|_| entries != [0.0; 3])? as u32;
                Some(Coupling { unknown, fixed, entries })
            }));
        }
    }
}
