//! The assembled stiffness of a group of cells.

use sprs::{CsMat, TriMat};

use super::shares::Shares;
use super::{LumpedSystem, with_unit_mass};
use crate::assembled::Csr;
use crate::dofs::FIXED;
use crate::operator::{ModelDamping, ModelMass, ModelMatrices, ModelStiffness};
use crate::{Operator, Result, spectrum};

/// A mode that lives on a few cells stands out from the rest, so Lanczos's method finds it soon.
const LANCZOS_STEPS: usize = 24;

pub(super) struct Patch {
    stiffness: CsMat<f64>,
    /// The share of each unknown's mass that belongs to the patch's cells.
    shares: Vec<f64>,
    masses: Vec<f64>,
}

impl Patch {
    pub(super) fn new(all: &Shares<'_>, positions: &[usize]) -> Self {
        let LumpedSystem { space, dofs, mass, .. } = all.system();
        let of_cells = dofs.unknowns_of_cells(space, positions.iter().copied());
        let mut unknowns: Vec<u32> = of_cells.iter().copied().filter(|&it| it != FIXED).collect();
        unknowns.sort_unstable();
        unknowns.dedup();

        let (size, width) = (unknowns.len(), all.width());
        let mut entries = TriMat::with_capacity((size, size), positions.len() * width * width);
        let mut shares = vec![0.0; size];
        let (mut cell_stiffness, mut cell_shares) = (vec![0.0; width * width], vec![0.0; width]);
        for (&position, own) in positions.iter().zip(of_cells.chunks_exact(width)) {
            all.matrices(position, &mut cell_stiffness, &mut cell_shares);
            let place = |(dof, unknown)| Some((dof, unknowns.binary_search(unknown).ok()?));
            let free: Vec<(usize, usize)> = own.iter().enumerate().filter_map(place).collect();
            for &(i, row) in &free {
                shares[row] += cell_shares[i];
                free.iter().for_each(|&(j, column)| {
                    entries.add_triplet(row, column, cell_stiffness[i * width + j])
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
        let matrices = ModelMatrices {
            mass: ModelMass::Diagonal(self.shares),
            stiffness: ModelStiffness::Assembled(self.stiffness),
            damping: ModelDamping::Diagonal(Vec::new()),
            is_stiffness_definite: false,
        };
        Operator::from_model(matrices).largest_eigenvalue()
    }
}
