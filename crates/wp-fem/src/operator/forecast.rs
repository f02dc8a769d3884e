//! What a factorisation would take, before it is made.

use super::{Operator, Stiffness, Weights};
use crate::Result;
use crate::assembled::Matrix;
use crate::capacity::{self, FactorSize};

impl Operator {
    /// What factorising mM + cC + kK would take, without any numerical work. The order of
    /// elimination is kept for the factorisation, and so is K if it had to be assembled.
    ///
    /// # Errors
    /// [`Error::TooLarge`](crate::Error::TooLarge) if even the analysis does not fit in memory, or
    /// the factor would have more than 10⁹ entries.
    pub fn factor_size(&self, weights: Weights) -> Result<FactorSize> {
        let stored = |matrix: &Matrix| match matrix {
            Matrix::General(matrix) => matrix.values.len(),
            _ => self.unknowns(),
        };
        let entries = match weights {
            [_, 0.0, 0.0] => stored(&self.matrices.mass),
            [_, _, 0.0] => stored(&self.matrices.mass).max(stored(&self.matrices.damping)),
            _ => self.stored_stiffness().values.len(),
        };
        let sum_bytes = (12 * entries + 32 * self.unknowns()) as f64;
        capacity::ensure("the memory to add up the matrices, in MB,", sum_bytes)?;
        let size = self.cache.factoriser.size(&self.combination(self.sparse_part(weights)))?;
        if weights == [1.0, 0.0, 0.0] && self.cache.mass_solver.get().is_some() {
            return Ok(FactorSize { entries: size.entries, ..FactorSize::default() });
        }
        Ok(FactorSize { peak_bytes: size.peak_bytes + sum_bytes, ..size })
    }

    /// Whether K is held as a sparse matrix, so that a factorisation need not assemble it.
    pub fn is_stiffness_assembled(&self) -> bool {
        !matches!(&self.matrices.stiffness, Stiffness::ByCells(_, matrix) if matrix.get().is_none())
    }

    /// Whether a factorisation has been refused for its size. If no call has failed, it was one
    /// that would have proved a bound on an eigenvalue.
    pub fn has_refused_a_factor(&self) -> bool {
        self.cache.factoriser.has_refused()
    }
}
