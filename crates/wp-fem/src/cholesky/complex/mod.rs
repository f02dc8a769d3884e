//! A = L Lᵀ for a complex symmetric matrix whose real part is definite and at least as large as its
//! imaginary part. Such a matrix needs no pivoting, so it shares the real factor's structure.

mod numeric;
mod panels;

use faer::c64;

use super::numeric::Analysis;
use super::packed::Packed;
use super::symbolic::Elimination;
use super::{Factoriser, Halves, TO_FACTORISE, at_least};
use crate::Result;
use crate::assembled::Csr;
use panels::ComplexPanels;

pub(crate) struct ComplexCholesky(Packed<ComplexPanels>);

impl ComplexCholesky {
    /// Solves in place. `fill` writes the right-hand side over zeros, and the solution is returned.
    pub fn solve<'a>(&self, scratch: &'a mut Vec<c64>, fill: impl FnOnce(&mut [c64])) -> &'a [c64] {
        let rows = self.0.rows();
        let (x, work) = at_least(scratch, rows + self.0.work_len()).split_at_mut(rows);
        x.fill(c64::ZERO);
        fill(x);
        self.0.run(Halves::Both, x, work);
        x
    }
}

impl Factoriser {
    /// The pattern of `real` holds that of `imaginary`. Every back end gets this one factor.
    pub fn factor_complex(&self, real: &Csr, imaginary: &Csr) -> Result<ComplexCholesky> {
        let elimination = self.eliminate_within_limit(real)?;
        let analysis = self.analyse(real, &elimination)?;
        self.ensure(TO_FACTORISE, peak_bytes(&analysis, &elimination))?;
        let layout = &analysis.layout;
        let [re, im] = numeric::factorise(layout, [real, imaginary], &elimination)?;
        Ok(ComplexCholesky(Packed::new(real, &elimination, &|column, end, rows, out| {
            out.extend(layout.places(column, end, rows).map(|at| c64::new(re[at], im[at])));
        })))
    }
}

/// Both parts of the padded factor are held while it is computed and while it is packed.
fn peak_bytes(analysis: &Analysis, elimination: &Elimination) -> f64 {
    let [kept, to_pack] = Packed::<ComplexPanels>::bytes(elimination);
    let to_factorise = numeric::working_bytes(&analysis.layout, elimination);
    2.0 * analysis.factor_bytes() + to_factorise.max(kept + to_pack)
}
