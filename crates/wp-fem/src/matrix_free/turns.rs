//! Kernels work along x, y and z, so a node that has a frame is turned before them and back after.

use std::ops::Range;

use wp_mesh::Space;

use super::slots::{FIXED_SLOT, Values};
use crate::dofs::Dofs;
use crate::tensor::{AXES, Tensor, combine, times};

/// The nodes of one block that must be turned.
#[derive(Default)]
pub(super) struct Turns {
    /// Each one's slots, and the displacement that a unit in each makes.
    nodes: Vec<([u16; 3], Tensor)>,
    /// The slots of their fixed dofs, which cannot share one.
    own_slots: Range<usize>,
}

impl Turns {
    /// `slots` are those of the cells at `positions`. New ones are taken from `first_unused` on.
    pub fn new(
        space: &Space,
        dofs: &Dofs,
        positions: Range<usize>,
        slots: &mut [u16],
        first_unused: usize,
    ) -> Self {
        if dofs.frames().is_empty() {
            return Self::default();
        }
        let mut turns = Self { nodes: Vec::new(), own_slots: first_unused..first_unused };
        let mut seen = Vec::new();
        let nodes = positions.flat_map(|position| space.nodes_at(position));
        for (&node, slots) in nodes.zip(slots.chunks_exact_mut(dofs.components())) {
            let Some(frame) = dofs.frames().of(node) else { continue };
            let is_free = dofs.free_at(node);
            if (0..3).all(|dof| !is_free[dof] || frame.shapes[dof] == AXES[dof]) {
                continue;
            }
            let place = seen.iter().position(|&other| other == node).unwrap_or_else(|| {
                turns.add(slots, frame.shapes);
                seen.push(node);
                seen.len() - 1
            });
            slots.copy_from_slice(&turns.nodes[place].0[..dofs.components()]);
        }
        turns
    }

    fn add(&mut self, slots: &[u16], shapes: Tensor) {
        // A plane's third dof has no shape, so the shared slot stays zero.
        let mut node = ([FIXED_SLOT; 3], [[0.0; 3]; 3]);
        for (dof, &slot) in slots.iter().enumerate() {
            if slot == FIXED_SLOT {
                node.0[dof] = self.own_slots.end as u16;
                self.own_slots.end += 1;
            } else {
                (node.0[dof], node.1[dof]) = (slot, shapes[dof]);
            }
        }
        self.nodes.push(node);
    }

    /// Before the kernel.
    pub fn turn_to_axes(&self, x: &mut Values, y: &mut Values) {
        x[self.own_slots.clone()].fill(0.0);
        y[self.own_slots.clone()].fill(0.0);
        self.replace(x, combine);
    }

    /// After it.
    pub fn turn_back(&self, y: &mut Values) {
        y[usize::from(FIXED_SLOT)] = 0.0;
        self.replace(y, times);
    }

    fn replace(&self, values: &mut Values, map: impl Fn(&Tensor, [f64; 3]) -> [f64; 3]) {
        for (slots, shapes) in &self.nodes {
            let mapped = map(shapes, slots.map(|slot| values[usize::from(slot)]));
            for (&slot, value) in slots.iter().zip(mapped).filter(|it| *it.0 != FIXED_SLOT) {
                values[usize::from(slot)] = value;
            }
        }
    }
}
