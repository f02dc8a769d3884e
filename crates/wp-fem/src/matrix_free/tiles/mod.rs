//! Products with a scalar K on a lattice of rectangles or bricks, with no gathers.
//!
//! The unknowns are numbered by *tiles*, in which the SIMD lanes run across cells. The kernel then
//! reads a vector as it lies, and works through its lines of nodes along each axis.

mod faces;
mod factors;
mod lattice;
mod layout;
mod lines;
mod runs;
mod sweep;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use wp_mesh::{Line, Space};

use super::lanes::InstructionSet;
use crate::discretisation::coefficient::{CellCoefficient, Coefficient};
use crate::dofs::Dofs;
use factors::Factors;
use lattice::Cells;
use layout::{Index, LANES, Row, Tiling, indices, rank};
use lines::Kernel;
pub(super) use sweep::{Scratch, Sweep};

/// A mesh that is one full lattice, with its unknowns in tiles.
pub(crate) struct Lattice {
    cells: Cells,
    tiling: Arc<Tiling>,
    line: Line,
}

impl Lattice {
    /// If the space has spectral elements on such a mesh, numbers the scalar unknowns anew.
    pub fn number(space: &Space, dofs: &mut Dofs) -> Option<Self> {
        let line = space.basis().line()?.clone();
        let (cells, nodes) = Cells::find(space)?;
        let node = |place: Index| nodes[rank(place, cells.layout.nodes)] as usize;
        let is_free = |place| dofs.unknown(node(place)).is_some();
        let tiling = Tiling::new(cells.layout, line.weights(), is_free);
        tiling.for_each_unknown(|place, unknown| dofs.renumber(node(place), unknown));
        Some(Self { cells, tiling: Arc::new(tiling), line })
    }

    /// K, for a stiffness `coefficient` at each cell's nodes.
    pub fn tiles(&self, coefficient: &Coefficient, instructions: InstructionSet) -> Tiles {
        let (layout, weights) = (&self.tiling.layout, self.line.weights());
        let slope =
            |point: usize, shape: usize| self.line.derivatives()[point * weights.len() + shape];
        Tiles {
            tiling: self.tiling.clone(),
            factors: Factors::new(&self.tiling, weights, &Medium(&self.cells, coefficient)),
            kernel: Kernel::new(layout, weights, slope, instructions),
            zeros: vec![[0.0; LANES]; layout.rows()],
        }
    }

    /// Writes a cell's stiffness matrix as the tiles apply it. A solve then agrees with their
    /// products even where a file's coordinates are a little off the lattice.
    pub fn write_matrix(&self, position: usize, coefficient: CellCoefficient<'_>, out: &mut [f64]) {
        let (cell, side, weights) =
            (&self.cells.list[position], self.cells.side(), self.line.weights());
        let (width, dimension) = (side.iter().product::<usize>(), self.cells.layout.dimension);
        out.fill(0.0);
        for point in indices(side) {
            let weight: f64 = point[..dimension].iter().map(|&at| weights[at]).product();
            for axis in 0..dimension {
                let factor = weight * cell.metric(axis) * coefficient.at(cell.own(point));
                let slopes =
                    &self.line.derivatives()[point[axis] * weights.len()..][..weights.len()];
                let own =
                    |at| cell.own(std::array::from_fn(|a| if a == axis { at } else { point[a] }));
                for (i, left) in slopes.iter().enumerate() {
                    for (j, right) in slopes.iter().enumerate() {
                        out[own(i) * width + own(j)] += factor * (left * right);
                    }
                }
            }
        }
    }
}

/// The cells of a lattice with their stiffness coefficient.
struct Medium<'a>(&'a Cells, &'a Coefficient);

impl factors::Medium for Medium<'_> {
    #[inline]
    fn factor(&self, cell: Index, axis: usize, node: Index) -> f64 {
        let cell = self.0.at(cell);
        cell.metric(axis) * self.1.at(cell.position as usize).at(cell.own(node))
    }

    fn varies(&self, cell: Index) -> bool {
        matches!(self.1.at(self.0.at(cell).position as usize), CellCoefficient::AtPoints(_))
    }
}

/// A stiffness matrix on the unknowns of a lattice.
pub(crate) struct Tiles {
    tiling: Arc<Tiling>,
    factors: Factors,
    kernel: Kernel,
    /// The x of a tile that is at rest.
    zeros: Vec<Row>,
}

impl Tiles {
    /// By block, its unknowns and the blocks that K couples it to.
    pub(super) fn blocks(&self) -> Vec<(Range<usize>, Vec<usize>)> {
        self.tiling.blocks()
    }
}
