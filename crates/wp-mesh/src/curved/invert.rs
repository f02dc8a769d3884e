//! From a point to its barycentric coordinates in a curved cell.

use super::polynomial::{lattice, node};
use crate::geometry::vector::{difference, dot, length, magnitude, sum};
use crate::geometry::{barycentric, feet, onto_cell};
use crate::{CellGeometry, Mesh, Shape};

const NEWTON_STEPS: usize = 16;
const DESCENT_STEPS: usize = 100;

impl Mesh {
    /// Whether a curved cell may come within `margin` of a point, which has these `straight`
    /// coordinates between its corners.
    pub(crate) fn may_reach(&self, cell: usize, straight: &[f64; 4], margin: f64) -> bool {
        let reach = self.bulge(cell).map_or(0.0, |bulge| bulge.reach()) + margin;
        let gradients = *self.geometry(cell).gradients();
        straight.iter().zip(gradients).all(|(weight, slope)| -weight <= reach * length(slope))
    }

    /// Coordinates that a cell's map takes to the point, by Newton's method from `at`. They may lie
    /// outside the cell, where the map need not be one to one.
    pub(crate) fn invert(
        &self,
        cell: usize,
        point: [f64; 3],
        mut at: [f64; 4],
    ) -> Option<[f64; 4]> {
        let rounding = 8.0 * f64::EPSILON * magnitude(point);
        for _ in 0..NEWTON_STEPS {
            let geometry = self.local_geometry(cell, &at);
            let miss = difference(point, self.point(cell, &at));
            let step = geometry.gradients().map(|gradient| dot(gradient, miss));
            (0..4).for_each(|corner| at[corner] += step[corner]);
            if !at.iter().all(|weight| weight.abs() < 4.0) {
                return None;
            }
            let settled = 1e-9 + rounding / geometry.smallest_height();
            if step.iter().all(|step| step.abs() <= settled) {
                return Some(at);
            }
        }
        None
    }

    /// A curved cell's nearest point: from the nearest of a lattice, down the distance towards the
    /// nearest point of each tangent cell.
    pub(crate) fn foot(&self, cell: usize, point: [f64; 3]) -> [f64; 4] {
        if self.shape == Shape::Tensor {
            return self.tensor_foot(cell, point);
        }
        let measured = |at: [f64; 4]| (length(difference(self.point(cell, &at), point)), at);
        let nearer = |a: (f64, [f64; 4]), b: (f64, [f64; 4])| if b.0 < a.0 { b } else { a };
        let starts = lattice(self.dimension, 5).iter().map(|&powers| measured(node(powers)));
        let (mut distance, mut at) = starts.fold((f64::INFINITY, [1.0, 0.0, 0.0, 0.0]), nearer);
        for _ in 0..DESCENT_STEPS {
            let corners = self.tangent(cell, &at);
            let miss = difference(point, self.point(cell, &at));
            let target = sum(Self::point_between(&corners, &at), miss);
            let inside =
                barycentric(&CellGeometry::new(&corners, self.dimension), corners[0], target);
            let gap = |at| (length(difference(Self::point_between(&corners, &at), target)), at);
            let candidates = feet(&corners[..=self.dimension], target).into_iter().map(gap);
            let (_, goal) = candidates.fold(gap(onto_cell(inside)), nearer);
            let part_way = |halvings: i32| {
                let share = 0.5f64.powi(halvings);
                measured(std::array::from_fn(|i| (1.0 - share) * at[i] + share * goal[i]))
            };
            match (0..20).map(part_way).find(|next| next.0 < distance) {
                Some(next) => (distance, at) = next,
                None => break,
            }
        }
        at
    }
}
