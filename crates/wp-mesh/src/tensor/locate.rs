//! The nearest point of a quadrilateral or hexahedron.

use super::even;
use crate::Mesh;
use crate::element::line::lattice_of;
use crate::geometry::vector::{difference, dot, length, scaled};

const DESCENT_STEPS: usize = 100;
const SWEEPS: usize = 50;

impl Mesh {
    /// From the nearest point of a lattice, down the distance towards the nearest point of each
    /// tangent cell.
    pub(crate) fn tensor_foot(&self, cell: usize, point: [f64; 3]) -> [f64; 4] {
        let miss = |at: &[f64; 4]| difference(point, self.tensor_point(cell, at));
        let starts = lattice_of(self.dimension, even(self.map_degree(cell).max(4)).points());
        let nearest = starts.map(|at| (length(miss(&at)), at)).min_by(|a, b| a.0.total_cmp(&b.0));
        let (mut distance, mut at) = nearest.unwrap_or_default();
        for _ in 0..DESCENT_STEPS {
            let (tangents, mut left, mut goal) = (self.tangents(cell, &at), miss(&at), at);
            for axis in (0..self.dimension).cycle().take(SWEEPS * self.dimension) {
                let tangent = tangents[axis];
                let moved =
                    (goal[axis] + dot(tangent, left) / dot(tangent, tangent)).clamp(0.0, 1.0);
                left = difference(left, scaled(tangent, moved - goal[axis]));
                goal[axis] = moved;
            }
            let part_way = |halvings: i32| {
                let back = 1.0 - 0.5f64.powi(halvings);
                let next = std::array::from_fn(|i| goal[i] + back * (at[i] - goal[i]));
                (length(miss(&next)), next)
            };
            match (0..20).map(part_way).find(|next| next.0 < distance) {
                Some(next) => (distance, at) = next,
                None => break,
            }
        }
        at
    }
}
