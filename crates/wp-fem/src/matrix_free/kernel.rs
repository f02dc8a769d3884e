//! What a block offers to the code that does its cells, and what it gets back.

use std::ops::Range;

use wp_mesh::{ChainLink, Space};

use super::lanes::InstructionSet;
use super::prefetch::Prefetcher;
use super::slots::{MOST_LANES, Values};

/// What the kernels read, block after block.
#[derive(Default)]
pub(super) struct Tables {
    /// In rows with an entry for each lane, in the order in which the kernel needs them.
    pub slots: Vec<u16>,
    /// What the physics knows of each cell: by batch, row and lane.
    pub factors: Vec<f64>,
}

/// A block whose share of the tables is yet to be written.
pub(crate) struct Draft<'a> {
    pub space: &'a Space,
    pub positions: Range<usize>,
    pub links: &'a [ChainLink],
    pub(super) components: usize,
    pub(super) lanes: usize,
    /// The unknown at each dof of the nodes that the block owns, and how many are not fixed.
    pub(super) unknowns: &'a [u32],
    pub(super) owned: usize,
    /// The slot of each dof of each cell.
    pub(super) slots: Vec<u16>,
    pub(super) tables: &'a mut Tables,
}

/// One cell's factors, which lie a vector apart.
pub(crate) struct Column<'a> {
    entries: &'a mut [f64],
    lanes: usize,
}

impl Column<'_> {
    #[inline]
    pub fn set(&mut self, row: usize, factor: f64) {
        self.entries[row * self.lanes] = factor;
    }
}

impl Draft<'_> {
    /// Writes `rows` factors for the cell at each position. Lanes without a cell get zeros, and
    /// so do curved cells, which have a pass of their own.
    pub fn add_factors(&mut self, rows: usize, mut write: impl FnMut(usize, Column<'_>)) {
        let space = self.space;
        self.add_factors_of_all(rows, |position, column| {
            if !space.is_curved_at(position) {
                write(position, column);
            }
        });
    }

    /// The same for a kernel that serves curved cells too.
    pub fn add_factors_of_all(&mut self, rows: usize, mut write: impl FnMut(usize, Column<'_>)) {
        let (length, lanes) = (self.padded_cells() * rows, self.lanes);
        let table = grow(&mut self.tables.factors, length, 0.0);
        for (cell, position) in self.positions.clone().enumerate() {
            write(
                position,
                Column { entries: &mut table[column_start(cell, lanes, rows)..], lanes },
            );
        }
    }

    /// The dofs of one cell.
    pub(super) fn width(&self) -> usize {
        self.space.basis().len() * self.components
    }

    /// The cells, with the empty lanes that fill the last batches.
    pub(super) fn padded_cells(&self) -> usize {
        self.positions.len().next_multiple_of(MOST_LANES)
    }
}

/// A block's tables, with the values that its cells read and add to.
pub(super) struct Work<'a> {
    pub slots: &'a [u16],
    pub factors: &'a [f64],
    pub x: &'a Values,
    pub y: &'a mut Values,
    pub scratch: &'a mut [f64],
    pub prefetcher: Prefetcher<'a>,
}

pub(super) type Multiply = dyn Fn(InstructionSet, Work<'_>) + Send + Sync;

/// The code that does one block's cells.
pub(crate) struct BlockKernel {
    pub(super) multiply: Box<Multiply>,
    /// It adds to the owned slots below this one, and overwrites the others.
    pub(super) shared: usize,
    /// The length of the scratch that it needs.
    pub(super) scratch: usize,
    /// How often it asks for ghosts to be prefetched.
    pub(super) ghost_calls: usize,
    /// Its time, against that of other blocks.
    pub(super) cost: usize,
}

/// A cell's first entry in a table by batch, row and lane. `lanes` is a power of two.
#[inline]
pub(super) fn column_start(cell: usize, lanes: usize, rows: usize) -> usize {
    let lane = cell & (lanes - 1);
    (cell - lane) * rows + lane
}

/// Appends `count` copies of a value, and returns them.
pub(super) fn grow<T: Copy>(table: &mut Vec<T>, count: usize, value: T) -> &mut [T] {
    let start = table.len();
    table.resize(start + count, value);
    &mut table[start..]
}
