//! Linear elasticity, ρ u'' − ∇·σ(u) = f, with a component for each dimension.

mod backus;
pub(crate) mod distance;
mod kernels;
pub(super) mod moduli;
pub(crate) mod nearest;
mod reference;
mod rigid;
mod solid;
mod stiffness;
mod strain_modes;
#[cfg(test)]
mod tests;

use std::ops::Range;

use wp_mesh::vector::scaled;
use wp_mesh::{Face, Mesh, Space};

use crate::cell_bound::StiffnessBounds;
use crate::chunks::in_chunks;
use crate::discretisation::boundary::Boundary;
use crate::discretisation::coefficient::Coefficient;
use crate::discretisation::physics::Physics;
use crate::dofs::Dofs;
use crate::matrix_free::{KernelSource, MatrixFree};
use crate::tensor::square_root;
use crate::{Error, Result};
pub use solid::Solid;
pub(crate) use solid::Solids;
use stiffness::Stiffness;

pub(crate) struct Elastic {
    solids: Solids,
    stiffness: Stiffness,
}

impl Elastic {
    pub fn new(space: &Space, solids: Solids) -> Result<Self> {
        if space.mesh().dimension() == 2
            && !space.mesh().plane_normal().is_some_and(|[x, y, _]| x.hypot(y) < 1e-9)
        {
            return Err(Error::model(
                "elasticity in two dimensions needs a mesh in a plane of constant z; there are no shells",
            ));
        }
        Ok(Self { stiffness: Stiffness::new(space, &solids)?, solids })
    }
}

impl Physics for Elastic {
    fn components(&self) -> usize {
        self.solids.dimension()
    }

    fn sample_mass(&self, mesh: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Result<Vec<f64>> {
        self.solids.densities(mesh, cells, at)
    }

    fn tabulate_mass(&self, space: &Space, at: &[[f64; 4]]) -> Result<Coefficient> {
        let (cells, mut table) = (space.cell_order(), Coefficient::default());
        let sample = |chunk: Range<usize>| self.sample_mass(space.mesh(), &cells[chunk], at);
        in_chunks(cells.len(), &sample, &mut |_, densities| {
            densities.chunks(at.len()).for_each(|cell| table.push(cell));
        })?;
        Ok(table)
    }

    /// Lysmer's √(ρΓ), where Γ is Christoffel's matrix for the normal.
    fn admittance(&self, mesh: &Mesh, face: Face, at: &[[f64; 4]]) -> Result<Vec<f64>> {
        let (cell, size) = ([face.cell() as u32], self.components());
        let densities = self.solids.densities(mesh, &cell, at)?;
        let mut entries = vec![0.0; size * size * at.len()];
        self.solids.visit_moduli(mesh, &cell, at, &mut |_, moduli| {
            for (point, density) in densities.iter().enumerate() {
                let root = square_root(moduli.at(point).christoffel(mesh.normal(face, &at[point])));
                let block = root.map(|row| scaled(row, density.sqrt()));
                for entry in 0..size * size {
                    entries[entry * at.len() + point] = block[entry / size][entry % size];
                }
            }
        })?;
        Ok(entries)
    }

    fn stiffness_matrix(&self, space: &Space, position: usize, out: &mut [f64]) {
        self.stiffness.write_matrix(space, position, out);
    }

    fn spectral_diagonal(&self, space: &Space, position: usize, out: &mut [f64]) {
        super::spectral::write_diagonal(space, &self.stiffness, position, out);
    }

    fn kernels(&self) -> &dyn KernelSource {
        &self.stiffness
    }

    fn material_of(&self, cell: usize) -> usize {
        self.solids.index_of(cell as u32)
    }

    fn mean_stiffness(&self, position: usize) -> f64 {
        self.stiffness.wave_moduli(position)[1]
    }

    fn least_mean_stiffness(&self, position: usize) -> f64 {
        self.stiffness.wave_moduli(position)[0]
    }

    fn is_stiffness_definite(&self, space: &Space, dofs: &Dofs, _: &[Boundary]) -> bool {
        rigid::is_held(space, dofs)
    }

    fn stiffness_bounds(&self, space: &Space, weights: &[f64], _: &MatrixFree) -> StiffnessBounds {
        self.stiffness.bounds(space, weights)
    }
}
