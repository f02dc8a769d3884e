//! Products with the stiffness matrix, computed from the cells.
//!
//! The cells come in blocks that fit the cache. Each unknown belongs to the last block that touches
//! it; to the earlier ones it is a *ghost*, and they leave their share of its product in a
//! *mailbox*. When a block has done its cells and emptied its mailboxes, its range of Kx is complete
//! and no block will read its range of x again, so a time step can be finished on the spot.
//!
//! Nothing here knows the physics. That gives each block its *factors*, which are the numbers that
//! describe its cells, and a [`CellKernel`] or a [`ChainKernel`] that reads them.
//!
//! The scalar equation on a lattice of spectral elements has a faster way of its own, in [`tiles`].

mod batches;
mod blocks;
mod chain;
mod curved;
mod kernel;
mod lanes;
mod large;
mod plan;
mod prefetch;
pub(crate) mod products;
mod rim;
mod slots;
mod sweep;
mod tiles;
mod turns;
mod walk;

use std::ops::Range;

use wp_mesh::Space;

use crate::discretisation::coefficient::Coefficient;
use crate::dofs::Dofs;
pub(crate) use batches::{Batch, BatchKernel, CellKernel, in_batches, in_own_order};
use blocks::Blocks;
pub(crate) use blocks::{KernelSource, has_room};
pub(crate) use chain::Chains;
pub(crate) use curved::WithCurved;
pub(crate) use kernel::{BlockKernel, Draft};
pub(crate) use lanes::{InstructionSet, load, store};
pub(crate) use large::{LargeKernel, Pace, in_large_batches};
pub(crate) use rim::Rim;
pub use sweep::Finish;
pub(crate) use sweep::Scratch;
use sweep::WHOLE;
pub(crate) use tiles::Lattice;
use tiles::Tiles;
pub(crate) use walk::ChainKernel;

/// A stiffness matrix on the unknowns.
pub(crate) struct MatrixFree(Storage);

enum Storage {
    Blocks(Blocks),
    Tiles(Box<Tiles>),
}

impl MatrixFree {
    /// The blocks must [have room](has_room), and the unknowns must keep the order of the dofs.
    pub fn new(
        space: &Space,
        dofs: &Dofs,
        source: &dyn KernelSource,
        instructions: InstructionSet,
    ) -> Self {
        Self(Storage::Blocks(Blocks::new(space, dofs, source, instructions)))
    }

    /// For the scalar equation with a stiffness `coefficient`.
    pub fn on_lattice(
        lattice: &Lattice,
        coefficient: &Coefficient,
        instructions: InstructionSet,
    ) -> Self {
        Self(Storage::Tiles(Box::new(lattice.tiles(coefficient, instructions))))
    }

    /// y = Kx.
    pub fn apply(&self, x: &[f64], y: &mut [f64], scratch: &mut Scratch) {
        let finish: &Finish<'_> = &|_, product, vectors, _| vectors[0].copy_from_slice(product);
        let Storage::Blocks(blocks) = &self.0 else {
            y.copy_from_slice(x);
            return self.sweep(&mut [y], &mut [], &[], finish, scratch);
        };
        assert_eq!(x.len(), blocks.unknowns(), "x has the wrong length");
        blocks.pass(WHOLE, Some(x), &mut [y], &mut [], &[], finish, scratch);
    }

    /// Multiplies `vectors[0]` by K, and calls `finish` on each block's range while it is in cache.
    ///
    /// `finish` may overwrite its range of every vector. `sums` becomes the total of the blocks'
    /// sums, added in their order. `upcoming` names other vectors that `finish` reads.
    pub fn sweep(
        &self,
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
        scratch: &mut Scratch,
    ) {
        self.sweep_blocks(None, vectors, sums, upcoming, finish, scratch);
    }

    /// If a sweep can leave some out: each block's unknowns, and the blocks that K couples it to.
    pub fn coupled_blocks(&self) -> Vec<(Range<usize>, Vec<usize>)> {
        match &self.0 {
            Storage::Blocks(_) => Vec::new(),
            Storage::Tiles(tiles) => tiles.blocks(),
        }
    }

    /// `blocks` says which of those are finished, and on which x may be other than zero.
    pub fn sweep_blocks(
        &self,
        blocks: Option<[&[bool]; 2]>,
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
        scratch: &mut Scratch,
    ) {
        match &self.0 {
            Storage::Blocks(all) => all.pass(WHOLE, None, vectors, sums, upcoming, finish, scratch),
            Storage::Tiles(matrix) => {
                let sweep = tiles::Sweep { matrix, blocks, upcoming, finish };
                sweep.pass(vectors, sums, &mut scratch.tiles);
            }
        }
    }

    fn blocks(&self) -> &Blocks {
        let Storage::Blocks(blocks) = &self.0 else { unreachable!("tiles have no batches") };
        blocks
    }

    /// The cells in a batch.
    pub fn lanes(&self) -> usize {
        self.blocks().instructions.lanes()
    }

    /// Each batch's factors, by row and lane. The lanes follow the positions; the last may be empty.
    pub fn factors(&self) -> impl Iterator<Item = &[f64]> {
        self.blocks().list.iter().flat_map(|block| {
            self.blocks().tables.factors[block.factors.clone()]
                .chunks(block.factors.len() / block.batches)
        })
    }
}
