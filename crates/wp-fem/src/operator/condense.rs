//! Static condensation of unknowns without mass.
//!
//! With m for the unknowns that have mass and 0 for the rest, the second block row of the system
//! is K_0m u_m + K_00 u_0 = b_0 at all times. Eliminating u_0 leaves the stiffness
//! K_mm − K_m0 K_00⁻¹ K_0m, which is dense and so is only ever applied.

use super::validate::{self, Sign};
use crate::assembled::Csr;
use crate::cholesky::{Factoriser, Solver};
use crate::{Error, Result};

/// Translates between the rows of the given matrices and the unknowns that are stepped.
#[derive(Debug)]
pub struct Condensation {
    kept: Vec<u32>,
    massless: Vec<u32>,
    pub(super) stiffness: Csr,
    kept_by_kept: Csr,
    kept_by_massless: Csr,
    massless_by_kept: Csr,
    massless_solver: Solver,
}

impl Condensation {
    pub(super) fn new(
        stiffness: Csr,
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
            stiffness,
            kept,
            massless,
        })
    }

    /// How many unknowns have no mass.
    pub fn count(&self) -> usize {
        self.massless.len()
    }

    /// The size of the given matrices.
    pub fn rows(&self) -> usize {
        self.stiffness.rows()
    }

    /// The row (from 0, increasing) of each unknown that is stepped.
    pub fn kept_rows(&self) -> &[u32] {
        &self.kept
    }

    /// The rows (from 0, increasing) without mass.
    pub fn massless_rows(&self) -> &[u32] {
        &self.massless
    }

    /// Condenses a load or a functional with an entry for every row: b_m − K_m0 K_00⁻¹ b_0.
    pub fn condense(&self, full: &[f64]) -> Vec<f64> {
        assert_eq!(full.len(), self.rows());
        let (mut kept, mut massless) = (pick(full, &self.kept), pick(full, &self.massless));
        self.massless_solver.solve(&mut massless, &mut Vec::new());
        self.kept_by_massless.multiply_add(-1.0, &massless, &mut kept);
        kept
    }

    /// The value of every row, with u_0 = K_00⁻¹ (b_0 − K_0m u_m). `load` has an entry for every
    /// row, of which only those without mass matter.
    pub fn recover(&self, unknowns: &[f64], load: Option<&[f64]>) -> Vec<f64> {
        assert_eq!(unknowns.len(), self.kept.len());
        let mut massless = load.map_or(vec![0.0; self.count()], |load| pick(load, &self.massless));
        self.massless_by_kept.multiply_add(-1.0, unknowns, &mut massless);
        self.massless_solver.solve(&mut massless, &mut Vec::new());
        let mut full = vec![0.0; self.rows()];
        for (rows, values) in [(&self.kept, unknowns), (&self.massless, &massless)] {
            rows.iter().zip(values).for_each(|(&row, &value)| full[row as usize] = value);
        }
        full
    }

    /// y = (K_mm − K_m0 K_00⁻¹ K_0m) x
    pub(super) fn multiply(&self, x: &[f64], y: &mut [f64], scratch: &mut [Vec<f64>; 2]) {
        let [massless, scratch] = scratch;
        massless.resize(self.count(), 0.0);
        self.massless_by_kept.multiply(x, massless);
        self.massless_solver.solve(massless, scratch);
        self.kept_by_kept.multiply(x, y);
        self.kept_by_massless.multiply_add(-1.0, massless, y);
    }
}

fn pick(full: &[f64], rows: &[u32]) -> Vec<f64> {
    rows.iter().map(|&row| full[row as usize]).collect()
}
