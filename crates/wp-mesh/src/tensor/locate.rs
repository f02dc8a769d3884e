//! From a point to its coordinates in a quadrilateral or hexahedron, or to those of the nearest.

use super::{even, multilinear};
use crate::element::line::lattice_of;
use crate::geometry::vector::{difference, dot, length, magnitude, scaled, sum};
use crate::{CellGeometry, Mesh, Shape};

const NEWTON_STEPS: usize = 16;
const DESCENT_STEPS: usize = 100;
const SWEEPS: usize = 50;

impl Mesh {
    /// Newton's method from `at`. `None` if it fails, or leaves the cell for good.
    pub(crate) fn invert_tensor(
        &self,
        cell: usize,
        point: [f64; 3],
        mut at: [f64; 4],
    ) -> Option<[f64; 4]> {
        let (corners, rounding) =
            (self.tensor_corners(cell), 8.0 * f64::EPSILON * magnitude(point));
        for _ in 0..NEWTON_STEPS {
            let (straight, bulge) = (self.straight_tangents(cell, at), self.bulge_at(cell, &at));
            let tangents = [0, 1, 2].map(|axis| sum(straight[axis], bulge[1 + axis]));
            let geometry = CellGeometry::spanned(&tangents, self.dimension);
            let reached = sum(multilinear(&corners[..1 << self.dimension], &at), bulge[0]);
            let step = geometry.gradients().map(|it| dot(it, difference(point, reached)));
            (0..3).for_each(|axis| at[axis] += step[axis]);
            let stride = magnitude([step[0], step[1], step[2]]);
            if stride <= 1e-9 + rounding / geometry.smallest_height() {
                return Some(at);
            }
            // The steps to come are shorter than this one, if they converge at all.
            if Shape::Tensor.depth(self.dimension, &at) < -(4.0 * stride + 1e-3).min(3.0) {
                return None;
            }
        }
        None
    }

    /// The nearest of the points that define a cell's map.
    pub(crate) fn nearest_node(&self, cell: usize, point: [f64; 3]) -> [f64; 4] {
        let (corners, (line, offsets)) =
            (self.tensor_corners(cell), self.tensor_bulge(cell).unwrap_or((even(2), &[])));
        let measured = |(place, at): (usize, [f64; 4])| {
            let offset = offsets.get(place).copied().unwrap_or_default();
            let miss =
                difference(point, sum(multilinear(&corners[..1 << self.dimension], &at), offset));
            (dot(miss, miss), at)
        };
        let nodes = lattice_of(self.dimension, line.points()).enumerate().map(measured);
        nodes.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    }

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
