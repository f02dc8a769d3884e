//! Materials that are finer than the mesh: a raster's planes cut each cell into *portions*, of which
//! each physics takes its own means.

mod overlap;
mod portions;

use rayon::prelude::*;
use wp_mesh::Mesh;
use wp_mesh::vector::{cross, difference, length, scaled, sum};

use crate::field::SharedField;
use crate::{Error, Result};
use overlap::Boxes;
pub(crate) use portions::Portions;
use portions::unflatten;

/// The most boxes that the bounds of one cell may hold.
const MOST_BOXES: f64 = 4e6;

const CELLS_AT_ONCE: usize = 1 << 14;

/// A smaller share of a cell, or of its extent, comes from rounding.
const SLIVER: f64 = 1e-9;

/// The planes of all of a material's parameters.
pub(crate) struct Planes {
    /// Across each axis, rising.
    at: [Vec<f64>; 3],
    /// The least gap that one parameter has between them.
    spacing: [f64; 3],
}

impl Planes {
    /// `None` if no parameter asks to be averaged.
    pub fn of(parameters: &[SharedField]) -> Option<Self> {
        let lists = |axis| parameters.iter().map(move |it| it.averaging_planes(axis));
        let spacing = [0, 1, 2].map(|axis| {
            let gaps = lists(axis).flat_map(|list| list.windows(2)).map(|it| (it[1] - it[0]).abs());
            gaps.filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min)
        });
        let at = [0, 1, 2].map(|axis| {
            let mut all =
                Vec::from_iter(lists(axis).flatten().copied().filter(|it| it.is_finite()));
            all.sort_by(f64::total_cmp);
            all
        });
        at.iter().any(|list| !list.is_empty()).then_some(Self { at, spacing })
    }

    /// Those of a cell whose material is number `index`. A curved cell counts as straight.
    pub fn portions(&self, mesh: &Mesh, cell: usize, index: usize) -> Result<Portions> {
        if mesh.shape() != wp_mesh::Shape::Simplex {
            let cause = "spectral elements take a material at their nodes, and cannot average it; \
                         interpolate it, or use triangles or tetrahedra";
            return Err(Error::Material { index, cause: cause.into() });
        }
        // Offsets from one corner keep their digits far from the origin.
        let origin = mesh.corners(cell)[0];
        let offsets = mesh.corners(cell).map(|corner| difference(corner, origin));
        let corners = &offsets[..=mesh.dimension()];
        let walls = [0, 1, 2].map(|axis| self.walls(axis, origin[axis], corners));
        let counts = walls.each_ref().map(|walls| walls.len() - 1);
        if counts.iter().map(|&count| count as f64).product::<f64>() > MOST_BOXES {
            let ([x, y, z], tag) = (counts, mesh.cell_tag(cell));
            let cause = format!(
                "element {tag} spans {x} × {y} × {z} samples, but at most {MOST_BOXES} can be \
                 averaged in one cell; refine the mesh, or thin the grid"
            );
            return Err(Error::Material { index, cause });
        }
        let normal = cross(corners[1], corners[2]);
        let flat = scaled(normal, if corners.len() == 3 { length(normal).recip() } else { 0.0 });
        let spacing =
            [0, 1, 2].map(|it| self.spacing[it].min(walls[it][counts[it]] - walls[it][0]));

        let moments = Boxes(&walls).moments(corners);
        let whole: f64 = moments.iter().map(|moment| moment[3]).sum();
        let (mut shares, mut centres) = (Vec::new(), Vec::new());
        let of_box = (moments.iter().enumerate())
            .map(|(place, &[x, y, z, size])| {
                (size / whole > SLIVER).then(|| {
                    // The centre of a tiny portion has few digits, but must stay in its box.
                    let (centre, at) = (scaled([x, y, z], size.recip()), unflatten(place, counts));
                    let inside = |axis: usize| {
                        let [low, high] = [0, 1].map(|side| walls[axis][at[axis] + side]);
                        let margin = 1e-3 * (high - low);
                        centre[axis].max(low + margin).min(high - margin)
                    };
                    centres.push(sum(origin, [0, 1, 2].map(inside)));
                    shares.push(size);
                    shares.len() as u32 - 1
                })
            })
            .collect();
        let kept: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= kept);
        Ok(Portions { shares, centres, of_box, counts, spacing, flat, walls, corners: offsets })
    }

    /// The corners' lowest coordinate, the planes that cross the cell, and the highest.
    fn walls(&self, axis: usize, origin: f64, corners: &[[f64; 3]]) -> Vec<f64> {
        let coordinates = corners.iter().map(|corner| corner[axis]);
        let (low, high) =
            (coordinates.clone().fold(0.0, f64::min), coordinates.fold(0.0, f64::max));
        let (margin, mut walls) = (SLIVER * (high - low), vec![low]);
        let first = self.at[axis].partition_point(|plane| plane - origin <= low);
        let planes = self.at[axis][first..].iter().map(|plane| plane - origin);
        for plane in planes.take_while(|&plane| plane < high - margin) {
            if plane > walls[walls.len() - 1] + margin {
                walls.push(plane);
            }
        }
        walls.push(high);
        walls
    }
}

/// What `average` gives for each of the mesh's cells, on all threads; or the first cell's error.
pub(crate) fn of_all_cells<T: Send>(
    mesh: &Mesh,
    average: &(dyn Fn(usize) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    let mut all = Vec::with_capacity(mesh.cell_count());
    for first in (0..mesh.cell_count()).step_by(CELLS_AT_ONCE) {
        let cells = first..mesh.cell_count().min(first + CELLS_AT_ONCE);
        for result in cells.into_par_iter().map(average).collect::<Vec<_>>() {
            all.push(result?);
        }
    }
    Ok(all)
}
