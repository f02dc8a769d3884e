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
use crate::random::Random;
use crate::spectrum::Start;
use crate::{Cut, Result, spectrum};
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
/// The first of several ranks holds a patch alone, so one has no more entries than this.
const GATHERED_ENTRIES: usize = 4_000_000;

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
    /// If the space is on one rank's part. The bound is then the one that the whole would get.
    pub cut: Option<&'a Cut>,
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
        let (team, count) = (self.space.mesh().team(), self.space.mesh().whole_cell_count());
        if count * shares.width().pow(2) < SMALL_ENTRIES {
            return Patch::new(&shares, &Vec::from_iter(0..self.space.mesh().cell_count()))
                .upper_bound();
        }
        let room = self.cut.map_or(usize::MAX, |_| GATHERED_ENTRIES / shares.width().pow(2));
        // A spectral cell's matrix is too large for patches, but its rough bound is often exact.
        if !is_spectral
            && let Some(bound) =
                local_bound(&shares, &suspects(&shares), room.min(count / PATCH_RATIO))?
        {
            return Ok(bound);
        }
        let cap = team.highest(shares.rough_bounds().iter().copied().fold(0.0, f64::max));
        drop(shares);
        let mut scratch = Scratch::default();
        let mut product = |x: &[f64], y: &mut [f64]| {
            kernel.apply(x, y, &mut scratch);
            self.cut.iter().for_each(|cut| cut.add_up(y));
        };
        let glance = |size, product: &mut spectrum::Product<'_>| {
            let start = if team.is_alone() { Start::of(size) } else { self.start() };
            spectrum::ritz_value_from(start, GLANCE, product)
        };
        if is_spectral && cap <= SLACK * with_unit_mass(self.mass, &mut product, glance) {
            return Ok(cap);
        }
        let global = with_unit_mass(self.mass, product, |_, product| {
            spectrum::probable_bound_from(self.start(), product)
        });
        Ok(global.min(cap))
    }

    /// A Gaussian vector that follows the canonical order, so that any number of ranks make the same.
    fn start(&self) -> Start<'_> {
        let numbers = self.space.whole_nodes();
        let mut vector = vec![0.0; self.mass.len()];
        for (node, number) in numbers.into_iter().enumerate() {
            let mut random = Random::new(number);
            self.dofs
                .unknowns_at(node as u32)
                .into_iter()
                .flatten()
                .for_each(|it| vector[it] = random.gaussian());
        }
        let shares = self.cut.into_iter().flat_map(|cut| cut.unknowns().shares());
        shares.for_each(|(unknown, share)| vector[unknown] *= share.sqrt());
        Start {
            size: self.cut.map_or(vector.len(), Cut::total),
            vector,
            team: self.space.mesh().team(),
        }
    }
}

/// The positions of the cells with the highest bounds. Neither rounding nor their order in memory
/// decides a tie.
fn suspects(shares: &Shares<'_>) -> Vec<usize> {
    let (space, bounds) = (shares.system().space, shares.rough_bounds());
    let key = |position: usize| {
        let rounded = (bounds[position].to_bits() + (1 << 29)) >> 30;
        [(1 << 40) - rounded, space.mesh().whole_cell(space.cell_order()[position] as usize)]
    };
    let mut positions = Vec::from_iter(0..bounds.len());
    positions.select_nth_unstable_by_key(SUSPECTS.min(bounds.len()) - 1, |&position| key(position));
    positions.truncate(SUSPECTS);
    let own = Vec::from_iter(positions.iter().flat_map(|&it| key(it)).map(|it| it as f64));
    let all = space.mesh().team().pool(&own);
    let mut all =
        Vec::from_iter(all.as_chunks().0.iter().map(|key: &[f64; 2]| key.map(|it| it as u64)));
    all.sort_unstable();
    positions.retain(|&position| all.get(SUSPECTS).is_none_or(|&beyond| key(position) < beyond));
    positions
}

/// The bound from single cells and one patch of at most `most_cells`, if that makes a tight one.
///
/// Wrong `suspects` make the patch larger, but the bound no less safe.
fn local_bound(shares: &Shares<'_>, suspects: &[usize], most_cells: usize) -> Result<Option<f64>> {
    let system = shares.system();
    let team = system.space.mesh().team();
    let mut lower = Patch::new(shares, &with_neighbours(system, suspects)).lower_bound();
    let outside = SLACK * lower;
    let rough = shares.rough_bounds();
    let mut scratch = Vec::new();
    let exceeds = |&position: &usize| {
        rough[position] > outside && !shares.is_below(position, outside, &mut scratch)
    };
    let mut members: Vec<usize> = (0..rough.len()).filter(exceeds).take(most_cells + 1).collect();
    if team.count(members.len()) == 0 {
        return Ok(Some(outside));
    }
    for _ in 0..MOST_RINGS {
        members = with_neighbours(system, &members);
        if team.count(members.len()) > most_cells {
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
fn with_neighbours(
    LumpedSystem { space, cut, .. }: LumpedSystem<'_>,
    positions: &[usize],
) -> Vec<usize> {
    let mesh = space.mesh();
    let mut touched = vec![false; mesh.vertex_count()];
    for &position in positions {
        let corners = mesh.cell(space.cell_order()[position] as usize);
        corners.iter().for_each(|&vertex| touched[vertex as usize] = true);
    }
    if let Some(shared) = cut.map(|cut| &cut.nodes.interface) {
        // A simplex's first nodes are its corners.
        let corners = || {
            (0..mesh.cell_count()).flat_map(|cell| {
                mesh.cell(cell).iter().zip(space.nodes_at(space.position_of_cell(cell)))
            })
        };
        let mut marks = vec![0.0; space.node_count()];
        corners()
            .for_each(|(&vertex, &node)| marks[node as usize] = touched[vertex as usize].into());
        shared.sum(&mut marks);
        corners()
            .for_each(|(&vertex, &node)| touched[vertex as usize] = marks[node as usize] > 0.0);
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
