//! Tells parallelograms from other cells, refuses those that are tangled, and bounds the rest.

use super::bernstein::Net;
use crate::curved::{BOX_CUTS, BOX_SLACK, LEAST_JACOBIAN, Least};
use crate::geometry::vector::{cross, difference, dot, length, magnitude, sum};
use crate::geometry::{Bounds, bounds};
use crate::{Mesh, Result};

/// A cell is a parallelogram if its corners miss one by this share of its shortest edge. Gmsh's
/// regular meshes are off by up to a tenth of that.
const PARALLEL: f64 = 1e-9;

/// A cell whose Jacobian is not shown to be positive after so many cuts is all but tangled.
const MOST_CUTS: usize = 2_000;

impl Mesh {
    /// Finds the cells whose map is not linear.
    pub(crate) fn find_warped_cells(&mut self) {
        let is_warped = |cell: usize| {
            let corners = self.tensor_corners(cell);
            let edges = [1, 2, 4].map(|corner| difference(corners[corner], corners[0]));
            let shortest = edges[..self.dimension].iter().map(|&it| length(it)).reduce(f64::min);
            let allowed = PARALLEL * shortest.unwrap_or(0.0) + 4.0 * self.rounding();
            let miss = |corner: usize| {
                let axes = (0..3).filter(|axis| corner >> axis & 1 == 1);
                difference(axes.fold(corners[0], |at, axis| sum(at, edges[axis])), corners[corner])
            };
            self.bulges.has(cell) || [3, 5, 6, 7].iter().any(|&it| magnitude(miss(it)) > allowed)
        };
        let flags: Vec<bool> = (0..self.cell_count()).map(is_warped).collect();
        self.warped_count = flags.iter().filter(|&&flag| flag).count();
        self.is_warped = if self.warped_count > 0 { flags } else { Vec::new() };
    }

    /// Positive if the tangents turn as the axes do.
    pub(crate) fn determinant(&self, [a, b, c]: [[f64; 3]; 3]) -> f64 {
        dot(cross(a, b), if self.dimension == 2 { self.normal } else { c })
    }

    pub(super) fn map_degree(&self, cell: usize) -> usize {
        self.tensor_bulge(cell).map_or(1, |(line, _)| line.points().len() - 1)
    }

    /// The cells must be oriented. It also widens the bounding box.
    pub(crate) fn check_tensor_cells(&mut self) -> Result<()> {
        self.find_warped_cells();
        for cell in (0..self.cell_count()).filter(|&cell| self.is_curved(cell)) {
            self.check_tensor_jacobian(cell)?;
            self.check_in_plane(cell, self.bulges.numbers(cell).into_iter().flatten().copied())?;
        }
        if self.bulges.count > 0 {
            self.check_shared_edges()?;
            self.bulges.shrink_to_fit();
            self.enclose_tensor_bulges();
        }
        Ok(())
    }

    fn check_tensor_jacobian(&self, cell: usize) -> Result<()> {
        let central = self.determinant(self.central_tangents(cell));
        let jacobian = |at: &[f64; 4]| self.determinant(self.tangents(cell, at)) / central;
        let is_decided = |least: &Least| least.low > LEAST_JACOBIAN || least.high <= LEAST_JACOBIAN;
        let degree = self.dimension * self.map_degree(cell) - 1;
        let least = Net::new(self.dimension, degree, jacobian).least(MOST_CUTS, is_decided);
        if least.low > LEAST_JACOBIAN {
            return Ok(());
        }
        let cause = if self.bulges.has(cell) {
            least.tangle()
        } else {
            "is not convex there, or its corners are out of order; mesh anew, or smooth the mesh \
             with Mesh.Smoothing"
                .into()
        };
        Err(self.refusal(cell, self.tensor_point(cell, &least.at), &cause))
    }

    /// How far a cell's points lie along an axis from `wall`, times `sign`.
    fn heights(&self, cell: usize, axis: usize, wall: f64, sign: f64) -> Net {
        let height = |at: &[f64; 4]| sign * (self.tensor_point(cell, at)[axis] - wall);
        Net::new(self.dimension, self.map_degree(cell), height)
    }

    pub(crate) fn tensor_hull(&self, cell: usize) -> Bounds {
        if self.bulges.count == 0 {
            return bounds(self.cell_points(cell));
        }
        self.hulls.get_or_init(|| (0..self.cell_count()).map(|it| self.find_hull(it)).collect())
            [cell]
    }

    fn find_hull(&self, cell: usize) -> Bounds {
        let corners = self.tensor_corners(cell);
        if !self.bulges.has(cell) {
            return bounds(corners);
        }
        let ranges = [0, 1, 2].map(|axis| self.heights(cell, axis, corners[0][axis], 1.0).range());
        [0, 1].map(|end| sum(corners[0], ranges.map(|range| range[end])))
    }

    /// Only a cell on the boundary can reach beyond the vertices.
    fn enclose_tensor_bulges(&mut self) {
        let mut bounds = self.bounds;
        let cells = self.boundary().chunk_by(|a, b| a.cell == b.cell).map(|sides| sides[0].cell());
        for cell in cells.filter(|&cell| self.bulges.has(cell)) {
            let slack = BOX_SLACK * self.diameter(cell);
            for (end, axis) in (0..6).map(|it| (it / 3, it % 3)) {
                let sign = [1.0, -1.0][end];
                let least = (self.heights(cell, axis, bounds[end][axis], sign))
                    .least(BOX_CUTS, |it| it.low >= it.high.min(0.0) - slack);
                if least.low < -slack {
                    bounds[end][axis] += sign * least.low;
                }
            }
        }
        self.bounds = bounds;
    }
}
