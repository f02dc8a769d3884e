//! The assembled stiffness of a group of cells.

use sprs::{CsMat, TriMat};

use super::shares::Shares;
use super::{Cells, with_unit_mass};
use crate::assembled::Csr;
use crate::operator::{DampingPart, MassPart, Parts, StiffnessPart};
use crate::{Operator, Result, spectrum};

/// A mode that lives on a few cells stands out from the rest, so Lanczos's method finds it soon.
const LANCZOS_STEPS: usize = 24;

pub(super) struct Patch {
    stiffness: CsMat<f64>,
    /// The part of each unknown's mass that belongs to the patch's cells.
    shares: Vec<f64>,
    masses: Vec<f64>,
}

impl Patch {
    pub(super) fn new(all: &Shares<'_>, positions: &[usize]) -> Self {
        let Cells { space, unknown_of_node, mass, .. } = all.cells();
        let unknowns_at = |position: usize| {
            space.nodes_at(position).iter().map(|&node| unknown_of_node[node as usize])
        };
        let mut unknowns: Vec<u32> =
            positions.iter().flat_map(|&position| unknowns_at(position)).collect();
        unknowns.retain(|&unknown| unknown != u32::MAX);
        unknowns.sort_unstable();
        unknowns.dedup();

        let (size, nodes) = (unknowns.len(), space.basis().len());
        let mut entries = TriMat::with_capacity((size, size), positions.len() * nodes * nodes);
        let mut shares = vec![0.0; size];
        let (mut cell_stiffness, mut cell_shares) = (vec![0.0; nodes * nodes], vec![0.0; nodes]);
        for &position in positions {
            all.matrices(position, &mut cell_stiffness, &mut cell_shares);
            let place = |(node, unknown)| Some((node, unknowns.binary_search(&unknown).ok()?));
            let free: Vec<(usize, usize)> =
                unknowns_at(position).enumerate().filter_map(place).collect();
            for &(i, row) in &free {
                shares[row] += cell_shares[i];
                free.iter().for_each(|&(j, column)| {
                    entries.add_triplet(row, column, cell_stiffness[i * nodes + j])
                });
            }
        }
        let masses = unknowns.iter().map(|&unknown| mass[unknown as usize]).collect();
        Self { stiffness: entries.to_csr(), shares, masses }
    }

    /// A lower bound on the whole mesh's largest eigenvalue: all of the mass, part of the stiffness.
    pub(super) fn lower_bound(&self) -> f64 {
        let stiffness = Csr::from_sprs(self.stiffness.clone());
        let ritz_value = |size, product: &mut spectrum::Product<'_>| {
            spectrum::ritz_value(size, LANCZOS_STEPS, product)
        };
        with_unit_mass(&self.masses, |x, y| stiffness.multiply(x, y), ritz_value)
    }

    /// An upper bound on the patch's own eigenvalues.
    pub(super) fn upper_bound(self) -> Result<f64> {
        let parts = Parts {
            mass: MassPart::Diagonal(self.shares),
            stiffness: StiffnessPart::Assembled(self.stiffness),
            damping: DampingPart::Diagonal(Vec::new()),
            is_stiffness_definite: false,
        };
        Operator::from_model(parts).largest_eigenvalue()
    }
}
