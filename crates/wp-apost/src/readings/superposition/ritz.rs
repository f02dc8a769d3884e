//! The modes that one load or one initial motion excites: Ritz vectors of the Krylov space of
//! K⁻¹M. The lowest are natural modes, and each higher one stands for a band of them. Nothing here
//! needs to be exact, as their residuals are measured afterwards.

use wp_time::vector::{add_scaled, dot, weighted_sum};
use wp_time::{Factor, Mix, System};

use crate::Result;
use crate::rounding::norm::{normalise, root_of_dot};

const MAX_SWEEPS: usize = 30;

pub(super) struct RitzModes<'a> {
    given: &'a [&'a [f64]],
    basis: Vec<Vec<f64>>,
    /// Each further mode's weights on the basis, from the lowest frequency up.
    mixtures: Vec<Vec<f64>>,
}

impl<'a> RitzModes<'a> {
    /// The `given` natural modes, and up to `count` more for the rest of `start`.
    pub fn new(
        system: &mut dyn System,
        compliance: &mut Factor,
        given: &'a [&'a [f64]],
        mut start: Vec<f64>,
        count: usize,
    ) -> Result<Self> {
        let mut modes = Self { given, basis: Vec::new(), mixtures: Vec::new() };
        let count = count.min(start.len().saturating_sub(given.len()));
        let (mut stiffness, mut force) = (Vec::new(), vec![0.0; start.len()]);
        while modes.basis.len() < count && modes.orthonormalise(system, &mut start, &mut force)? {
            modes.basis.push(start.clone());
            system.apply(Mix::STIFFNESS, &start, &mut force)?;
            stiffness.push(modes.basis.iter().map(|other| dot(other, &force)).collect());
            system.apply(Mix::MASS, &start, &mut force)?;
            std::mem::swap(&mut start, &mut force);
            compliance.try_solve(&mut start)?;
        }
        modes.mixtures = eigenvectors(stiffness);
        Ok(modes)
    }

    pub fn len(&self) -> usize {
        self.given.len() + self.mixtures.len()
    }

    pub fn shape(&self, mode: usize) -> Vec<f64> {
        let Some(own) = mode.checked_sub(self.given.len()) else {
            return self.given[mode].to_vec();
        };
        let terms = self.mixtures[own].iter().zip(&self.basis);
        weighted_sum(self.basis[0].len(), terms.map(|(&weight, vector)| (weight, &vector[..])))
    }

    /// Returns false if `x` has nothing new.
    fn orthonormalise(
        &self,
        system: &mut dyn System,
        x: &mut [f64],
        momentum: &mut [f64],
    ) -> Result<bool> {
        normalise(system, x)?;
        for pass in 0..5 {
            system.apply(Mix::MASS, x, momentum)?;
            let norm = root_of_dot(system, x, momentum)?;
            if !norm.is_normal() {
                break;
            }
            x.iter_mut().for_each(|x| *x /= norm);
            // Once a pass removes little, it leaves only rounding behind.
            if pass > 0 && norm > 0.5 {
                return Ok(true);
            }
            for other in self.given.iter().copied().chain(self.basis.iter().map(Vec::as_slice)) {
                add_scaled(x, -dot(other, momentum) / norm, other);
            }
        }
        Ok(false)
    }
}

/// Of the symmetric matrix with this lower triangle, by rising eigenvalue. Jacobi's rotations keep
/// the small eigenvalues accurate beside the large.
fn eigenvectors(lower: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let size = lower.len();
    let table = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
        (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
    };
    let mut matrix = table(&|i, j| lower[i.max(j)][i.min(j)]);
    let mut vectors = table(&|i, j| f64::from(i == j));
    for _ in 0..MAX_SWEEPS {
        let mut is_diagonal = true;
        for (i, j) in (0..size).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let (first, second, coupling) = (matrix[i][i], matrix[j][j], matrix[i][j]);
            if coupling.abs() <= f64::EPSILON * first.abs().sqrt() * second.abs().sqrt() {
                continue;
            }
            is_diagonal = false;
            let ratio = (second - first) / (2.0 * coupling);
            let tangent = (ratio.abs() + ratio.hypot(1.0)).recip().copysign(ratio);
            let cosine = tangent.hypot(1.0).recip();
            for rows in [&mut matrix, &mut vectors] {
                let (before, after) = rows.split_at_mut(j);
                for (a, b) in before[i].iter_mut().zip(&mut after[0]) {
                    (*a, *b) = (cosine * (*a - tangent * *b), cosine * (*b + tangent * *a));
                }
            }
            (matrix[i][i], matrix[j][j]) =
                (first - tangent * coupling, second + tangent * coupling);
            (matrix[i][j], matrix[j][i]) = (0.0, 0.0);
            for k in 0..size {
                (matrix[k][i], matrix[k][j]) = (matrix[i][k], matrix[j][k]);
            }
        }
        if is_diagonal {
            break;
        }
    }
    let mut modes: Vec<_> = vectors.into_iter().enumerate().collect();
    modes.sort_by(|a, b| matrix[a.0][a.0].total_cmp(&matrix[b.0][b.0]));
    modes.into_iter().map(|mode| mode.1).collect()
}
