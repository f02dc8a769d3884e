//! What an equation must say about its cells.

use wp_mesh::{Face, Mesh, Space};

use super::boundary::Boundary;
use super::coefficient::Coefficient;
use crate::Result;
use crate::cell_bound::StiffnessBounds;
use crate::dofs::Dofs;
use crate::matrix_free::{KernelSource, MatrixFree};

/// An equation m u'' + (stiffness) u = f with its materials, on the space that it was made for.
///
/// u may have several components, which share the mass m. A cell's matrices run by node and then by
/// component.
pub(crate) trait Physics: Send + Sync {
    fn components(&self) -> usize;

    /// m at the same points of each of the mesh's `cells`, one cell after another.
    fn sample_mass(&self, mesh: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Result<Vec<f64>>;

    /// m at the same points of every cell.
    fn tabulate_mass(&self, space: &Space, at: &[[f64; 4]]) -> Result<Coefficient>;

    /// The symmetric matrix that turns a velocity into the force of a side that absorbs it: by row,
    /// by column, and then by point of the face's cell.
    fn admittance(&self, mesh: &Mesh, face: Face, at: &[[f64; 4]]) -> Result<Vec<f64>>;

    /// Writes a cell's stiffness matrix, exactly symmetric. This is the plain twin of the kernels.
    fn stiffness_matrix(&self, space: &Space, position: usize, out: &mut [f64]);

    /// Writes the diagonal of that for a spectral element, whose matrices are large.
    fn spectral_diagonal(&self, space: &Space, position: usize, out: &mut [f64]);

    /// s, if the stiffness is that of −∇·(s ∇u). A spectral element has it at each cell's nodes.
    fn scalar_stiffness(&self) -> Option<&Coefficient> {
        None
    }

    fn kernels(&self) -> &dyn KernelSource;

    /// The place of a mesh's cell's material among those that were given.
    fn material_of(&self, cell: usize) -> usize;

    /// A cell's mean m times the square of its fastest waves' speed.
    fn mean_stiffness(&self, position: usize) -> f64;

    /// The same for its slowest waves.
    fn least_mean_stiffness(&self, position: usize) -> f64 {
        self.mean_stiffness(position)
    }

    /// Whether the boundaries leave no motion without strain.
    fn is_stiffness_definite(&self, space: &Space, dofs: &Dofs, boundaries: &[Boundary]) -> bool;

    /// Bounds on the cells' stiffness, against the lumping `weights`.
    fn stiffness_bounds(
        &self,
        space: &Space,
        weights: &[f64],
        matrix: &MatrixFree,
    ) -> StiffnessBounds;
}
