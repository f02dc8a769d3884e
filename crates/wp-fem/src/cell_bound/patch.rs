//! The assembled stiffness of a group of cells. Of several ranks, the first assembles it.

use std::collections::HashMap;

use sprs::{CsMat, TriMat};
use wp_mesh::team::Team;

use super::shares::Shares;
use super::{LumpedSystem, with_unit_mass};
use crate::assembled::Csr;
use crate::operator::{ModelDamping, ModelMass, ModelMatrices, ModelStiffness};
use crate::{Operator, Result, spectrum};

/// A mode that lives on a few cells stands out from the rest, so Lanczos's method finds it soon.
const LANCZOS_STEPS: usize = 24;

pub(super) struct Patch {
    team: Team,
    stiffness: CsMat<f64>,
    /// The share of each unknown's mass that belongs to the patch's cells.
    shares: Vec<f64>,
    masses: Vec<f64>,
}

/// Writes a cell's number; for each dof a name, its mass and the cell's share of that; and K.
/// The mass of a fixed dof is zero. Several ranks name nodes by the whole's `numbers`.
fn describe(all: &Shares<'_>, numbers: &[u64], position: usize, record: &mut [f64]) {
    let (LumpedSystem { space, dofs, mass, cut, .. }, width) = (all.system(), all.width());
    record[0] = space.mesh().whole_cell(space.cell_order()[position] as usize) as f64;
    let (of_dofs, rest) = record[1..].split_at_mut(2 * width);
    let (shares, stiffness) = rest.split_at_mut(width);
    all.matrices(position, stiffness, shares);
    for (entry, dof) in of_dofs.chunks_mut(2).zip(dofs.of_nodes(space.nodes_at(position))) {
        let (node, component) = (dof / dofs.components(), dof % dofs.components());
        let (number, weight) = cut.map_or((node as u64, 1.0), |cut| {
            let shared = &cut.nodes.interface;
            let place = shared.items().binary_search(&(node as u32));
            (numbers[node], place.map_or(1.0, |place| shared.weights()[place]))
        });
        entry[0] = (3 * number + component as u64) as f64;
        entry[1] = dofs.unknown(dof).map_or(0.0, |unknown| mass[unknown] / weight);
    }
}

impl Patch {
    /// Its unknowns are numbered as the mesh's cells meet them, however those are stored or shared.
    pub(super) fn new(all: &Shares<'_>, positions: &[usize]) -> Self {
        let (space, width) = (all.system().space, all.width());
        let (team, length) = (space.mesh().team().clone(), 1 + width * (3 + width));
        let (mut rows, mut triplets) = (HashMap::new(), (Vec::new(), Vec::new(), Vec::new()));
        let (mut shares, mut masses) = (Vec::new(), Vec::new());
        let mut add = |record: &[f64]| {
            let (of_dofs, rest) = record[1..].split_at(2 * width);
            let mut free = Vec::new();
            for (i, entry) in of_dofs.chunks(2).enumerate().filter(|it| it.1[1] > 0.0) {
                let row = *rows.entry(entry[0] as u64).or_insert(masses.len());
                if row == masses.len() {
                    masses.push(entry[1]);
                    shares.push(0.0);
                }
                shares[row] += rest[i];
                free.push((i, row));
            }
            for (&(i, row), &(j, column)) in
                free.iter().flat_map(|a| free.iter().map(move |b| (a, b)))
            {
                triplets.0.push(row);
                triplets.1.push(column);
                triplets.2.push(rest[width + i * width + j]);
            }
        };
        let numbers = if team.is_alone() { &[] } else { all.whole_nodes() };
        let mut positions = positions.to_vec();
        positions.sort_unstable_by_key(|&position| space.cell_order()[position]);
        let (mut record, mut records) = (vec![0.0; length], Vec::new());
        for position in positions {
            describe(all, numbers, position, &mut record);
            if team.is_alone() { add(&record) } else { records.extend_from_slice(&record) }
        }
        let gathered = team.gather(&records);
        let mut records = Vec::from_iter(gathered.iter().flat_map(|it| it.chunks(length)));
        records.sort_by(|a, b| a[0].total_cmp(&b[0]));
        records.into_iter().for_each(add);
        let entries =
            TriMat::from_triplets((masses.len(), masses.len()), triplets.0, triplets.1, triplets.2);
        Self { team, stiffness: entries.to_csr(), shares, masses }
    }

    /// A lower bound on the whole mesh's largest eigenvalue: all of the mass, part of the stiffness.
    pub(super) fn lower_bound(&self) -> f64 {
        let ritz_value = |size, product: &mut spectrum::Product<'_>| {
            spectrum::ritz_value(size, LANCZOS_STEPS, product)
        };
        let own = self.team.is_first().then(|| {
            let stiffness = Csr::from_sprs(self.stiffness.clone());
            with_unit_mass(&self.masses, |x, y| stiffness.multiply(x, y), ritz_value)
        });
        self.team.highest(own.unwrap_or(0.0))
    }

    /// An upper bound on the patch's own eigenvalues.
    pub(super) fn upper_bound(self) -> Result<f64> {
        let matrices = ModelMatrices {
            mass: ModelMass::Diagonal(self.shares),
            stiffness: ModelStiffness::Assembled(self.stiffness),
            damping: ModelDamping::Diagonal(Vec::new()),
            is_stiffness_definite: false,
        };
        let own = self.team.is_first().then(|| Operator::from_model(matrices).largest_eigenvalue());
        Ok(self.team.highest(own.transpose()?.unwrap_or(0.0)))
    }
}
