//! Puts the vertices of a lattice from a file onto its lines.
//!
//! Gmsh places graded nodes by an iteration, which leaves a rectangle's sides askew by some 10⁻⁸.

use crate::Mesh;
use crate::geometry::vector::difference;

/// Coordinates that differ by less than this share of the shortest edge are meant to be equal.
const NOISE: f64 = 1e-6;

impl Mesh {
    /// If every edge follows an axis but for that noise, makes it do so exactly.
    pub(crate) fn snap_to_lattice(&mut self) {
        let (mut shortest, mut stray) = (f64::INFINITY, 0.0_f64);
        for cell in self.cells.chunks_exact(self.width()) {
            for (from, bit) in (0..cell.len()).flat_map(|from| [1, 2, 4].map(|bit| (from, bit))) {
                if from & bit != 0 {
                    let [a, b] = [from, from - bit].map(|it| self.vertex(cell[it] as usize));
                    let mut along = difference(a, b).map(f64::abs);
                    along.sort_by(f64::total_cmp);
                    (shortest, stray) = (shortest.min(along[2]), stray.max(along[1]));
                }
            }
        }
        let allowed = NOISE * shortest;
        if !(stray > 0.0 && stray <= allowed && allowed.is_finite()) {
            return;
        }
        for axis in 0..3 {
            let mut sorted = Vec::from_iter(self.vertices.iter().map(|it| it[axis]).zip(0..));
            sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            for line in sorted.chunk_by(|a, b| b.0 - a.0 <= allowed) {
                let middle = line[line.len() / 2].0;
                line.iter()
                    .for_each(|&(_, vertex): &(f64, usize)| self.vertices[vertex][axis] = middle);
            }
        }
    }
}
