//! A model on one rank's part of a mesh.
//!
//! Every rank that has a cell at a node steps its own copy of it. So a displacement is whole on each
//! of them, and a probe or a snapshot needs no other rank. A force, a mass or a damping there is this
//! rank's *share* of the total. The shares are powers of two, so the copies get the same
//! acceleration, and an inner product is the plain sum of the ranks' own.

use wp_mesh::SharedNodes;
use wp_mesh::team::{Interface, Team};

use crate::dofs::Dofs;

/// The documented order is worked out for so many dofs at a time.
const DOFS_AT_ONCE: u64 = 1 << 20;

/// Where the parts meet. Its methods are calls on all ranks, unless they only look something up.
#[derive(Debug)]
pub struct Cut {
    pub(crate) nodes: SharedNodes,
    unknowns: Interface,
    total: usize,
}

impl Cut {
    pub(crate) fn new(nodes: SharedNodes, dofs: &Dofs) -> Self {
        let of_node = |node: u32| dofs.unknowns_at(node).into_iter().flatten().map(|it| it as u32);
        let unknowns = nodes.interface.of_members(of_node);
        let total = unknowns.team().count(dofs.unknowns() - unknowns.copies().count());
        Self { nodes, unknowns, total }
    }

    /// The ranks.
    pub fn team(&self) -> &Team {
        self.unknowns.team()
    }

    /// The unknowns that other ranks have too.
    pub fn unknowns(&self) -> &Interface {
        &self.unknowns
    }

    /// The unknowns of the whole, each counted once.
    pub fn total(&self) -> usize {
        self.total
    }

    /// Turns the forces of this rank's cells into its share of those of all cells.
    #[track_caller]
    pub fn add_up(&self, forces: &mut [f64]) {
        self.unknowns.sum_in_shares(forces);
    }

    /// The same for entries in any order, which may repeat. Those on the cut come last.
    #[track_caller]
    pub fn add_up_entries(&self, entries: &mut Vec<(usize, f64)>) {
        let (items, weights) = (self.unknowns.items(), self.unknowns.weights());
        let mut own = vec![0.0; items.len()];
        entries.retain(|&(unknown, value)| {
            items.binary_search(&(unknown as u32)).map(|at| own[at] += value).is_err()
        });
        let totals = items.iter().zip(weights).zip(self.unknowns.totals(&own));
        entries.extend(
            totals
                .filter(|it| it.1 != 0.0)
                .map(|((&at, weight), total)| (at as usize, weight * total)),
        );
    }

    /// The whole's place for each of some `dofs`, which rise, if only those of all ranks count.
    pub(crate) fn places_among(&self, dofs: &mut [u64], components: usize) {
        let (team, mut rest, mut before) = (self.team(), dofs, 0);
        for start in (0..self.nodes.total * components as u64).step_by(DOFS_AT_ONCE as usize) {
            let count = rest.partition_point(|&dof| dof < start + DOFS_AT_ONCE);
            let own = rest.split_off_mut(..count).unwrap_or_default();
            let mut words = vec![0_u32; DOFS_AT_ONCE as usize / 32];
            let offsets = Vec::from_iter(own.iter().map(|dof| (dof - start) as f64));
            for offset in team.gather(&offsets).into_iter().flatten() {
                words[offset as usize / 32] |= 1 << (offset as usize % 32);
            }
            let words = team.broadcast(0, words.into_iter().map(f64::from).collect());
            let mut own = own.iter_mut().peekable();
            for (first, word) in (start..).step_by(32).zip(words.into_iter().map(|it| it as u32)) {
                while let Some(dof) = own.next_if(|dof| **dof < first + 32) {
                    *dof = before + u64::from((word & !(u32::MAX << (*dof - first))).count_ones());
                }
                before += u64::from(word.count_ones());
            }
        }
    }
}
