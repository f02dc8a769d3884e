//! Static condensation of the rows of M that are zero.
//!
//! With m for the unknowns that have mass and 0 for the rest, the second block row of the system
//! is K_0m u_m + K_00 u_0 = b_0 at all times. Eliminating u_0 leaves the stiffness
//! K_mm − K_m0 K_00⁻¹ K_0m, which is dense and so is only ever applied.

use super::validate::{self, Sign};
use crate::assembled::Csr;
use crate::cholesky::{Factoriser, Solver};
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct ZeroRows {
    pub kept: Vec<u32>,
    pub massless: Vec<u32>,
    kept_by_kept: Csr,
    kept_by_massless: Csr,
    massless_by_kept: Csr,
    massless_solver: Solver,
}

impl ZeroRows {
    pub fn new(
        stiffness: &Csr,
        kept: Vec<u32>,
        massless: Vec<u32>,
        factoriser: &Factoriser,
    ) -> Result<Self> {
        let block = stiffness.select(&massless, &massless);
        if let Sign::Singular(row) | Sign::Indefinite(row) = validate::sign(&block, factoriser)? {
            return Err(Error::MasslessMechanism { row: massless[row] as usize + 1 });
        }
        Ok(Self {
            massless_solver: factoriser.factor(&block)?,
            kept_by_kept: stiffness.select(&kept, &kept),
            kept_by_massless: stiffness.select(&kept, &massless),
            massless_by_kept: stiffness.select(&massless, &kept),
            kept,
            massless,
        })
    }

    /// b_m − K_m0 K_00⁻¹ b_0
    pub fn condense(&self, full: &[f64]) -> Vec<f64> {
        let (mut kept, mut massless) = (pick(full, &self.kept), pick(full, &self.massless));
        self.massless_solver.solve(&mut massless, &mut Vec::new());
        self.kept_by_massless.multiply_add(-1.0, &massless, &mut kept);
        kept
    }

    /// Writes u_m and u_0 = K_00⁻¹ (b_0 − K_0m u_m) to their rows of `full`.
    pub fn recover(&self, unknowns: &[f64], load: Option<&[f64]>, full: &mut [f64]) {
        let mut massless =
            load.map_or(vec![0.0; self.massless.len()], |load| pick(load, &self.massless));
        self.massless_by_kept.multiply_add(-1.0, unknowns, &mut massless);
        self.massless_solver.solve(&mut massless, &mut Vec::new());
        for (rows, values) in [(&self.kept, unknowns), (&self.massless, &massless)] {
            rows.iter().zip(values).for_each(|(&row, &value)| full[row as usize] = value);
        }
    }

    /// y = (K_mm − K_m0 K_00⁻¹ K_0m) x
    pub fn multiply(&self, x: &[f64], y: &mut [f64], scratch: &mut [Vec<f64>; 2]) {
        self.kept_by_kept.multiply(x, y);
        if self.massless.is_empty() {
            return;
        }
        let [massless, scratch] = scratch;
        massless.resize(self.massless.len(), 0.0);
        self.massless_by_kept.multiply(x, massless);
        self.massless_solver.solve(massless, scratch);
        self.kept_by_massless.multiply_add(-1.0, massless, y);
    }
}

pub(super) fn pick(full: &[f64], rows: &[u32]) -> Vec<f64> {
    rows.iter().map(|&row| full[row as usize]).collect()
}
