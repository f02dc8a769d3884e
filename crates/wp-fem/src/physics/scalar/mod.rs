//! The scalar wave equation m u'' − ∇·(s ∇u) = f. With one component, a dof is a node.

mod bounds;
mod coarse;
mod curved;
pub(crate) mod distance;
mod families;
mod layers;
mod material;
mod mirrors;
mod multigrid;
mod pieces;
pub(crate) mod products;
mod quadrature;
pub(crate) mod reference;
pub(crate) mod residual;
pub(crate) mod ritz;
mod rotations;
pub(crate) mod stiffness;
#[cfg(test)]
pub(crate) mod tests;

use wp_mesh::vector::length;
use wp_mesh::{Face, Mesh, Space};

use crate::Result;
use crate::cell_bound::StiffnessBounds;
use crate::discretisation::boundary::Boundary;
use crate::discretisation::coefficient::Coefficient;
use crate::discretisation::physics::Physics;
use crate::dofs::Dofs;
use crate::matrix_free::{KernelSource, MatrixFree};
pub use material::Material;
use material::{Materials, Quantity};
use pieces::LoosePieces;
use stiffness::Stiffness;

pub(crate) struct Scalar {
    materials: Materials,
    pub stiffness: Stiffness,
}

impl Scalar {
    /// `of_cell` gives each of the mesh's cells a place in `materials`, or the place after them.
    pub fn new(space: &Space, materials: Vec<Material>, of_cell: Vec<u32>) -> Result<Self> {
        let materials = Materials::new(space.mesh(), materials, of_cell)?;
        let s =
            materials.tabulate(Quantity::Stiffness, space, &stiffness::points(space.basis()))?;
        let stiffness = Stiffness::new(space.basis(), s).with_layers(materials.all_layers(space));
        Ok(Self { materials, stiffness })
    }

    pub fn is_averaged(&self) -> bool {
        self.materials.is_averaged()
    }

    /// Whether the material of one of the mesh's cells is given by numbers.
    pub fn is_uniform(&self, cell: usize) -> bool {
        self.materials.is_uniform(cell)
    }

    /// The least distance between the samples that the material of a cell is made of.
    pub fn detail(&self, cell: usize) -> f64 {
        self.materials.detail(cell)
    }

    /// m and s at the same points of each of the mesh's `cells`.
    pub fn sample_both(
        &self,
        mesh: &Mesh,
        cells: &[u32],
        at: &[[f64; 4]],
    ) -> Result<[Vec<f64>; 2]> {
        let sample = |quantity| self.materials.sample(quantity, mesh, cells, at);
        Ok([sample(Quantity::Mass)?, sample(Quantity::Stiffness)?])
    }
}

impl Physics for Scalar {
    fn components(&self) -> usize {
        1
    }

    fn sample_mass(&self, mesh: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Result<Vec<f64>> {
        self.materials.sample(Quantity::Mass, mesh, cells, at)
    }

    fn tabulate_mass(&self, space: &Space, at: &[[f64; 4]]) -> Result<Coefficient> {
        self.materials.tabulate(Quantity::Mass, space, at)
    }

    fn admittance(&self, mesh: &Mesh, face: Face, at: &[[f64; 4]]) -> Result<Vec<f64>> {
        let mut values =
            self.materials.sample(Quantity::Admittance, mesh, &[face.cell() as u32], at)?;
        let layers = self.materials.layers(face.cell());
        for (value, at) in values.iter_mut().zip(at).filter(|_| layers.speed_ratio != 1.0) {
            *value *= length(layers.stretched(mesh.normal(face, at)));
        }
        Ok(values)
    }

    fn stiffness_matrix(&self, space: &Space, position: usize, out: &mut [f64]) {
        self.stiffness.write_matrix(space, position, out);
    }

    fn spectral_diagonal(&self, space: &Space, position: usize, out: &mut [f64]) {
        super::spectral::write_diagonal(space, &self.stiffness, position, out);
    }

    fn scalar_stiffness(&self) -> Option<&Coefficient> {
        Some(&self.stiffness.coefficient)
    }

    fn kernels(&self) -> &dyn KernelSource {
        &self.stiffness
    }

    fn material_of(&self, cell: usize) -> usize {
        self.materials.index_of(cell)
    }

    fn mean_stiffness(&self, position: usize) -> f64 {
        self.stiffness.mean(position) * self.stiffness.layers(position).speed_ratio.powi(2)
    }

    fn least_mean_stiffness(&self, position: usize) -> f64 {
        self.stiffness.mean(position)
    }

    fn is_stiffness_definite(&self, space: &Space, _: &Dofs, boundaries: &[Boundary]) -> bool {
        !LoosePieces::new(space.mesh(), boundaries).any()
    }

    fn stiffness_bounds(
        &self,
        space: &Space,
        weights: &[f64],
        matrix: &MatrixFree,
    ) -> StiffnessBounds {
        self.stiffness.bounds(space, weights, matrix)
    }
}
