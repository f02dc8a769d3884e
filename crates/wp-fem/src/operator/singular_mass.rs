//! Condensation of a mass matrix that is singular other than by zero rows.
//!
//! With M = G Gᵀ, the stepped unknowns are z = Gᵀu, and their mass is the identity. The rest of u
//! follows from equilibrium, K u + G y = b, in which y is z''. So −y is the condensed stiffness
//! times z less the condensed load, and one saddle-point factor gives all three.

use super::root::Root;
use super::saddle::Saddle;
use super::validate;
use crate::assembled::Csr;
use crate::cholesky::Factoriser;
use crate::random::Random;
use crate::{Error, Result};

/// The most that an entry of M may change, relative to the diagonal, to make its rank exact.
const MAX_REMAINDER: f64 = 1e-3;
/// How many refinements a saddle-point solve gets if its first relative error is at most this.
const REFINEMENTS: [(usize, f64); 3] = [(1, 1e-8), (2, 1e-5), (4, 1e-3)];
/// A load's share on motions without mass is rounding up to this.
const NEGLIGIBLE_SHARE: f64 = 1e-13;

#[derive(Debug)]
pub(super) struct SingularMass {
    pub root: Root,
    /// G Gᵀ
    pub mass: Csr,
    /// C, unless it is zero or Rayleigh's.
    pub damping: Option<Csr>,
    /// K with a unit spring on each held row.
    stiffness: Csr,
    /// The factor is that of K + `shift` M.
    shift: f64,
    saddle: Saddle,
    refinements: usize,
}

impl SingularMass {
    /// `stiffness` holds every motion without mass, and `suspect` is a row to blame.
    pub fn new(
        mass: &Csr,
        stiffness: Csr,
        is_stiffness_definite: bool,
        suspect: usize,
        factoriser: &Factoriser,
    ) -> Result<Self> {
        let rows = mass.rows();
        let unclear = || Error::SingularMass { row: suspect + 1 };
        let shift = if is_stiffness_definite { 0.0 } else { typical_ratio(&stiffness, mass) };
        let shifted = Csr::combine(rows, &[(1.0, &stiffness), (shift, mass)]);
        let rounding = validate::rounding_of_singular(mass, factoriser)?;
        let root = Root::new(mass, &factoriser.order(&shifted)?, rounding)?;
        if root.largest_remainder > MAX_REMAINDER {
            return Err(unclear());
        }
        let mass = Csr::combine(rows, &[(1.0, mass), (-1.0, &root.remainder)]);
        let saddle = Saddle::new(&shifted, &root)?.ok_or_else(unclear)?;
        let mut this = Self { root, mass, damping: None, stiffness, shift, saddle, refinements: 0 };
        let error = this.error_of_a_solve();
        this.refinements = REFINEMENTS.iter().find(|it| error <= it.1).ok_or_else(unclear)?.0;
        Ok(this)
    }

    /// The u and y for a load b and the unknowns z. Either is zero if it is not given.
    pub fn balance(&self, load: Option<&[f64]>, unknowns: Option<&[f64]>) -> [Vec<f64>; 2] {
        let rows = self.mass.rows();
        let mut given = vec![0.0; rows + self.root.pivots.len()];
        load.inspect(|load| given[..rows].copy_from_slice(load));
        unknowns.inspect(|unknowns| given[rows..].copy_from_slice(unknowns));
        let mut solution = self.solve(given.clone());
        for _ in 0..self.refinements {
            let correction = self.correction(&given, &solution);
            solution.iter_mut().zip(correction).for_each(|(value, change)| *value += change);
        }
        let inertia = solution.split_off(rows);
        [solution, inertia]
    }

    fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        if self.shift != 0.0 {
            let (load, unknowns) = x.split_at_mut(self.mass.rows());
            self.root.by_rows.multiply_add(self.shift, unknowns, load);
        }
        self.saddle.solve(&mut x);
        x
    }

    fn correction(&self, given: &[f64], solution: &[f64]) -> Vec<f64> {
        let mut residual = given.to_vec();
        let (motion, inertia) = solution.split_at(self.mass.rows());
        let (imbalance, misfit) = residual.split_at_mut(motion.len());
        self.stiffness.multiply_add(-1.0, motion, imbalance);
        self.root.by_rows.multiply_add(-1.0, inertia, imbalance);
        self.root.by_columns.multiply_add(-1.0, motion, misfit);
        self.solve(residual)
    }

    /// The relative error of y without refinement, for a random z.
    fn error_of_a_solve(&self) -> f64 {
        let (rows, mut random) = (self.mass.rows(), Random::new(1));
        let mut given = vec![0.0; rows];
        given.extend(self.root.pivots.iter().map(|_| random.gaussian()));
        let solution = self.solve(given.clone());
        let total = |x: &[f64]| x[rows..].iter().map(|value| value.abs()).sum::<f64>();
        total(&self.correction(&given, &solution)) / (total(&solution) + self.shift)
    }

    /// A row by which `load` does work on a motion without mass, if rounding cannot explain that.
    pub fn massless_row_under(&self, load: &[f64]) -> Option<usize> {
        let mut left = load.to_vec();
        let largest = self.root.forward(&mut left).iter().fold(0.0, |most, c| c.abs().max(most));
        let limit = |row| NEGLIGIBLE_SHARE * largest * self.mass.get(row, row).abs().sqrt();
        (0..left.len()).find(|&row| left[row].abs() > limit(row))
    }

    /// Adds a C, which may not act on motions without mass.
    pub fn set_damping(&mut self, damping: &Csr) -> Result<()> {
        let (rows, mut random) = (self.mass.rows(), Random::new(2));
        let scales = self.mass.diagonal().into_iter().map(|mass| mass.sqrt().recip());
        let motion =
            scales.map(|scale| if scale.is_finite() { scale * random.gaussian() } else { 0.0 });
        let (motion, mut force) = (motion.collect::<Vec<_>>(), vec![0.0; rows]);
        damping.multiply(&motion, &mut force);
        if let Some(row) = self.massless_row_under(&force) {
            return Err(Error::DampedMassless { row: row + 1 });
        }
        self.damping = Some(damping.clone());
        Ok(())
    }

    /// y += weight G⁺ C G⁺ᵀ x
    pub fn add_damping(&self, weight: f64, x: &[f64], y: &mut [f64]) {
        let Some(damping) = self.damping.as_ref().filter(|_| weight != 0.0) else { return };
        let (mut motion, mut force) = (vec![0.0; damping.rows()], vec![0.0; damping.rows()]);
        self.root.backward(x, &mut motion);
        damping.multiply(&motion, &mut force);
        y.iter_mut().zip(self.root.forward(&mut force)).for_each(|(y, term)| *y += weight * term);
    }
}

/// The median ratio of stiffness to mass on the diagonal.
pub(super) fn typical_ratio(stiffness: &Csr, mass: &Csr) -> f64 {
    let ratios = (0..mass.rows()).map(|row| stiffness.get(row, row) / mass.get(row, row));
    let mut ratios: Vec<f64> = ratios.filter(|ratio| ratio.is_normal()).collect();
    ratios.sort_by(f64::total_cmp);
    ratios.get(ratios.len().saturating_sub(1) / 2).copied().unwrap_or(1.0)
}
