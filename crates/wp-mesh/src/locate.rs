//! Finding the cell that holds a point.

use crate::box_tree::BoxTree;
use crate::geometry::vector::{difference, dot, length, magnitude};
use crate::{CellGeometry, Mesh};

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

/// The point's feet on the edges of a cell, and on those of its triangles that it lies over.
fn feet(corners: &[[f64; 3]], point: [f64; 3]) -> Vec<[f64; 4]> {
    let mut feet = Vec::new();
    for (i, j) in (0..corners.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let (edge, offset) = (difference(corners[j], corners[i]), difference(point, corners[i]));
        let share = (dot(edge, offset) / dot(edge, edge)).clamp(0.0, 1.0);
        let mut foot = [0.0; 4];
        (foot[i], foot[j]) = (1.0 - share, share);
        feet.push(foot);
        for k in 0..j {
            let triangle = CellGeometry::new(&[i, j, k, k].map(|corner| corners[corner]), 2);
            let [first, second, third, _] = triangle.gradients().map(|slope| dot(slope, offset));
            (foot[i], foot[j], foot[k]) = (1.0 + first, second, third);
            feet.extend(foot.iter().all(|&weight| weight >= 0.0).then_some(foot));
            foot[k] = 0.0;
        }
    }
    feet
}

impl Mesh {
    fn tree(&self) -> &BoxTree {
        self.tree.get_or_init(|| {
            let centres = (0..self.cell_count()).map(|cell| self.centroid(cell));
            BoxTree::new(self.bounds, centres, |cell| self.corners(cell), 4.0 * TOLERANCE)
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
            for barycentric in feet(&self.corners(cell)[..=self.dimension], point) {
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
            let offset = difference(point, self.vertex(self.cell(cell)[0] as usize));
            let mut barycentric = geometry.gradients().map(|gradient| dot(gradient, offset));
            barycentric[0] += 1.0;
            let outside = barycentric.iter().fold(0.0, |most: f64, weight| most.max(-weight));
            let miss = outside - rounding / geometry.smallest_height();
            if miss < least_miss {
                (best, least_miss) = (Some(Location { cell, barycentric }), miss);
            }
            miss <= 0.0
        });
        best.map(|Location { cell, barycentric }| {
            let inside = barycentric.map(|weight| weight.max(0.0));
            let sum: f64 = inside.iter().sum();
            Location { cell, barycentric: inside.map(|weight| weight / sum) }
        })
    }
}
