//! Finding the cell that holds a point.

use crate::box_tree::{BoxTree, distance_to};
use crate::geometry::vector::{difference, dot, length, magnitude};
use crate::geometry::{Bounds, barycentric, feet, onto_cell};
use crate::{CellGeometry, Mesh, Shape};

/// How far outside a cell a point may lie, as a share of the cell's height.
const TOLERANCE: f64 = 1e-6;

/// Where a point lies in a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Location {
    cell: usize,
    barycentric: [f64; 4],
}

impl Location {
    /// The cell that holds the point.
    pub fn cell(&self) -> usize {
        self.cell
    }

    /// Its [coordinates](Shape) in the cell. In a simplex they are the weights of the vertices: not
    /// negative, with sum 1.
    pub fn barycentric(&self) -> &[f64; 4] {
        &self.barycentric
    }
}

impl Mesh {
    fn tree(&self) -> &BoxTree {
        self.tree.get_or_init(|| {
            let centres = (0..self.cell_count()).map(|cell| self.centroid(cell));
            BoxTree::new(self.bounds, centres, |cell| self.hull(cell), 4.0 * TOLERANCE)
        })
    }

    /// The mesh's nearest point to `point`, and the distance. `None` if that is not finite.
    pub fn nearest(&self, point: [f64; 3]) -> Option<(Location, f64)> {
        if let Some(location) = self.locate(point) {
            return Some((location, 0.0));
        }
        let tree = self.tree();
        let (mut best, mut least) = (None, f64::INFINITY);
        tree.approach(tree.root(), point, &mut least, &mut |cell, least| {
            let candidates = if !self.is_curved(cell) && self.shape == Shape::Simplex {
                feet(&self.corners(cell)[..=self.dimension], point)
            } else {
                let is_near = distance_to(&self.hull(cell), point) < *least;
                is_near.then(|| self.foot(cell, point)).into_iter().collect()
            };
            for barycentric in candidates {
                let distance = length(difference(self.point(cell, &barycentric), point));
                if distance < *least {
                    (best, *least) = (Some(Location { cell, barycentric }), distance);
                }
            }
        });
        Some((best?, least))
    }

    /// The cell that holds a point, or `None` if the point is outside the mesh or off its plane.
    ///
    /// A point that misses by less than a millionth of a cell is moved onto the boundary.
    /// The first call builds a search tree; each call then takes logarithmic time.
    pub fn locate(&self, point: [f64; 3]) -> Option<Location> {
        // From the straight cell's coordinates, Newton's method may miss a strongly curved one.
        let better = |cell, _| match self.shape {
            Shape::Simplex => self.foot(cell, point),
            Shape::Tensor => self.nearest_node(cell, point),
        };
        self.search(point, |_, straight| self.onto_cell(straight))
            .or_else(|| (self.curved_count() > 0).then(|| self.search(point, better))?)
    }

    /// `guess` gives a curved cell's coordinates roughly, from those between its corners.
    fn search(
        &self,
        point: [f64; 3],
        guess: impl Fn(usize, [f64; 4]) -> [f64; 4],
    ) -> Option<Location> {
        let rounding = 8.0 * f64::EPSILON * magnitude(point);
        let mut margin = rounding;
        if self.dimension == 2 {
            let off_plane = dot(difference(point, self.vertices[0]), self.normal).abs();
            if off_plane > 2.0 * self.plane_tolerance() {
                return None;
            }
            margin += off_plane + self.plane_tolerance();
        }
        let tree = self.tree();
        let (mut best, mut least_miss) = (None, TOLERANCE);
        tree.search(tree.root(), point, margin, &mut |cell| {
            let is_far = |[low, high]: Bounds| {
                let slack = margin + 4.0 * TOLERANCE * magnitude(difference(high, low));
                (0..3).any(|axis| !(low[axis] - slack..=high[axis] + slack).contains(&point[axis]))
            };
            if self.shape == Shape::Tensor && is_far(self.hull(cell)) {
                return false;
            }
            let geometry = self.geometry(cell);
            let Some(barycentric) = self.coordinates(cell, &geometry, point, margin, &guess) else {
                return false;
            };
            let outside = (-self.shape.depth(self.dimension, &barycentric)).max(0.0);
            let miss = outside - rounding / geometry.smallest_height();
            if miss < least_miss {
                (best, least_miss) = (Some(Location { cell, barycentric }), miss);
            }
            miss <= 0.0
        });
        best.map(|found| Location { barycentric: self.onto_cell(found.barycentric), ..found })
    }

    /// A point's coordinates in a cell, or beyond it. `None` if a curved cell is far from it.
    #[inline]
    fn coordinates(
        &self,
        cell: usize,
        geometry: &CellGeometry,
        point: [f64; 3],
        margin: f64,
        guess: impl Fn(usize, [f64; 4]) -> [f64; 4],
    ) -> Option<[f64; 4]> {
        let origin = self.vertex(self.cell(cell)[0] as usize);
        let straight = match self.shape {
            Shape::Simplex => barycentric(geometry, origin, point),
            Shape::Tensor => geometry.gradients().map(|it| dot(it, difference(point, origin))),
        };
        if !self.is_curved(cell) {
            return Some(straight);
        }
        if self.shape == Shape::Tensor {
            return self.invert_tensor(cell, point, guess(cell, straight));
        }
        let slack = margin + 4.0 * TOLERANCE * self.diameter(cell);
        self.may_reach(cell, &straight, slack)
            .then(|| self.invert(cell, point, guess(cell, straight)))?
    }

    fn onto_cell(&self, at: [f64; 4]) -> [f64; 4] {
        match self.shape {
            Shape::Simplex => onto_cell(at),
            Shape::Tensor => at.map(|x| x.clamp(0.0, 1.0)),
        }
    }
}
