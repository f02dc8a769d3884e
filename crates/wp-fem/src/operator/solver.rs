//! Solves with a combination of an operator's matrices.

use std::sync::Arc;

use super::modal::Correction;
use super::singular_mass::SingularMass;
use super::{Operator, Weights};
use crate::{Result, cholesky};

/// A factorised positive definite matrix A = L Lᵀ on the unknowns that are stepped.
#[derive(Debug)]
pub struct Solver {
    factor: cholesky::Solver,
    /// If present, the factor is that of a matrix B on all rows, and A⁻¹ is Gᵀ B⁻¹ G.
    singular_mass: Option<Arc<SingularMass>>,
    /// What modal damping adds to the factorised matrix.
    correction: Option<Correction>,
}

impl Solver {
    pub(super) fn new(operator: &Operator, weights: Weights) -> Result<Self> {
        let sparse = operator.sparse_part(weights);
        let factor =
            operator.factorise(sparse, |matrix| operator.cache.factoriser.factor(matrix))?;
        let (factor, singular_mass) =
            match (operator.condensation_for(sparse), operator.singular_mass()) {
                (None, _) => (factor, None),
                (Some(_), Some(mass)) => (factor, Some(mass.clone())),
                (Some(rows), None) => (factor.padded(rows.kept_rows(), rows.rows()), None),
            };
        let (solver, mut scratch) = (Self { factor, singular_mass, correction: None }, Vec::new());
        let correction =
            Correction::new(operator, &[weights[1]], &mut |x| solver.solve(x[0], &mut scratch))?;
        Ok(Self { correction, ..solver })
    }

    /// x ← A⁻¹ x. The scratch vector grows on first use.
    pub fn solve(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        self.solve_sparse(x, scratch);
        if let Some(correction) = &self.correction {
            correction.apply(&mut [x], scratch);
        }
    }

    fn solve_sparse(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        let Some(singular) = &self.singular_mass else { return self.factor.solve(x, scratch) };
        let mut full = vec![0.0; singular.mass.rows()];
        singular.root.by_rows.multiply(x, &mut full);
        self.factor.solve(&mut full, scratch);
        singular.root.by_columns.multiply(&full, x);
    }

    /// x ← L⁻¹ x, whose squared length is xᵀA⁻¹x, at half the cost of a solve. Returns false and
    /// leaves x alone if A is condensed or has modal damping, as L is then not at hand.
    pub fn whiten(&self, x: &mut [f64], scratch: &mut Vec<f64>) -> bool {
        self.singular_mass.is_none() && self.correction.is_none() && self.factor.whiten(x, scratch)
    }

    /// x ← L⁻ᵀ x, where A is not condensed.
    pub(crate) fn solve_transposed_half(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        debug_assert!(self.singular_mass.is_none());
        self.factor.solve_transposed_half(x, scratch);
    }
}
