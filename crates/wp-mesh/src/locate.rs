//! Finding the cell that holds a point.

use crate::geometry::vector::{difference, dot, length, magnitude};
use crate::geometry::{Bounds, bounds};
use crate::{CellGeometry, Mesh};

/// How far outside a cell a point may lie, as a share of the cell's height.
const TOLERANCE: f64 = 1e-6;
/// Cells in a leaf, and boxes in a box.
const FAN_OUT: usize = 8;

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

/// Nested boxes round runs of cells along a Z-order curve.
#[derive(Clone, Debug)]
pub(crate) struct BoxTree {
    cells: Vec<u32>,
    /// From the leaves to the single root.
    levels: Vec<Vec<Bounds>>,
}

/// Moves bit `i` of a 21-bit number to bit `3i`.
fn spread(mut bits: u64) -> u64 {
    bits = (bits | bits << 32) & 0x001f_0000_0000_ffff;
    bits = (bits | bits << 16) & 0x001f_0000_ff00_00ff;
    bits = (bits | bits << 8) & 0x100f_00f0_0f00_f00f;
    bits = (bits | bits << 4) & 0x10c3_0c30_c30c_30c3;
    (bits | bits << 2) & 0x1249_2492_4924_9249
}

impl BoxTree {
    fn new(mesh: &Mesh) -> Self {
        let scale = f64::from((1 << 21) - 1) / mesh.extent();
        let mut keyed: Vec<(u64, u32)> = (0..mesh.cell_count())
            .map(|cell| {
                let offset = difference(mesh.centroid(cell), mesh.bounds[0]);
                let bits = |axis: usize| spread((offset[axis] * scale) as u64) << axis;
                (bits(0) | bits(1) | bits(2), cell as u32)
            })
            .collect();
        keyed.sort_unstable_by_key(|&(key, _)| key);
        let cells: Vec<u32> = keyed.iter().map(|&(_, cell)| cell).collect();
        let leaf = |cells: &[u32]| {
            let [low, high] = bounds(cells.iter().flat_map(|&cell| mesh.corners(cell as usize)));
            let margin = 4.0 * TOLERANCE * length(difference(high, low));
            [low.map(|x| x - margin), high.map(|x| x + margin)]
        };
        let mut levels: Vec<Vec<Bounds>> = vec![cells.chunks(FAN_OUT).map(leaf).collect()];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            let merge = |boxes: &[Bounds]| bounds(boxes.iter().flatten().copied());
            levels.push(level.chunks(FAN_OUT).map(merge).collect());
        }
        Self { cells, levels }
    }

    /// Offers the cells under a box that are near the point, until `accept` takes one.
    fn search(
        &self,
        (level, index): (usize, usize),
        point: [f64; 3],
        margin: f64,
        accept: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let Some([low, high]) = self.levels[level].get(index) else { return false };
        let mut children = index * FAN_OUT..(index + 1) * FAN_OUT;
        (0..3).all(|axis| (low[axis] - margin..=high[axis] + margin).contains(&point[axis]))
            && children.any(|child| match level {
                0 => self.cells.get(child).is_some_and(|&cell| accept(cell as usize)),
                _ => self.search((level - 1, child), point, margin, accept),
            })
    }

    /// Offers the cells under a box that may be nearer to the point than `least`, nearest boxes
    /// first. `offer` lowers `least`.
    fn approach(
        &self,
        (level, index): (usize, usize),
        point: [f64; 3],
        least: &mut f64,
        offer: &mut impl FnMut(usize, &mut f64),
    ) {
        if level == 0 {
            let cells = self.cells.iter().skip(index * FAN_OUT).take(FAN_OUT);
            return cells.for_each(|&cell| offer(cell as usize, least));
        }
        let distance = |[low, high]: &Bounds| {
            length([0, 1, 2].map(|axis| point[axis] - point[axis].clamp(low[axis], high[axis])))
        };
        let children = self.levels[level - 1].iter().zip(0..).skip(index * FAN_OUT).take(FAN_OUT);
        let mut children: Vec<_> = children.map(|(it, child)| (distance(it), child)).collect();
        children.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (distance, child) in children {
            if distance < *least {
                self.approach((level - 1, child), point, least, offer);
            }
        }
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
    /// The mesh's nearest point to `point`, and the distance. `None` if that is not finite.
    pub fn nearest(&self, point: [f64; 3]) -> Option<(Location, f64)> {
        if let Some(location) = self.locate(point) {
            return Some((location, 0.0));
        }
        let tree = self.tree.get_or_init(|| BoxTree::new(self));
        let (mut best, mut least) = (None, f64::INFINITY);
        tree.approach((tree.levels.len() - 1, 0), point, &mut least, &mut |cell, least| {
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
        let tree = self.tree.get_or_init(|| BoxTree::new(self));
        let (mut best, mut least_miss) = (None, TOLERANCE);
        tree.search((tree.levels.len() - 1, 0), point, margin, &mut |cell| {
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
