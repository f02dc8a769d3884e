//! Each cell's share of the mass, and bounds on its eigenvalues with that mass.
//!
//! A node's mass is shared in proportion to θ W, as [`StiffnessBounds`] has them.

use std::sync::OnceLock;

use super::{LumpedSystem, StiffnessBounds};

pub(super) struct Shares<'a> {
    system: LumpedSystem<'a>,
    /// W.
    weights: &'a [f64],
    /// θ, by position.
    stiffnesses: Vec<f64>,
    /// By node: the sum of θ W over the mass. It is zero where every component is fixed.
    demands: Vec<f64>,
    rough_bounds: Vec<f64>,
    whole_nodes: OnceLock<Vec<u64>>,
}

impl<'a> Shares<'a> {
    pub(super) fn new(system: LumpedSystem<'a>, bounds: StiffnessBounds) -> Self {
        let StiffnessBounds { constant, of_cells: stiffnesses } = bounds;
        let LumpedSystem { space, dofs, mass, cut, .. } = system;
        let weights =
            space.basis().lumped_weights().expect("only a lumped element has a diagonal M");
        let mut demands = wp_mesh::memory::filled(space.node_count(), 0.0);
        for (position, stiffness) in stiffnesses.iter().enumerate() {
            for (&node, weight) in space.nodes_at(position).iter().zip(weights) {
                demands[node as usize] += stiffness * weight;
            }
        }
        // As the mass is this rank's share.
        cut.iter().for_each(|cut| cut.nodes.interface.sum_in_shares(&mut demands));
        let of_nodes = dofs.unknown_of_dof().chunks_exact(dofs.components());
        for (demand, unknowns) in demands.iter_mut().zip(of_nodes) {
            // The components of a node have one mass.
            let mass = unknowns.iter().find_map(|&unknown| mass.get(unknown as usize));
            *demand = mass.map_or(0.0, |mass| *demand / mass);
        }
        let rough_bound = |position: usize| {
            let at_nodes = space.nodes_at(position).iter().map(|&node| demands[node as usize]);
            constant * at_nodes.fold(0.0, |most, demand| if demand > most { demand } else { most })
        };
        let rough_bounds = (0..stiffnesses.len()).map(rough_bound).collect();
        Self { system, weights, stiffnesses, demands, rough_bounds, whole_nodes: OnceLock::new() }
    }

    /// The whole's number of each node, found once for all patches. All ranks call it.
    pub(super) fn whole_nodes(&self) -> &[u64] {
        self.whole_nodes.get_or_init(|| self.system.space.whole_nodes())
    }

    pub(super) fn system(&self) -> LumpedSystem<'a> {
        self.system
    }

    /// The dofs of one cell.
    pub(super) fn width(&self) -> usize {
        self.weights.len() * self.system.dofs.components()
    }

    /// By position, a bound on the cell's eigenvalues that needs no matrix. It can be 60 % too high.
    pub(super) fn rough_bounds(&self) -> &[f64] {
        &self.rough_bounds
    }

    /// Writes a cell's stiffness matrix, and its share of each dof's mass: infinite if it is fixed.
    pub(super) fn matrices(&self, position: usize, stiffness: &mut [f64], masses: &mut [f64]) {
        let LumpedSystem { space, dofs, .. } = self.system;
        (self.system.stiffness)(position, stiffness);
        let nodes = space.nodes_at(position).iter().zip(self.weights);
        for component in 0..dofs.components() {
            for (place, (&node, weight)) in nodes.clone().enumerate() {
                let share = self.stiffnesses[position] * weight / self.demands[node as usize];
                let is_free = dofs.unknown(dofs.dof(node, component)).is_some();
                masses[place * dofs.components() + component] =
                    if is_free { share } else { f64::INFINITY };
            }
        }
    }

    /// Whether all of a cell's eigenvalues are below `bound`.
    pub(super) fn is_below(&self, position: usize, bound: f64, scratch: &mut Vec<f64>) -> bool {
        scratch.resize(self.width() * (self.width() + 1), 0.0);
        let (masses, stiffness) = scratch.split_at_mut(self.width());
        self.matrices(position, stiffness, masses);
        has_eigenvalues_below(stiffness, masses, bound)
    }
}

/// Whether bound × M − K has positive pivots. An infinite mass removes its row. K is overwritten.
pub(crate) fn has_eigenvalues_below(stiffness: &mut [f64], masses: &[f64], bound: f64) -> bool {
    let nodes = masses.len();
    for k in 0..nodes {
        let (row, below) = stiffness[k * nodes..nodes * nodes].split_at_mut(nodes);
        let pivot = bound * masses[k] - row[k];
        if pivot.is_nan() || pivot <= 0.0 {
            return false;
        }
        for (i, other) in (k + 1..).zip(below.chunks_exact_mut(nodes)) {
            let factor = row[i] / pivot;
            other[i..]
                .iter_mut()
                .zip(&row[i..])
                .for_each(|(entry, above)| *entry += factor * above);
        }
    }
    true
}

/// A bound on the eigenvalues of a cell's K against a diagonal M, by bisection from above. It has
/// room for the rounding of a factor.
pub(crate) fn least_eigenvalue_bound(stiffness: &[f64], masses: &[f64]) -> f64 {
    let trace: f64 = (0..masses.len()).map(|i| stiffness[i * masses.len() + i] / masses[i]).sum();
    let (mut low, mut high) = (0.0, trace);
    for _ in 0..24 {
        let middle = 0.5 * (low + high);
        let is_bound = has_eigenvalues_below(&mut stiffness.to_vec(), masses, middle);
        *(if is_bound { &mut high } else { &mut low }) = middle;
    }
    high * (1.0 + 1e-6)
}
