//! Products with the stiffness matrix, computed from the cells.
//!
//! The cells come in blocks that fit the cache. Each unknown belongs to the last block that touches
//! it; to the earlier ones it is a *ghost*, and they leave their share of its product in a
//! *mailbox*. When a block has done its cells and emptied its mailboxes, its part of Kx is complete
//! and no block will read its part of x again, so a time step can be finished on the spot.

mod blocks;
mod chain;
mod kernel;
mod lanes;
mod plan;
mod prefetch;
mod products;
mod sweep;
#[cfg(test)]
pub(crate) mod tests;

use wp_mesh::Space;

use crate::coefficient::{Coefficient, ReferenceStiffness, edges};
use blocks::Tables;
use lanes::InstructionSet;
pub(crate) use sweep::Scratch;

/// The stiffness matrix of a space, on its free unknowns.
#[derive(Debug)]
pub(crate) struct MatrixFree {
    instructions: InstructionSet,
    cells: usize,
    corners: usize,
    nodes: usize,
    reference: ReferenceStiffness,
    tables: Tables,
}

impl MatrixFree {
    /// `unknown_of_node` counts up from 0 over the free nodes, and is `u32::MAX` at fixed ones.
    pub(crate) fn new(space: &Space, unknown_of_node: &[u32], coefficient: &Coefficient) -> Self {
        Self::with_instructions(space, unknown_of_node, coefficient, InstructionSet::best())
    }

    fn with_instructions(
        space: &Space,
        unknown_of_node: &[u32],
        coefficient: &Coefficient,
        instructions: InstructionSet,
    ) -> Self {
        let basis = space.basis();
        let reference = ReferenceStiffness::new(basis);
        let tables = Tables::new(
            space,
            unknown_of_node,
            coefficient,
            reference.points().len(),
            instructions.lanes(),
        );
        Self {
            instructions,
            cells: space.mesh().cell_count(),
            corners: basis.dimension() + 1,
            nodes: basis.len(),
            reference,
            tables,
        }
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.tables.blocks.last().map_or(0, |block| block.owned.end)
    }

    /// The edge weights of the cell at each position, with its corners in any order, for the largest s on it; then zeros.
    pub(crate) fn edge_weights(&self) -> impl Iterator<Item = [f64; 6]> {
        let (lanes, edges) = (self.instructions.lanes(), edges(self.corners).len());
        let of_batch = move |batch: &[f64], lane: usize| {
            let s = batch[edges * lanes..]
                .chunks(lanes)
                .map(|row| row[lane])
                .reduce(f64::max)
                .unwrap_or(1.0);
            std::array::from_fn(
                |edge| if edge < edges { s * batch[edge * lanes + lane] } else { 0.0 },
            )
        };
        let batches = self.tables.blocks.iter().flat_map(|block| {
            self.tables.weights[block.weights.clone()].chunks(block.weights.len() / block.batches)
        });
        batches
            .flat_map(move |batch| (0..lanes).map(move |lane| of_batch(batch, lane)))
            .take(self.cells)
    }
}
