//! The back end on sprs-ldl.

use sprs::{PermOwned, SymmetryCheck};
use sprs_ldl::{LdlNumeric, ldl_lsolve, ldl_ltsolve};

use super::symbolic::{Cost, Elimination};
use super::{Halves, is_pivot};
use crate::assembled::Csr;
use crate::capacity::FactorSize;
use crate::{Error, Result};

pub(super) struct Ldl {
    factor: LdlNumeric<f64, usize>,
    order: Vec<u32>,
}

/// sprs-ldl keeps a full-width index beside each value, and is given a copy of the matrix.
pub(super) fn size(matrix: &Csr, elimination: &Elimination) -> FactorSize {
    let Cost { entries, operations } = elimination.cost();
    let kept_bytes = 16.0 * entries as f64 + 96.0 * matrix.rows() as f64;
    let peak_bytes = kept_bytes + 16.0 * matrix.values.len() as f64;
    FactorSize { entries, operations, kept_bytes, peak_bytes }
}

impl Ldl {
    pub fn new(matrix: &Csr, Elimination { order, .. }: Elimination) -> Result<Self> {
        let permutation = PermOwned::new(order.iter().map(|&row| row as usize).collect());
        let failure =
            |column: usize| Error::NotPositiveDefinite { row: order[column] as usize + 1 };
        let matrix = matrix.to_sprs();
        let factor =
            LdlNumeric::new_perm(matrix.view(), permutation, SymmetryCheck::DontCheckSymmetry)
                .map_err(|error| match error {
                    sprs::errors::LinalgError::SingularMatrix(pivot) => failure(pivot.index),
                    _ => failure(0),
                })?;
        match factor.d().iter().position(|&pivot| !is_pivot(pivot)) {
            Some(column) => Err(failure(column)),
            None => Ok(Self { factor, order }),
        }
    }

    pub fn work_len(&self) -> usize {
        self.order.len()
    }

    pub fn run(&self, halves: Halves, x: &mut [f64], work: &mut [f64]) {
        work.iter_mut().zip(&self.order).for_each(|(work, &row)| *work = x[row as usize]);
        if halves != Halves::Backward {
            ldl_lsolve(&self.factor.l(), &mut *work);
        }
        for (work, &pivot) in work.iter_mut().zip(self.factor.d()) {
            *work /= if halves == Halves::Both { pivot } else { pivot.sqrt() };
        }
        if halves != Halves::Forward {
            ldl_ltsolve(&self.factor.l(), &mut *work);
        }
        work.iter().zip(&self.order).for_each(|(work, &row)| x[row as usize] = *work);
    }
}
