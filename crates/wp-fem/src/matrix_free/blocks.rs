//! Which block owns each unknown, and which others send it their share.

use std::ops::Range;

use wp_mesh::{Space, memory};

use super::kernel::{BlockKernel, Draft, Tables};
use super::lanes::InstructionSet;
use super::slots::{FIXED_SLOT, Ghost, MOST_LANES, SPARE_SLOTS};
use super::turns::Turns;
use crate::dofs::{Dofs, FIXED};

/// The stiffness of one physics, as blocks need it.
pub(crate) trait KernelSource {
    /// About how many factors a cell has, so that room can be set aside.
    fn factors_per_cell(&self) -> usize;

    /// Adds a block's factors, and chooses its kernel.
    fn kernel(&self, draft: Draft<'_>) -> BlockKernel;
}

pub(super) struct Block {
    pub owned: Range<usize>,
    pub kernel: BlockKernel,
    pub turns: Turns,
    pub batches: usize,
    pub slots: Range<usize>,
    pub factors: Range<usize>,
    pub ghosts: Range<usize>,
    pub ghost_slots: Range<usize>,
    pub mailboxes: Range<usize>,
    /// The first block that touches an unknown of this one.
    pub first_sender: usize,
}

pub(super) struct Blocks {
    pub instructions: InstructionSet,
    pub list: Vec<Block>,
    pub tables: Tables,
    /// By block, in the order of the unknowns.
    pub ghosts: Vec<Ghost>,
    /// The owner's slot that each mailbox adds to, by owner and then by sender.
    pub mailbox_slots: Vec<u16>,
    /// The longest that a kernel needs.
    pub scratch: usize,
}

/// Between a block's own slots and its ghosts: for the inner nodes of lanes without a cell.
fn gap(dofs: &Dofs) -> usize {
    MOST_LANES * dofs.components()
}

/// Whether every block is sure to have enough slots.
pub(crate) fn has_room(space: &Space, dofs: &Dofs) -> bool {
    let cells = space.blocks().next().map_or(0, |first| first.positions().len());
    cells * space.basis().len() * dofs.components() + gap(dofs) <= SPARE_SLOTS.into()
}

impl Blocks {
    pub fn new(
        space: &Space,
        dofs: &Dofs,
        source: &dyn KernelSource,
        instructions: InstructionSet,
    ) -> Self {
        assert!(has_room(space, dofs), "a block has more dofs than slots");
        let cells = space.mesh().cell_count() + MOST_LANES;
        let tables = Tables {
            slots: memory::with_capacity(cells * space.basis().len() * dofs.components()),
            factors: memory::with_capacity(cells * source.factors_per_cell()),
        };
        let (list, ghosts, mailbox_slots) = Default::default();
        let mut blocks = Self { instructions, list, tables, ghosts, mailbox_slots, scratch: 0 };
        space.blocks().for_each(|block| blocks.add(space, dofs, block, source));
        blocks.assign_mailboxes();
        blocks
    }

    pub fn unknowns(&self) -> usize {
        self.list.last().map_or(0, |block| block.owned.end)
    }

    fn add(
        &mut self,
        space: &Space,
        dofs: &Dofs,
        block: wp_mesh::Block<'_>,
        source: &dyn KernelSource,
    ) {
        let (first, unknowns) = (self.unknowns(), dofs.unknowns_of_nodes(block.nodes()));
        let owned = first..first + unknowns.iter().filter(|&&unknown| unknown != FIXED).count();
        let starts = [self.tables.slots.len(), self.tables.factors.len(), self.ghosts.len()];
        let mut slots = self.slots_of_cells(space, dofs, block.positions(), &owned);
        let (ghosts, first_ghost_slot) = (starts[2]..self.ghosts.len(), owned.len() + gap(dofs));
        let turns =
            Turns::new(space, dofs, block.positions(), &mut slots, first_ghost_slot + ghosts.len());
        let draft = Draft {
            space,
            positions: block.positions(),
            links: block.chain_links(),
            components: dofs.components(),
            lanes: self.instructions.lanes(),
            unknowns,
            owned: owned.len(),
            slots,
            tables: &mut self.tables,
        };
        let batches = draft.padded_cells() / draft.lanes;
        let kernel = source.kernel(draft);
        self.scratch = self.scratch.max(kernel.scratch);
        self.list.push(Block {
            owned,
            kernel,
            turns,
            batches,
            slots: starts[0]..self.tables.slots.len(),
            factors: starts[1]..self.tables.factors.len(),
            ghost_slots: first_ghost_slot..first_ghost_slot + ghosts.len(),
            ghosts,
            mailboxes: 0..0,
            first_sender: self.list.len(),
        });
    }

    /// The slot of each dof of each cell. Adds the block's ghosts.
    fn slots_of_cells(
        &mut self,
        space: &Space,
        dofs: &Dofs,
        positions: Range<usize>,
        owned: &Range<usize>,
    ) -> Vec<u16> {
        let unknowns = dofs.unknowns_of_cells(space, positions);
        let slot = |&unknown: &u32| (unknown as usize - owned.start).min(FIXED_SLOT.into()) as u16;
        let mut slots: Vec<u16> = unknowns.iter().map(slot).collect();
        let is_ghost = |visit: &(u32, u32)| visit.0 as usize >= owned.end && visit.0 != FIXED;
        let mut visits: Vec<(u32, u32)> = unknowns.into_iter().zip(0..).filter(is_ghost).collect();
        visits.sort_unstable_by_key(|visit| visit.0);
        for (slot, visits) in (owned.len() + gap(dofs)..).zip(visits.chunk_by(|a, b| a.0 == b.0)) {
            self.ghosts.push(Ghost { unknown: visits[0].0, mailbox: 0 });
            visits.iter().for_each(|visit| slots[visit.1 as usize] = slot as u16);
        }
        slots
    }

    /// Gives each ghost a mailbox, so that those of one owner lie together in the senders' order.
    fn assign_mailboxes(&mut self) {
        let ends: Vec<usize> = self.list.iter().map(|block| block.owned.end).collect();
        let owner = |ghost: &Ghost| ends.partition_point(|&end| end <= ghost.unknown as usize);
        let owners: Vec<u32> = self.ghosts.iter().map(|ghost| owner(ghost) as u32).collect();
        let mut counts = vec![0; ends.len()];
        owners.iter().for_each(|&owner| counts[owner as usize] += 1);
        for (block, count) in self.list.iter_mut().zip(counts) {
            let first = self.mailbox_slots.len();
            self.mailbox_slots.resize(first + count, 0);
            block.mailboxes = first..first;
        }
        for sender in 0..self.list.len() {
            for index in self.list[sender].ghosts.clone() {
                let (ghost, owner) =
                    (&mut self.ghosts[index], &mut self.list[owners[index] as usize]);
                ghost.mailbox = owner.mailboxes.end as u32;
                self.mailbox_slots[owner.mailboxes.end] =
                    (ghost.unknown as usize - owner.owned.start) as u16;
                owner.mailboxes.end += 1;
                owner.first_sender = owner.first_sender.min(sender);
            }
        }
    }
}
