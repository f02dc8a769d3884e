//! Safe bounds on the extreme eigenvalues of K x = λ M x.

use super::{Operator, Stiffness, Weights, cached};
use crate::assembled::Matrix;
use crate::spectrum::{self, Product};
use crate::{Error, Result};

/// Enough for a Ritz value that a factorisation usually confirms at the first try.
const QUICK_STEPS: usize = 40;
/// How far from a Ritz value the first attempt at a proof lies.
const FIRST_MARGIN: f64 = 0.004;
/// Beyond these sizes a proof by factorisation costs far more than many products do.
const PROOF_ENTRIES: usize = 4_000_000;
const PROOF_ENTRIES_WITH_DIAGONAL_MASS: usize = 500_000;
const PROOF_OPERATIONS: f64 = 2e10;

impl Operator {
    /// An upper bound on the largest eigenvalue of M⁻¹K, normally within 1 % of it.
    ///
    /// The bound σ is proved by a Cholesky factorisation of σM − K where that is affordable.
    /// Otherwise, and for condensed matrices, it is a Lanczos estimate with a margin that fails for
    /// fewer than one random start in 10⁹. A lumped element's cells bound it.
    ///
    /// # Errors
    /// If M is too large to factorise, or the eigenvalue overflows.
    pub fn largest_eigenvalue(&mut self) -> Result<f64> {
        cached(&self.cache.clone().largest_eigenvalue, || {
            let bound =
                self.clone().shared("largest eigenvalue", &[], || self.bound_from_above())?;
            if bound.is_finite() { Ok(bound) } else { Err(Error::Eigenvalues) }
        })
    }

    /// A lower bound ω² on the smallest eigenvalue of M⁻¹K, normally within 1 % of it, proved by a
    /// Cholesky factorisation of K − ω²M. It is `None` if K is singular.
    ///
    /// # Errors
    /// If K is too large to factorise.
    pub fn smallest_eigenvalue(&mut self) -> Result<Option<f64>> {
        cached(&self.cache.clone().smallest_eigenvalue, || {
            self.clone().shared("smallest eigenvalue", &[], || self.bound_from_below())
        })
    }

    /// The unknown (from 0) that carries most of the highest mode, and so sets the stable step.
    ///
    /// # Errors
    /// If M is too large to factorise.
    pub fn stiffest_unknown(&mut self) -> Result<usize> {
        let unknowns = self.unknowns();
        let mut mode = self
            .with_symmetric_form(|product| spectrum::ritz_vector(unknowns, QUICK_STEPS, product))?;
        self.factor([1.0, 0.0, 0.0])?.solve_transposed_half(&mut mode, &mut Vec::new());
        let mut momentum = vec![0.0; unknowns];
        self.apply([1.0, 0.0, 0.0], &mode, &mut momentum);
        let energy = |&i: &usize| mode[i] * momentum[i];
        Ok((0..unknowns).max_by(|a, b| energy(a).total_cmp(&energy(b))).unwrap_or(0))
    }

    /// Lends the product with G⁻¹ K G⁻ᵀ, where M = G Gᵀ. It has the eigenvalues of M⁻¹K.
    pub(crate) fn with_symmetric_form<T>(
        &mut self,
        work: impl FnOnce(&mut Product<'_>) -> T,
    ) -> Result<T> {
        let mass = self.factor([1.0, 0.0, 0.0])?;
        let (mut motion, mut scratch) = (vec![0.0; self.unknowns()], Vec::new());
        Ok(work(&mut |x, y| {
            motion.copy_from_slice(x);
            mass.solve_transposed_half(&mut motion, &mut scratch);
            self.apply([0.0, 0.0, 1.0], &motion, y);
            mass.whiten(y, &mut scratch);
        }))
    }

    fn bound_from_above(&mut self) -> Result<f64> {
        if let (Stiffness::ByCells(cells, _), Some(mass)) =
            (&self.matrices.stiffness, self.mass_diagonal())
            && let Some(bound) = cells.eigenvalue_bound(mass)
        {
            return bound;
        }
        let (unknowns, cap) = (self.unknowns(), self.gershgorin_bound());
        let mut can_prove = self.is_proof_affordable();
        if can_prove {
            let estimate = self.with_symmetric_form(|product| {
                spectrum::ritz_value(unknowns, QUICK_STEPS, product)
            })?;
            let margin = if spectrum::is_exhaustive(unknowns) { 1e-6 } else { FIRST_MARGIN };
            let bound = estimate * (1.0 + margin);
            if cap <= bound {
                return Ok(cap);
            }
            match self.is_definite([bound, 0.0, -1.0]) {
                Ok(true) => return Ok(bound),
                Err(Error::TooLarge { .. }) => can_prove = false,
                outcome => _ = outcome?,
            }
        }
        let mut bound =
            self.with_symmetric_form(|product| spectrum::probable_bound(unknowns, product))?;
        if !bound.is_finite() {
            return Err(Error::Eigenvalues);
        }
        while can_prove && 0.0 < bound && bound < cap && !self.is_definite([bound, 0.0, -1.0])? {
            bound *= 1.5;
        }
        Ok(bound.min(cap))
    }

    fn is_proof_affordable(&self) -> bool {
        let is_large = matches!(&self.matrices.mass, Matrix::General(mass) if mass.values.len() > PROOF_ENTRIES);
        if is_large || self.condensation().is_some_and(|condensed| condensed.count() > 0) {
            return false;
        }
        let limit =
            self.mass_diagonal().map_or(PROOF_ENTRIES, |_| PROOF_ENTRIES_WITH_DIAGONAL_MASS);
        self.stored_stiffness().values.len() <= limit
            && self.cache.factoriser.cost(&self.combination([1.0, 0.0, 1.0])).operations
                <= PROOF_OPERATIONS
    }

    /// The largest absolute row sum of M⁻¹K; infinite unless M is diagonal and K assembled.
    fn gershgorin_bound(&self) -> f64 {
        let (Stiffness::Assembled(stiffness), Some(mass)) =
            (&self.matrices.stiffness, self.mass_diagonal())
        else {
            return f64::INFINITY;
        };
        let row_sum = |i| stiffness.row(i).map(|entry| entry.1.abs()).sum::<f64>() / mass[i];
        (0..mass.len()).map(row_sum).fold(0.0, f64::max) * (1.0 + 1e-12)
    }

    fn bound_from_below(&mut self) -> Result<Option<f64>> {
        if !self.is_stiffness_definite() || self.cut().is_some() {
            return Ok(None);
        }
        let stiffness = match self.factor([0.0, 0.0, 1.0]) {
            Err(Error::NotPositiveDefinite { .. }) => return Ok(None),
            other => other?,
        };
        let (unknowns, mass) = (self.unknowns(), self.factor([1.0, 0.0, 0.0])?);
        let (mut motion, mut force, mut scratch) =
            (vec![0.0; unknowns], vec![0.0; unknowns], vec![]);
        // Gᵀ K⁻¹ G has the reciprocal eigenvalues, and G = M G⁻ᵀ.
        let reciprocal = spectrum::ritz_value(unknowns, QUICK_STEPS / 2, &mut |x, y| {
            motion.copy_from_slice(x);
            mass.solve_transposed_half(&mut motion, &mut scratch);
            self.apply([1.0, 0.0, 0.0], &motion, &mut force);
            stiffness.solve(&mut force, &mut scratch);
            self.apply([1.0, 0.0, 0.0], &force, y);
            mass.whiten(y, &mut scratch);
        });
        drop(stiffness);
        for share in [1.0 - FIRST_MARGIN, 0.985, 0.9, 0.5, 0.01] {
            let bound = share / reciprocal;
            if bound > 0.0 && self.is_definite([-bound, 0.0, 1.0])? {
                return Ok(Some(bound));
            }
        }
        Ok(None)
    }

    fn is_definite(&self, weights: Weights) -> Result<bool> {
        Ok(self.cache.factoriser.breakdown(&self.combination(weights))?.is_none())
    }
}
