//! The tables of the blocks: who owns what, and each cell's slots and weights.
//!
//! A block keeps its values in *slots*: first the unknowns that it owns, then a gap, then its
//! ghosts. Fixed nodes all share one slot, where x is zero and y is never read.

use std::ops::Range;

use wp_mesh::Space;

use super::lanes::MOST_LANES;
use crate::coefficient::{CellCoefficient, Coefficient, MOST_NODES, edge_weight, edges};

const FIXED_SLOT: u16 = u16::MAX;
const _: () = assert!(Space::BLOCK_CELLS * MOST_NODES + 2 * MOST_LANES < FIXED_SLOT as usize);

/// Which kernel does a block's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// By products of up to `largest` coordinates. Nodes inside cells have no entry in `slots`.
    Products { largest: usize },
    /// If s `varies`, its values at the points follow the weights of the edges.
    Quadrature { varies: bool },
}

#[derive(Debug)]
pub(super) struct Block {
    pub owned: Range<usize>,
    /// The slots that the kernel adds to end here. It overwrites the other owned ones.
    pub shared: usize,
    pub method: Method,
    pub batches: usize,
    pub slots: Range<usize>,
    pub weights: Range<usize>,
    pub ghosts: Range<usize>,
    pub mailboxes: Range<usize>,
    /// The first block that touches an unknown of this one.
    pub first_sender: usize,
}

impl Block {
    /// The gap takes the inner nodes of the empty lanes in the last batch.
    pub(super) fn ghost_slots(&self) -> Range<usize> {
        let first = self.owned.len() + MOST_LANES;
        first..first + self.ghosts.len()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost {
    pub unknown: u32,
    pub mailbox: u32,
}

#[derive(Debug, Default)]
pub(super) struct Tables {
    pub blocks: Vec<Block>,
    /// By batch, node and lane.
    pub slots: Vec<u16>,
    /// By batch, edge and lane.
    pub weights: Vec<f64>,
    /// By block, in the order of the unknowns.
    pub ghosts: Vec<Ghost>,
    /// The owner's slot that each mailbox adds to, by owner and then by sender.
    pub mailbox_slots: Vec<u16>,
}

/// What the tables are made from.
struct Source<'a> {
    space: &'a Space,
    unknown_of_node: &'a [u32],
    coefficient: &'a Coefficient,
    points: usize,
    lanes: usize,
}

impl Tables {
    /// `points` is the size of the stiffness rule, and `lanes` the number of cells in a batch.
    pub(super) fn new(
        space: &Space,
        unknown_of_node: &[u32],
        coefficient: &Coefficient,
        points: usize,
        lanes: usize,
    ) -> Self {
        let source = Source { space, unknown_of_node, coefficient, points, lanes };
        let cells = space.mesh().cell_count();
        let mut tables = Self::default();
        tables.slots.reserve((cells + lanes) * space.basis().len());
        tables.weights.reserve((cells + lanes) * edges(space.mesh().dimension() + 1).len());
        for (index, nodes) in space.block_starts().windows(2).enumerate() {
            let positions = index * Space::BLOCK_CELLS..cells.min((index + 1) * Space::BLOCK_CELLS);
            tables.add_block(
                &source,
                positions,
                &unknown_of_node[nodes[0] as usize..nodes[1] as usize],
            );
        }
        tables.assign_mailboxes();
        tables
    }

    /// `unknowns` has an entry for each node that the block owns.
    fn add_block(&mut self, source: &Source<'_>, positions: Range<usize>, unknowns: &[u32]) {
        let (basis, element) = (source.space.basis(), source.space.element());
        let first = self.blocks.last().map_or(0, |block| block.owned.end);
        let owned = first..first + unknowns.iter().filter(|&&unknown| unknown != u32::MAX).count();
        let inner = &unknowns[unknowns.len() - basis.interior_count() * positions.len()..];
        let varies = positions.clone().any(|position| {
            matches!(source.coefficient.at(position), CellCoefficient::AtPoints(_))
        });
        let (method, shared, listed_nodes) =
            if varies || element.degree() > 2 || inner.contains(&u32::MAX) {
                (Method::Quadrature { varies }, owned.len(), basis.len())
            } else {
                let method = Method::Products { largest: basis.polynomial_degree() };
                (method, owned.len() - inner.len(), basis.len() - basis.interior_count())
            };
        let (slots, ghosts) = self.add_slots(source, positions.clone(), &owned, listed_nodes);
        let weights = self.add_weights(source, positions.clone(), varies);
        let (batches, first_sender) = (positions.len().div_ceil(source.lanes), self.blocks.len());
        self.blocks.push(Block {
            owned,
            shared,
            method,
            batches,
            slots,
            weights,
            ghosts,
            mailboxes: 0..0,
            first_sender,
        });
    }

    /// Returns the block's ranges in `slots` and in `ghosts`.
    fn add_slots(
        &mut self,
        source: &Source<'_>,
        positions: Range<usize>,
        owned: &Range<usize>,
        listed_nodes: usize,
    ) -> (Range<usize>, Range<usize>) {
        let (first_ghost, lanes) = (self.ghosts.len(), source.lanes);
        let range = grow(
            &mut self.slots,
            positions.len().next_multiple_of(lanes) * listed_nodes,
            FIXED_SLOT,
        );
        let slots = &mut self.slots[range.clone()];
        let mut visits = Vec::new();
        for (cell, position) in positions.enumerate() {
            let column = column_start(cell, lanes, listed_nodes);
            for (row, &node) in source.space.nodes_at(position)[..listed_nodes].iter().enumerate() {
                match source.unknown_of_node[node as usize] {
                    u32::MAX => {}
                    unknown if unknown as usize >= owned.end => {
                        visits.push((unknown, column + row * lanes))
                    }
                    unknown => {
                        slots[column + row * lanes] = (unknown as usize - owned.start) as u16
                    }
                }
            }
        }
        visits.sort_unstable_by_key(|visit| visit.0);
        for (index, visits) in visits.chunk_by(|a, b| a.0 == b.0).enumerate() {
            self.ghosts.push(Ghost { unknown: visits[0].0, mailbox: 0 });
            visits
                .iter()
                .for_each(|visit| slots[visit.1] = (owned.len() + MOST_LANES + index) as u16);
        }
        (range, first_ghost..self.ghosts.len())
    }

    fn add_weights(
        &mut self,
        source: &Source<'_>,
        positions: Range<usize>,
        varies: bool,
    ) -> Range<usize> {
        let (mesh, lanes) = (source.space.mesh(), source.lanes);
        let edges = edges(mesh.dimension() + 1);
        let rows = edges.len() + if varies { source.points } else { 0 };
        let range = grow(&mut self.weights, positions.len().next_multiple_of(lanes) * rows, 0.0);
        for (cell, geometry) in source.space.geometries(positions.clone()).enumerate() {
            let column = &mut self.weights[range.start + column_start(cell, lanes, rows)..];
            let (factor, values) = match source.coefficient.at(positions.start + cell) {
                CellCoefficient::Constant(s) => (s, &[][..]),
                CellCoefficient::AtPoints(values) => (1.0, values),
            };
            for (row, &edge) in edges.iter().enumerate() {
                column[row * lanes] = factor * edge_weight(&geometry, edge);
            }
            for row in edges.len()..rows {
                column[row * lanes] = values.get(row - edges.len()).copied().unwrap_or(1.0);
            }
        }
        range
    }

    /// Gives each ghost a mailbox, so that those of one owner lie together in the senders' order.
    fn assign_mailboxes(&mut self) {
        let ends: Vec<usize> = self.blocks.iter().map(|block| block.owned.end).collect();
        let owner = |ghost: &Ghost| ends.partition_point(|&end| end <= ghost.unknown as usize);
        let owners: Vec<u32> = self.ghosts.iter().map(|ghost| owner(ghost) as u32).collect();
        let mut counts = vec![0; ends.len()];
        owners.iter().for_each(|&owner| counts[owner as usize] += 1);
        for (block, count) in self.blocks.iter_mut().zip(counts) {
            let first = grow(&mut self.mailbox_slots, count, 0).start;
            block.mailboxes = first..first;
        }
        for sender in 0..self.blocks.len() {
            for index in self.blocks[sender].ghosts.clone() {
                let (ghost, owner) =
                    (&mut self.ghosts[index], &mut self.blocks[owners[index] as usize]);
                ghost.mailbox = owner.mailboxes.end as u32;
                self.mailbox_slots[owner.mailboxes.end] =
                    (ghost.unknown as usize - owner.owned.start) as u16;
                owner.mailboxes.end += 1;
                owner.first_sender = owner.first_sender.min(sender);
            }
        }
    }
}

/// A cell's first entry in a table by batch, row and lane. `lanes` is a power of two.
fn column_start(cell: usize, lanes: usize, rows: usize) -> usize {
    let lane = cell & (lanes - 1);
    (cell - lane) * rows + lane
}

/// Appends `count` copies of a value, and returns where they are.
fn grow<T: Copy>(table: &mut Vec<T>, count: usize, value: T) -> Range<usize> {
    table.resize(table.len() + count, value);
    table.len() - count..table.len()
}
