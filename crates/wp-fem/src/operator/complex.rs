//! Solves with a complex combination of an operator's matrices.

use std::fmt;
use std::sync::Arc;

use faer::c64;

use super::modal::Correction;
use super::{Operator, Weights};
use crate::assembled::Csr;
use crate::cholesky::ComplexCholesky;
use crate::{Error, Result};

/// A factorised complex symmetric matrix on the unknowns that are stepped.
pub struct ComplexSolver {
    factor: Arc<ComplexCholesky>,
    /// Set if the factor is that of a matrix on all rows of a condensed operator.
    condensed: Option<Operator>,
    scratch: Vec<c64>,
    /// What modal damping adds to the factorised matrix, with room to apply it.
    correction: Option<(Arc<Correction>, Vec<f64>)>,
}

impl fmt::Debug for ComplexSolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ComplexSolver").finish_non_exhaustive()
    }
}

impl Operator {
    /// Factorises P + iS, where P and S are combinations of M, C and K. P must be positive definite,
    /// and each weight of S at most as large as P's. That makes pivoting needless.
    ///
    /// # Errors
    /// If the weights are not so, or the factor is too large.
    pub fn factor_complex(&self, real: Weights, imaginary: Weights) -> Result<ComplexSolver> {
        if !real.iter().zip(imaginary).all(|(real, imaginary)| imaginary.abs() <= *real) {
            return Err(Error::NotPositiveDefinite { row: 1 });
        }
        let (weight, numbers) =
            ([real[1], imaginary[1]], [&real[..], &imaginary, self.modal_ratios()]);
        let [real, imaginary] = [real, imaginary].map(|weights| self.sparse_part(weights));
        let is_condensed = self.condensation_for(real).is_some();
        let solver = |factor, correction: Option<Arc<Correction>>| ComplexSolver {
            factor,
            condensed: is_condensed.then(|| self.clone()),
            scratch: Vec::new(),
            correction: correction.map(|correction| (correction, Vec::new())),
        };
        let (factor, correction) = self.shared("complex factor", &numbers, || {
            let imaginary: Csr = if is_condensed {
                self.on_all_rows(imaginary)
            } else {
                self.on_unknowns(imaginary)
            };
            let factoriser = &self.cache.factoriser;
            let factor =
                Arc::new(self.factorise(real, |it| factoriser.factor_complex(it, &imaginary))?);
            let mut sparse = solver(factor.clone(), None);
            let correction = Correction::new(self, &weight, &mut |parts| {
                let (real, imaginary) = parts.split_at_mut(1);
                sparse.solve(real[0], imaginary[0]);
            })?;
            Ok((factor, correction.map(Arc::new)))
        })?;
        Ok(solver(factor, correction))
    }
}

impl ComplexSolver {
    /// Overwrites the two parts of a right-hand side with those of the solution.
    pub fn solve(&mut self, real: &mut [f64], imaginary: &mut [f64]) {
        self.solve_sparse(real, imaginary);
        if let Some((correction, scratch)) = &mut self.correction {
            correction.apply(&mut [real, imaginary], scratch);
        }
    }

    fn solve_sparse(&mut self, real: &mut [f64], imaginary: &mut [f64]) {
        let Self { factor, condensed, scratch, .. } = self;
        let mut solve = |rows: Option<&[u32]>, re: &mut [f64], im: &mut [f64]| {
            let row = |unknown: usize| rows.map_or(unknown, |rows| rows[unknown] as usize);
            let solution = factor.solve(scratch, |x| {
                (0..re.len()).for_each(|at| x[row(at)] = c64::new(re[at], im[at]));
            });
            (0..re.len()).for_each(|at| c64 { re: re[at], im: im[at] } = solution[row(at)]);
        };
        let rows = condensed.as_ref().and_then(Operator::condensation);
        let Some(singular) = rows.and_then(|rows| rows.singular_mass()) else {
            return solve(rows.map(|rows| rows.kept_rows()), real, imaginary);
        };
        let [mut re, mut im] = [&*real, &*imaginary].map(|part| {
            let mut full = vec![0.0; singular.mass.rows()];
            singular.root.by_rows.multiply(part, &mut full);
            full
        });
        solve(None, &mut re, &mut im);
        singular.root.by_columns.multiply(&re, real);
        singular.root.by_columns.multiply(&im, imaginary);
    }
}
