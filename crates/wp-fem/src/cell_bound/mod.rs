//! An upper bound on the eigenvalues of M⁻¹K from the cells, for a diagonal M.
//!
//! Share each node's mass among its cells in any way, and divide the cells into groups. Both
//! matrices are then sums over the groups, so no eigenvalue exceeds the largest one of any group.
//! When stiffer cells get larger shares, nearly every cell can be a group by itself and stay below
//! the true eigenvalue. The few that cannot are joined, with their neighbours, into one *patch*.

mod curved;
mod patch;
mod shares;
#[cfg(test)]
mod tests;

use wp_mesh::{Shape, Space};

use crate::dofs::Dofs;
use crate::matrix_free::{MatrixFree, Scratch};
use crate::{Result, spectrum};
use patch::Patch;
use shares::Shares;
pub(crate) use shares::{has_eigenvalues_below, least_eigenvalue_bound};

/// The bound is at most this many times the eigenvalue, which costs 2 % of the step.
const SLACK: f64 = 1.04;

/// The highest mode is first looked for round this many cells.
const SUSPECTS: usize = 16;

/// A mode that needs more rings of neighbours than this is not a local one.
const MOST_RINGS: usize = 4;

/// Products with the whole matrix are cheaper than a patch of more than one cell in this many.
const PATCH_RATIO: usize = 8;

/// So many products show whether the cells' rough bound is a tight one.
const GLANCE: usize = 16;

/// A mesh whose cell matrices have fewer entries in all is quickly bounded as one patch.
const SMALL_ENTRIES: usize = 100_000;

/// Each cell's K is at most C θ W, where the diagonal matrix W holds the lumping weights.
pub(crate) struct StiffnessBounds {
    /// C.
    pub constant: f64,
    /// θ, by position. A physics need not know it for curved simplices.
    pub of_cells: Vec<f64>,
}

/// The matrices of a lumped element, as its cells see them.
#[derive(Clone, Copy)]
pub(crate) struct LumpedSystem<'a> {
    pub space: &'a Space,
    pub dofs: &'a Dofs,
    /// Writes the stiffness matrix of the cell at a position.
    pub stiffness: &'a dyn Fn(usize, &mut [f64]),
    /// The diagonal of M, by unknown.
    pub mass: &'a [f64],
}

impl LumpedSystem<'_> {
    /// An upper bound on the eigenvalues, if K is `kernel`.
    ///
    /// Where the highest mode spreads over much of the mesh, as on a uniform grid, it is the
    /// Lanczos bound of [`spectrum::probable_bound`]. Otherwise factorisations prove it.
    pub(crate) fn eigenvalue_bound(
        self,
        mut bounds: StiffnessBounds,
        kernel: &MatrixFree,
    ) -> Result<f64> {
        if self.mass.is_empty() {
            return Ok(0.0);
        }
        let is_spectral = self.space.mesh().shape() == Shape::Tensor;
        if !is_spectral {
            curved::bound_curved_cells(self, &mut bounds);
        }
        let shares = Shares::new(self, bounds);
        let count = self.space.mesh().cell_count();
        if count * shares.width().pow(2) < SMALL_ENTRIES {
            return Patch::new(&shares, &Vec::from_iter(0..count)).upper_bound();
        }
        // A spectral cell's matrix is too large for patches, but its rough bound is often exact.
        if !is_spectral
            && let Some(bound) =
                local_bound(&shares, &suspects(shares.rough_bounds()), count / PATCH_RATIO)?
        {
            return Ok(bound);
        }
        let cap = shares.rough_bounds().iter().copied().fold(0.0, f64::max);
        drop(shares);
        let mut scratch = Scratch::default();
        let mut product = |x: &[f64], y: &mut [f64]| kernel.apply(x, y, &mut scratch);
        let glance =
            |size, product: &mut spectrum::Product<'_>| spectrum::ritz_value(size, GLANCE, product);
        if is_spectral && cap <= SLACK * with_unit_mass(self.mass, &mut product, glance) {
            return Ok(cap);
        }
        let global = with_unit_mass(self.mass, product, spectrum::probable_bound);
        Ok(global.min(cap))
    }
}

/// The positions of the cells with the highest bounds.
fn suspects(rough_bounds: &[f64]) -> Vec<usize> {
    let mut positions = Vec::from_iter(0..rough_bounds.len());
    let count = SUSPECTS.min(positions.len());
    positions
        .select_nth_unstable_by(count - 1, |&a, &b| rough_bounds[b].total_cmp(&rough_bounds[a]));
    positions[..count].to_vec()
}

/// The bound from single cells and one patch of at most `most_cells`, if that makes a tight one.
///
/// Wrong `suspects` make the patch larger, but the bound no less safe.
fn local_bound(shares: &Shares<'_>, suspects: &[usize], most_cells: usize) -> Result<Option<f64>> {
    let space = shares.system().space;
    let mut lower = Patch::new(shares, &with_neighbours(space, suspects)).lower_bound();
    let outside = SLACK * lower;
    let rough = shares.rough_bounds();
    let mut scratch = Vec::new();
    let exceeds = |&position: &usize| {
        rough[position] > outside && !shares.is_below(position, outside, &mut scratch)
    };
    let mut members: Vec<usize> = (0..rough.len()).filter(exceeds).take(most_cells + 1).collect();
    if members.is_empty() {
        return Ok(Some(outside));
    }
    for _ in 0..MOST_RINGS {
        members = with_neighbours(space, &members);
        if members.len() > most_cells {
            break;
        }
        let patch = Patch::new(shares, &members);
        lower = lower.max(patch.lower_bound());
        let upper = patch.upper_bound()?;
        if upper <= SLACK * lower {
            return Ok(Some(upper.max(outside)));
        }
    }
    Ok(None)
}

/// The positions of the cells that have a vertex in common with one at these positions.
fn with_neighbours(space: &Space, positions: &[usize]) -> Vec<usize> {
    let mesh = space.mesh();
    let mut touched = vec![false; mesh.vertex_count()];
    for &position in positions {
        let corners = mesh.cell(space.cell_order()[position] as usize);
        corners.iter().for_each(|&vertex| touched[vertex as usize] = true);
    }
    let touches = |&cell: &usize| mesh.cell(cell).iter().any(|&vertex| touched[vertex as usize]);
    (0..mesh.cell_count()).filter(touches).map(|cell| space.position_of_cell(cell)).collect()
}

/// Runs an eigenvalue `method` on M^(−1/2) K M^(−1/2).
pub(crate) fn with_unit_mass(
    mass: &[f64],
    mut stiffness: impl FnMut(&[f64], &mut [f64]),
    method: impl FnOnce(usize, &mut spectrum::Product<'_>) -> f64,
) -> f64 {
    let scales: Vec<f64> = mass.iter().map(|mass| mass.sqrt().recip()).collect();
    let mut scaled = vec![0.0; mass.len()];
    method(mass.len(), &mut |x, y| {
        scaled.iter_mut().zip(x).zip(&scales).for_each(|((scaled, x), scale)| *scaled = x * scale);
        stiffness(&scaled, y);
        y.iter_mut().zip(&scales).for_each(|(y, scale)| *y *= scale);
    })
}
