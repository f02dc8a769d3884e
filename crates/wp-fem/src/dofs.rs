//! The numbers of the unknowns.
//!
//! A *dof* is one component at one node, and has the number node × components + component. It is
//! either *fixed* by a constraint, or an *unknown*. Both kinds keep the order of the dofs, except
//! that a lattice numbers its unknowns by tiles. A node's components are along the axes, unless it has a [`Frame`].

use std::ops::Range;

use wp_mesh::{Space, memory};

use crate::frames::{Frame, Frames};
use crate::tensor::{AXES, Tensor, combine, padded, times};

/// In place of an unknown's number, at a dof that has none.
pub(crate) const FIXED: u32 = u32::MAX;

/// What a scalar field is the size of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Along([f64; 3]),
    /// The boundary's outward normal.
    Normal,
}

/// The direction of a scalar equation's one component.
pub(crate) const FIRST: [f64; 3] = AXES[0];

#[derive(Clone, Copy)]
pub(crate) struct FixedDof {
    pub dof: usize,
    /// The boundary that holds it, and in which of its directions.
    pub boundary: usize,
    pub direction: Direction,
    pub point: [f64; 3],
}

pub(crate) struct Dofs {
    components: usize,
    unknown_of_dof: Vec<u32>,
    fixed: Vec<FixedDof>,
    frames: Frames,
    is_renumbered: bool,
}

impl Dofs {
    /// No dof is listed twice, and there are fewer than 2³² dofs.
    pub fn new(nodes: usize, components: usize, mut fixed: Vec<FixedDof>, frames: Frames) -> Self {
        fixed.sort_unstable_by_key(|fixed| fixed.dof);
        let mut unknown_of_dof = vec![0; nodes * components];
        fixed.iter().for_each(|fixed| unknown_of_dof[fixed.dof] = FIXED);
        count_up(&mut unknown_of_dof);
        Self { components, unknown_of_dof, fixed, frames, is_renumbered: false }
    }

    /// The dofs for which `is_fixed` holds are fixed, on no boundary in particular.
    #[cfg(test)]
    pub fn fixing(
        space: &Space,
        components: usize,
        mut is_fixed: impl FnMut(usize) -> bool,
    ) -> Self {
        let dofs = (0..space.node_count() * components).filter(|&dof| is_fixed(dof));
        let direction = Direction::Along(FIRST);
        let fixed = dofs.map(|dof| FixedDof { dof, boundary: 0, direction, point: [0.0; 3] });
        Self::new(space.node_count(), components, fixed.collect(), Frames::default())
    }

    /// Gives the unknown at a dof another number. All of them must get one.
    #[inline]
    pub fn renumber(&mut self, dof: usize, unknown: usize) {
        (self.unknown_of_dof[dof], self.is_renumbered) = (unknown as u32, true);
    }

    pub fn components(&self) -> usize {
        self.components
    }

    pub fn unknowns(&self) -> usize {
        self.unknown_of_dof.len() - self.fixed.len()
    }

    /// In the order of the dofs.
    pub fn fixed(&self) -> &[FixedDof] {
        &self.fixed
    }

    #[inline]
    pub fn dof(&self, node: u32, component: usize) -> usize {
        node as usize * self.components + component
    }

    /// The dofs of a cell's nodes, in the order of its matrices: by node and then by component.
    pub fn of_nodes(&self, nodes: &[u32]) -> impl Iterator<Item = usize> {
        nodes.iter().flat_map(|&node| self.dof(node, 0)..self.dof(node, self.components))
    }

    #[inline]
    pub fn unknown(&self, dof: usize) -> Option<usize> {
        Some(self.unknown_of_dof[dof] as usize).filter(|&index| index != FIXED as usize)
    }

    /// The unknown at each dof, or [`FIXED`].
    pub fn unknown_of_dof(&self) -> &[u32] {
        &self.unknown_of_dof
    }

    /// The same for the dofs of some nodes.
    #[inline]
    pub fn unknowns_of_nodes(&self, nodes: Range<usize>) -> &[u32] {
        &self.unknown_of_dof[nodes.start * self.components..nodes.end * self.components]
    }

    /// The same for the dofs of some cells, one cell after another.
    pub fn unknowns_of_cells(
        &self,
        space: &Space,
        positions: impl Iterator<Item = usize>,
    ) -> Vec<u32> {
        self.gather(space, positions, &self.unknown_of_dof)
    }

    /// The entries of a vector on the dofs, one cell after another.
    pub fn gather(
        &self,
        space: &Space,
        positions: impl Iterator<Item = usize>,
        by_dof: &[u32],
    ) -> Vec<u32> {
        let width = space.basis().len() * self.components;
        let mut entries = Vec::with_capacity(positions.size_hint().0 * width);
        for nodes in positions.map(|position| space.nodes_at(position)) {
            match self.components {
                1 => entries.extend(nodes.iter().map(|&node| by_dof[node as usize])),
                _ => entries.extend(self.of_nodes(nodes).map(|dof| by_dof[dof])),
            }
        }
        entries
    }

    /// The positions of the cells that have a dof which is `wanted`.
    pub fn cells_with(&self, space: &Space, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let has_one = |&position: &usize| match (self.components, space.nodes_at(position)) {
            (1, nodes) => nodes.iter().any(|&node| wanted(node as usize)),
            (_, nodes) => self.of_nodes(nodes).any(&wanted),
        };
        (0..space.mesh().cell_count()).filter(has_one).collect()
    }

    /// A fixed dof's place in the list.
    pub fn fixed_place(&self, dof: usize) -> usize {
        self.fixed.partition_point(|fixed| fixed.dof < dof)
    }

    /// The unknowns' entries, in their order.
    pub fn restrict<T: Copy + Default>(&self, mut by_dof: Vec<T>) -> Vec<T> {
        if self.is_renumbered {
            let mut by_unknown = memory::filled(self.unknowns(), T::default());
            for (&unknown, value) in
                self.unknown_of_dof.iter().zip(by_dof).filter(|it| *it.0 != FIXED)
            {
                by_unknown[unknown as usize] = value;
            }
            return by_unknown;
        }
        let mut unknowns = self.unknown_of_dof.iter();
        if !self.fixed.is_empty() {
            by_dof.retain(|_| unknowns.next() != Some(&FIXED));
        }
        by_dof
    }

    /// Adds a value for each of a cell's nodes to one of its dofs, in a vector on the unknowns.
    #[inline]
    pub fn scatter(&self, nodes: &[u32], component: usize, local: &[f64], global: &mut [f64]) {
        let (unknowns, components) = (&self.unknown_of_dof[component..], self.components);
        for (&node, value) in nodes.iter().zip(local) {
            // No vector reaches as far as `FIXED`.
            if let Some(sum) = global.get_mut(unknowns[node as usize * components] as usize) {
                *sum += value;
            }
        }
    }
}

/// Between the axes and the nodes' frames.
impl Dofs {
    pub fn frames(&self) -> &Frames {
        &self.frames
    }

    #[inline]
    pub fn frame(&self, node: u32) -> &Frame {
        self.frames.of(node).unwrap_or(&Frame::AXES)
    }

    pub fn unknowns_at(&self, node: u32) -> [Option<usize>; 3] {
        [0, 1, 2].map(|at| (at < self.components).then(|| self.unknown(self.dof(node, at)))?)
    }

    pub fn free_at(&self, node: u32) -> [bool; 3] {
        self.unknowns_at(node).map(|unknown| unknown.is_some())
    }

    /// Turns a node's unknowns so that a symmetric `block` along the axes is diagonal on them.
    pub fn diagonalise(&mut self, node: u32, block: &Tensor) {
        self.frames.set(node, self.frame(node).diagonalising(block, self.free_at(node)));
    }

    /// The non-zeros of what a force at a node puts on its dofs.
    #[inline]
    pub fn shares(&self, node: u32, mut force: [f64; 3]) -> impl Iterator<Item = (usize, f64)> {
        if let Some(frame) = self.frames.of(node) {
            frame.resolve(&mut force, 1, self.components);
        }
        (self.dof(node, 0)..self.dof(node, self.components)).zip(force).filter(|it| it.1 != 0.0)
    }

    /// The same on its unknowns.
    #[inline]
    pub fn unknown_shares(&self, node: u32, force: [f64; 3]) -> impl Iterator<Item = (usize, f64)> {
        self.shares(node, force).filter_map(|(dof, share)| Some((self.unknown(dof)?, share)))
    }

    /// Adds a multiple of `force` at each of a cell's nodes to a vector on the unknowns.
    #[inline]
    pub fn scatter_along(&self, nodes: &[u32], force: [f64; 3], local: &[f64], global: &mut [f64]) {
        if self.components == 1 && force[0] == 1.0 {
            return self.scatter(nodes, 0, local, global);
        }
        for (&node, value) in nodes.iter().zip(local) {
            self.unknown_shares(node, force).for_each(|(at, share)| global[at] += share * value);
        }
    }

    /// Takes displacements along the axes to the values of the dofs.
    pub fn turn_to_frames(&self, by_dof: &mut [f64]) {
        self.turn(by_dof, |frame, vector| times(&frame.readers, vector));
    }

    pub fn turn_to_axes(&self, by_dof: &mut [f64]) {
        self.turn(by_dof, |frame, values| combine(&frame.shapes, values));
    }

    fn turn(&self, by_dof: &mut [f64], map: fn(&Frame, [f64; 3]) -> [f64; 3]) {
        for (node, frame) in self.frames.iter() {
            let own = &mut by_dof[self.dof(*node, 0)..][..self.components];
            own.copy_from_slice(&map(frame, padded(own))[..self.components]);
        }
    }
}

/// Numbers the entries that are not [`FIXED`] from 0, and returns how many they are.
pub(crate) fn count_up(numbers: &mut [u32]) -> usize {
    let mut count = 0;
    for number in numbers.iter_mut().filter(|number| **number != FIXED) {
        *number = count;
        count += 1;
    }
    count as usize
}
