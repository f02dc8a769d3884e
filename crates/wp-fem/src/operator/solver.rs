//! Solves with a combination of an operator's matrices.

use std::sync::Arc;

use super::singular_mass::SingularMass;
use crate::cholesky;

/// A factorised positive definite matrix A = L Lᵀ on the unknowns that are stepped.
#[derive(Debug)]
pub struct Solver {
    pub(super) factor: cholesky::Solver,
    /// If present, the factor is that of a matrix B on all rows, and A⁻¹ is Gᵀ B⁻¹ G.
    pub(super) singular_mass: Option<Arc<SingularMass>>,
}

impl Solver {
    /// x ← A⁻¹ x. The scratch vector grows on first use.
    pub fn solve(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        let Some(singular) = &self.singular_mass else { return self.factor.solve(x, scratch) };
        let mut full = vec![0.0; singular.mass.rows()];
        singular.root.by_rows.multiply(x, &mut full);
        self.factor.solve(&mut full, scratch);
        singular.root.by_columns.multiply(&full, x);
    }

    /// x ← L⁻¹ x, whose squared length is xᵀA⁻¹x, at half the cost of a solve. Returns false and
    /// leaves x alone if A is condensed, as L is then not at hand.
    pub fn whiten(&self, x: &mut [f64], scratch: &mut Vec<f64>) -> bool {
        self.singular_mass.is_none() && self.factor.whiten(x, scratch)
    }

    /// x ← L⁻ᵀ x, where A is not condensed.
    pub(crate) fn solve_transposed_half(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        debug_assert!(self.singular_mass.is_none());
        self.factor.solve_transposed_half(x, scratch);
    }
}
