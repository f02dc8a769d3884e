//! The tables of the blocks: who owns what, and each cell's slots and weights.
//!
//! A block keeps its values in *slots*: first the unknowns that it owns, then a gap, then its
//! ghosts. Fixed nodes all share one slot, where x is zero and y is never read.

use std::ops::Range;

use wp_mesh::{Space, memory};

use super::chain;
use super::lanes::MOST_LANES;
use crate::coefficient::{CellCoefficient, Coefficient, MOST_NODES, edge_weight, edges};

pub(super) const FIXED_SLOT: u16 = u16::MAX;
/// Room for one vector, for the kernel's own use.
pub(super) const SPARE_SLOTS: u16 = FIXED_SLOT - (2 * MOST_LANES - 1) as u16;
const _: () = assert!(Space::BLOCK_CELLS * MOST_NODES + 2 * MOST_LANES < SPARE_SLOTS as usize);

/// Which kernel does a block's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// By products of up to `largest` coordinates, along chains of cells.
    Products { largest: usize },
    /// If s `varies`, its values at the points follow the weights of the edges.
    Quadrature { varies: bool },
}

#[derive(Debug)]
pub(super) struct Block {
    pub owned: Range<usize>,
    /// The slots that the kernel adds to end here. It overwrites the other owned ones.
    pub shared: usize,
    /// The slot of the node inside the first cell.
    pub inner: usize,
    pub method: Method,
    pub batches: usize,
    pub slots: Range<usize>,
    pub lengths: Range<usize>,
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
    /// In rows with an entry for each lane, in the order in which the kernel needs them.
    pub slots: Vec<u16>,
    /// Of each bundle of chains.
    pub lengths: Vec<u8>,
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
        let edges = edges(space.mesh().dimension() + 1).len();
        let mut tables = Self {
            slots: memory::with_capacity((cells + MOST_LANES) * space.basis().len()),
            weights: memory::with_capacity((cells + MOST_LANES) * edges),
            ..Self::default()
        };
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
        let links = &source.space.chain_links()[positions.clone()];
        let has_joints = basis.polynomial_degree() >= basis.dimension();
        let joints = links.iter().filter(|link| has_joints && link.continues).count();
        let inner_nodes = basis.interior_count() * positions.len();
        let varies = positions.clone().any(|position| {
            matches!(source.coefficient.at(position), CellCoefficient::AtPoints(_))
        });
        let by_products = !varies
            && element.degree() <= 2
            && !unknowns[unknowns.len() - inner_nodes - joints..].contains(&u32::MAX);

        let (first_slot, first_length) = (self.slots.len(), self.lengths.len());
        let (slots, ghosts) = self.slots_of_cells(source, positions.clone(), &owned);
        let (method, shared, inner) = if by_products {
            chain::lay_out(&mut self.slots, &slots, links, basis.dimension() + 1, source.lanes);
            self.lengths.extend(chain::bundle_lengths(links));
            let inner = owned.len() - inner_nodes;
            (Method::Products { largest: basis.polynomial_degree() }, inner - joints, inner)
        } else {
            grow(
                &mut self.slots,
                links.len().next_multiple_of(MOST_LANES) * basis.len(),
                FIXED_SLOT,
            );
            for (cell, slots) in slots.chunks_exact(basis.len()).enumerate() {
                let column =
                    &mut self.slots[first_slot + column_start(cell, source.lanes, basis.len())..];
                column
                    .iter_mut()
                    .step_by(source.lanes)
                    .zip(slots)
                    .for_each(|(to, slot)| *to = *slot);
            }
            (Method::Quadrature { varies }, owned.len(), owned.len())
        };
        let (slots, lengths) = (first_slot..self.slots.len(), first_length..self.lengths.len());
        let weights = self.add_weights(source, positions.clone(), method);
        let batches = positions.len().next_multiple_of(MOST_LANES) / source.lanes;
        let first_sender = self.blocks.len();
        self.blocks.push(Block {
            owned,
            shared,
            inner,
            method,
            batches,
            slots,
            lengths,
            weights,
            ghosts,
            mailboxes: 0..0,
            first_sender,
        });
    }

    /// The slot of each node of each cell, and the range of the ghosts that this adds.
    fn slots_of_cells(
        &mut self,
        source: &Source<'_>,
        positions: Range<usize>,
        owned: &Range<usize>,
    ) -> (Vec<u16>, Range<usize>) {
        let first_ghost = self.ghosts.len();
        let mut slots = Vec::with_capacity(positions.len() * source.space.basis().len());
        let mut visits = Vec::new();
        for position in positions {
            for &node in source.space.nodes_at(position) {
                let unknown = source.unknown_of_node[node as usize];
                if unknown as usize >= owned.end && unknown != u32::MAX {
                    visits.push((unknown, slots.len() as u32));
                }
                slots.push((unknown as usize - owned.start).min(FIXED_SLOT.into()) as u16);
            }
        }
        visits.sort_unstable_by_key(|visit| visit.0);
        for (index, visits) in visits.chunk_by(|a, b| a.0 == b.0).enumerate() {
            self.ghosts.push(Ghost { unknown: visits[0].0, mailbox: 0 });
            visits.iter().for_each(|visit| {
                slots[visit.1 as usize] = (owned.len() + MOST_LANES + index) as u16
            });
        }
        (slots, first_ghost..self.ghosts.len())
    }

    fn add_weights(
        &mut self,
        source: &Source<'_>,
        positions: Range<usize>,
        method: Method,
    ) -> Range<usize> {
        let varies = method == Method::Quadrature { varies: true };
        let (mesh, lanes) = (source.space.mesh(), source.lanes);
        let edges = edges(mesh.dimension() + 1);
        let rows = edges.len() + if varies { source.points } else { 0 };
        let range =
            grow(&mut self.weights, positions.len().next_multiple_of(MOST_LANES) * rows, 0.0);
        for (cell, position) in positions.enumerate() {
            let geometry = source.space.geometry_at(position);
            let column = &mut self.weights[range.start + column_start(cell, lanes, rows)..];
            let (factor, values) = match source.coefficient.at(position) {
                CellCoefficient::Constant(s) => (s, &[][..]),
                CellCoefficient::AtPoints(values) => (1.0, values),
            };
            let corners = match method {
                Method::Products { .. } => source.space.chain_links()[position].corners,
                Method::Quadrature { .. } => [0, 1, 2, 3],
            };
            for (row, &[i, j]) in edges.iter().enumerate() {
                let edge = [usize::from(corners[i]), usize::from(corners[j])];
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
