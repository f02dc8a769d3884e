//! Each cell's share of the mass, and bounds on its eigenvalues with that mass.
//!
//! The edge weights of a cell make a small graph Laplacian. If θ bounds its eigenvalues, the cell's
//! K is at most θ times that of the regular simplex, and so at most θ C W, for a constant C and the
//! diagonal matrix W of the lumping weights. A node's mass is shared in proportion to θ W.

use super::Cells;
use crate::coefficient::{MOST_NODES, ReferenceStiffness, edges};
use crate::matrix_free::MatrixFree;

pub(super) struct Shares<'a> {
    cells: Cells<'a>,
    reference: ReferenceStiffness,
    /// W.
    weights: &'a [f64],
    /// θ, by position.
    stiffnesses: Vec<f64>,
    /// By node: the sum of θ W over the mass. It is zero at fixed nodes.
    demands: Vec<f64>,
    rough_bounds: Vec<f64>,
}

impl<'a> Shares<'a> {
    pub(super) fn new(cells: Cells<'a>, kernel: &MatrixFree) -> Self {
        let (space, corners) = (cells.space, cells.space.mesh().dimension() + 1);
        let reference = ReferenceStiffness::new(space.basis());
        let weights =
            space.basis().lumped_weights().expect("only a lumped element has a diagonal M");
        let mut stiffnesses = Vec::with_capacity(space.mesh().cell_count());
        kernel.edge_weights().for_each(|weights| {
            stiffnesses.push(if corners == 3 {
                laplacian_bound::<3>(weights)
            } else {
                laplacian_bound::<4>(weights)
            });
        });
        let mut demands = crate::memory::filled(space.node_count(), 0.0);
        for (position, stiffness) in stiffnesses.iter().enumerate() {
            for (&node, weight) in space.nodes_at(position).iter().zip(weights) {
                demands[node as usize] += stiffness * weight;
            }
        }
        for (demand, &unknown) in demands.iter_mut().zip(cells.unknown_of_node) {
            *demand = cells.mass.get(unknown as usize).map_or(0.0, |mass| *demand / mass);
        }
        let constant = regular_eigenvalue(&reference, corners, weights);
        let rough_bound = |position: usize| {
            let at_nodes = space.nodes_at(position).iter().map(|&node| demands[node as usize]);
            constant * at_nodes.fold(0.0, |most, demand| if demand > most { demand } else { most })
        };
        let rough_bounds = (0..stiffnesses.len()).map(rough_bound).collect();
        Self { cells, reference, weights, stiffnesses, demands, rough_bounds }
    }

    pub(super) fn cells(&self) -> Cells<'a> {
        self.cells
    }

    /// By position, a bound on the cell's eigenvalues that needs no matrix. It can be 60 % too high.
    pub(super) fn rough_bounds(&self) -> &[f64] {
        &self.rough_bounds
    }

    /// Writes a cell's stiffness matrix, and its share of each node's mass: infinite if it is fixed.
    pub(super) fn matrices(&self, position: usize, stiffness: &mut [f64], masses: &mut [f64]) {
        let Cells { space, coefficient, .. } = self.cells;
        let geometry = space.geometry_at(position);
        self.reference.cell_stiffness(&geometry, coefficient.at(position), stiffness);
        for ((mass, weight), &node) in
            masses.iter_mut().zip(self.weights).zip(space.nodes_at(position))
        {
            *mass = self.stiffnesses[position] * weight / self.demands[node as usize];
        }
    }

    /// Whether all of a cell's eigenvalues are below `bound`.
    pub(super) fn is_below(&self, position: usize, bound: f64) -> bool {
        let (mut stiffness, mut masses) = ([0.0; MOST_NODES * MOST_NODES], [0.0; MOST_NODES]);
        self.matrices(position, &mut stiffness, &mut masses);
        has_eigenvalues_below(&mut stiffness, &masses[..self.weights.len()], bound)
    }
}

/// θ: none of the d non-zero eigenvalues is more than √(d − 1) deviations above their mean.
#[inline]
fn laplacian_bound<const CORNERS: usize>(weights: [f64; 6]) -> f64 {
    let trace = 2.0 * weights.iter().sum::<f64>();
    // Squares of the weights themselves could overflow.
    let (scale, mut diagonal, mut squares) = (trace.recip(), [0.0; CORNERS], 0.0);
    for (&[i, j], weight) in edges(CORNERS).iter().zip(weights.map(|weight| weight * scale)) {
        diagonal[i] += weight;
        diagonal[j] += weight;
        squares += 2.0 * weight * weight;
    }
    squares += diagonal.iter().map(|entry| entry * entry).sum::<f64>();
    let d = (CORNERS - 1) as f64;
    trace * (1.0 + ((d * squares - 1.0).max(0.0) * (d - 1.0)).sqrt()) / d
}

/// C, by bisection from above, with room for the rounding of θ.
fn regular_eigenvalue(reference: &ReferenceStiffness, corners: usize, weights: &[f64]) -> f64 {
    let nodes = weights.len();
    let mut matrix = vec![0.0; nodes * nodes];
    reference.combine_edges(|_| 1.0 / corners as f64, &mut matrix);
    let trace: f64 = (0..nodes).map(|i| matrix[i * nodes + i] / weights[i]).sum();
    let (mut low, mut high) = (0.0, trace);
    for _ in 0..24 {
        let middle = 0.5 * (low + high);
        *(if has_eigenvalues_below(&mut matrix.clone(), weights, middle) {
            &mut high
        } else {
            &mut low
        }) = middle;
    }
    high * (1.0 + 1e-6)
}

/// Whether bound × M − K has positive pivots. An infinite mass removes its node. K is overwritten.
fn has_eigenvalues_below(stiffness: &mut [f64], masses: &[f64], bound: f64) -> bool {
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
