//! Finding the cell that holds a point.

use crate::Mesh;
use crate::box_tree::{BoxTree, distance_to};
use crate::geometry::vector::{difference, dot, length, magnitude};
use crate::geometry::{barycentric, feet, onto_cell};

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

    /// The weights of the cell's vertices: not negative, with sum 1.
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
            let candidates = if !self.is_curved(cell) {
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
        self.search(point, |_, straight| onto_cell(straight)).or_else(|| {
            (self.curved_count() > 0)
                .then(|| self.search(point, |cell, _| self.foot(cell, point)))?
        })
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
            let geometry = self.geometry(cell);
            let origin = self.vertex(self.cell(cell)[0] as usize);
            let mut barycentric = barycentric(&geometry, origin, point);
            if self.is_curved(cell) {
                let slack = margin + 4.0 * TOLERANCE * self.diameter(cell);
                let found = (self.may_reach(cell, &barycentric, slack))
                    .then(|| self.invert(cell, point, guess(cell, barycentric)));
                let Some(Some(found)) = found else { return false };
                barycentric = found;
            }
            let outside = barycentric.iter().fold(0.0, |most: f64, weight| most.max(-weight));
            let miss = outside - rounding / geometry.smallest_height();
            if miss < least_miss {
                (best, least_miss) = (Some(Location { cell, barycentric }), miss);
            }
            miss <= 0.0
        });
        best.map(|found| Location { barycentric: onto_cell(found.barycentric), ..found })
    }
}
