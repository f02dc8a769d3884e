//! Refuses curved cells that cannot be used, and finds how far the others reach.

use std::collections::HashMap;

use super::bulge::Bulge;
use super::polynomial::{Least, Polynomial, multinomial, node};
use crate::geometry::vector::{describe, difference, dot, length};
use crate::{Error, Face, Mesh, Result, Shape};

/// A Jacobian must stay above this share of the straight cell's. Rounding could explain less.
pub(crate) const LEAST_JACOBIAN: f64 = 1e-6;

/// A cell whose Jacobian is not shown to be positive after so many cuts is all but tangled.
const MOST_CUTS: usize = 50_000;

/// The bounding box exceeds the mesh by this share of a cell, or what so many cuts leave.
pub(crate) const BOX_SLACK: f64 = 1e-12;
pub(crate) const BOX_CUTS: usize = 200;

impl Least {
    /// What is wrong with a cell that has this least Jacobian.
    pub(crate) fn tangle(&self) -> String {
        let sign = if self.high < -LEAST_JACOBIAN { "negative" } else { "zero, or nearly so," };
        format!(
            "is tangled: the Jacobian of its curved map is {sign} there. Mesh more finely, or with \
             Mesh.HighOrderOptimize = 2; or straighten the cells, with `curved = false` in [mesh]"
        )
    }
}

impl Mesh {
    pub(super) fn curved_cells(&self) -> impl Iterator<Item = (usize, Bulge<'_>)> {
        (0..self.cell_count()).filter_map(|cell| Some((cell, self.bulge(cell)?)))
    }

    /// The corners must be oriented. It also widens the bounding box.
    pub(crate) fn check_curved_cells(&mut self) -> Result<()> {
        if self.curved_count() == 0 {
            return Ok(());
        }
        for (cell, bulge) in self.curved_cells() {
            self.check_jacobian(cell, bulge)?;
            self.check_in_plane(cell, bulge.controls().map(|control| control.1))?;
        }
        self.check_shared_edges()?;
        self.bulges.shrink_to_fit();
        self.enclose_bulges();
        Ok(())
    }

    pub(crate) fn check_in_plane(
        &self,
        cell: usize,
        mut offsets: impl Iterator<Item = [f64; 3]>,
    ) -> Result<()> {
        let is_off = |offset| dot(offset, self.normal).abs() > 8.0 * self.plane_tolerance();
        if self.dimension == 2 && offsets.any(is_off) {
            let cause = "bends out of the mesh's plane; curved surfaces are not supported";
            return Err(self.refusal(cell, self.centroid(cell), cause));
        }
        Ok(())
    }

    pub(crate) fn refusal(&self, cell: usize, near: [f64; 3], cause: &str) -> Error {
        let tag = self.cell_tag(cell);
        Error::invalid_element(tag, format!("element {tag}, near {}, {cause}", describe(near)))
    }

    fn check_jacobian(&self, cell: usize, bulge: Bulge<'_>) -> Result<()> {
        let is_decided = |least: &Least| least.low > LEAST_JACOBIAN || least.high <= LEAST_JACOBIAN;
        let least = bulge.jacobian(self.geometry(cell).gradients()).least(MOST_CUTS, is_decided);
        if least.low > LEAST_JACOBIAN {
            return Ok(());
        }
        Err(self.refusal(
            cell,
            Self::point_between(&self.corners(cell), &least.at),
            &least.tangle(),
        ))
    }

    /// Cells of different orders, or with nodes of their own, could leave a gap between them.
    pub(crate) fn check_shared_edges(&self) -> Result<()> {
        let pairs = self.shape.faces(self.dimension, 1).into_iter().map(|corners| {
            let (first, along) = Face { cell: 0, corners }.span();
            (first, first ^ along)
        });
        let pairs: Vec<_> = pairs.flat_map(|(a, b)| [(a, b), (b, a)]).collect();
        let edges = |cell: usize| {
            let vertices = self.cell(cell);
            pairs.iter().filter(|&&(a, b)| vertices[a] < vertices[b]).map(move |&(a, b)| {
                // Three inner points decide a curve of degree 4.
                let offsets = [0.25, 0.5, 0.75].map(|share| {
                    let (from, to) = (self.shape.corner(a), self.shape.corner(b));
                    let at = std::array::from_fn(|i| from[i] + share * (to[i] - from[i]));
                    match self.shape {
                        Shape::Simplex => self.bulge(cell).map_or([0.0; 3], |it| it.value(&at)),
                        Shape::Tensor => self.tensor_offset(cell, &at),
                    }
                });
                ([vertices[a], vertices[b]], offsets)
            })
        };
        let (mut bent, mut is_end) = (HashMap::new(), vec![false; self.vertex_count()]);
        for cell in (0..self.cell_count()).filter(|&cell| self.bulges.has(cell)) {
            for (ends, offsets) in edges(cell).filter(|edge| edge.1 != [[0.0; 3]; 3]) {
                bent.entry(ends).or_insert((cell, offsets));
                ends.iter().for_each(|&end| is_end[end as usize] = true);
            }
        }
        let ends_in = |cell: usize| self.cell(cell).iter().filter(|&&v| is_end[v as usize]).count();
        for cell in (0..self.cell_count()).filter(|&cell| ends_in(cell) > 1) {
            for (ends, own) in edges(cell) {
                let Some(&(other, offsets)) = bent.get(&ends) else { continue };
                let allowed = 1e-5 * self.diameter(cell) + 16.0 * self.rounding();
                if own.iter().zip(offsets).any(|(&a, b)| length(difference(a, b)) > allowed) {
                    let cause = format!(
                        "shares the ends of an edge with element {}, but not its curve; give all \
                         elements one order, or straighten them with `curved = false` in [mesh]",
                        self.cell_tag(other)
                    );
                    return Err(self.refusal(cell, self.vertex(ends[0] as usize), &cause));
                }
            }
        }
        Ok(())
    }

    fn enclose_bulges(&mut self) {
        let mut bounds = self.bounds;
        for (cell, bulge) in self.curved_cells() {
            let (hull, corners) = (self.hull(cell), self.corners(cell));
            for (end, sign) in [(0, 1.0), (1, -1.0)] {
                for axis in 0..3 {
                    let wall = bounds[end][axis];
                    if sign * (hull[end][axis] - wall) >= 0.0 {
                        continue;
                    }
                    let depth = Polynomial::new(self.dimension, bulge.degree, |powers| {
                        let chord = Self::point_between(&corners, &node(powers))[axis] - wall;
                        sign * (chord * multinomial(powers) + bulge.coefficient(powers)[axis])
                    });
                    let slack = BOX_SLACK * self.diameter(cell);
                    let least = depth.least(BOX_CUTS, |it| it.low >= it.high.min(0.0) - slack);
                    bounds[end][axis] += sign * least.low.min(0.0);
                }
            }
        }
        self.bounds = bounds;
    }
}
