//! Motions with neither mass nor stiffness, such as the hourglass mode of a lone brick with reduced
//! integration. The equations leave them open, so they are kept at rest.

use super::root::Root;
use super::singular_mass::typical_ratio;
use super::validate::{self, Sign};
use crate::assembled::Csr;
use crate::cholesky::Factoriser;
use crate::{Error, Result};

/// Each is stored as a dense vector.
const MOST_MECHANISMS: usize = 100;
/// How many roundings of the entries a mechanism's shape and mass may be off.
const SLACK: f64 = 100.0;
/// Entries of K with fewer digits than this stands for are taken as exact: their rounding could
/// hide a soft spring beside a stiff one.
const COARSEST_ROUNDING: f64 = 6e-14;
const EXACT: f64 = 8.0 * f64::EPSILON;

#[derive(Debug, Default)]
pub(super) struct Mechanisms {
    /// Springs in these rows hold them all, and stay slack under any load that leaves them alone.
    pub rows: Vec<u32>,
    springs: Vec<f64>,
    /// Orthonormal.
    shapes: Vec<Vec<f64>>,
    tolerance: f64,
}

impl Mechanisms {
    /// No row may be empty in both matrices.
    pub fn find(mass: &Csr, stiffness: &Csr, factoriser: &Factoriser) -> Result<Self> {
        let size = mass.rows();
        let sum = Csr::combine(size, &[(1.0, stiffness), (typical_ratio(stiffness, mass), mass)]);
        let negligible = negligible_share(stiffness);
        let rounding = validate::rounding_of_singular(mass, factoriser)?.max(negligible);
        let refusal = match validate::sign_within(&sum, rounding, factoriser)? {
            Sign::Definite => return Ok(Self::default()),
            Sign::Singular(row) | Sign::Indefinite(row) => {
                Error::MasslessMechanism { row: row + 1 }
            }
        };
        let root = Root::new(&sum, &factoriser.order(&sum)?, rounding)?;
        let mut is_pivot = vec![false; size];
        root.pivots.iter().for_each(|&row| is_pivot[row as usize] = true);
        let rows: Vec<u32> = (0..size as u32).filter(|&row| !is_pivot[row as usize]).collect();
        if !(1..=MOST_MECHANISMS).contains(&rows.len()) {
            return Err(refusal);
        }
        let mut found = Self { tolerance: SLACK * rounding, ..Self::default() };
        for &row in &rows {
            let mut shape = vec![0.0; size];
            shape[row as usize] = 1.0;
            root.backward(&vec![0.0; root.pivots.len()], &mut shape);
            // The sum can hide the energy of the smaller term.
            if !(is_idle(mass, &shape, found.tolerance) && is_idle(stiffness, &shape, negligible)) {
                return Err(refusal);
            }
            found.remove_from(&mut shape);
            let length = inner(&shape, &shape).sqrt();
            found.shapes.push(shape.iter().map(|entry| entry / length).collect());
        }
        let springs = rows.iter().map(|&row| sum.get(row as usize, row as usize)).collect();
        Ok(Self { rows, springs, ..found })
    }

    /// K with the springs.
    pub fn held(&self, stiffness: &Csr) -> Csr {
        let springs = Csr::from_diagonal(self.springs.clone()).embed(&self.rows, stiffness.rows());
        Csr::combine(stiffness.rows(), &[(1.0, stiffness), (1.0, &springs)])
    }

    pub fn remove_from(&self, vector: &mut [f64]) {
        for shape in &self.shapes {
            let share = inner(shape, vector);
            vector.iter_mut().zip(shape).for_each(|(value, entry)| *value -= share * entry);
        }
    }

    pub fn are_moved_by(&self, load: &[f64]) -> bool {
        let size: f64 = load.iter().map(|entry| entry.abs()).sum();
        self.shapes.iter().any(|shape| inner(shape, load).abs() > self.tolerance * size)
    }
}

/// The share of its terms up to which a motion's strain energy is the rounding of K.
fn negligible_share(stiffness: &Csr) -> f64 {
    let rounding = validate::rounding_of(&stiffness.values);
    let is_whole = stiffness.values.iter().all(|it| it.fract() == 0.0 && it.abs() < 1e16);
    if is_whole || rounding > COARSEST_ROUNDING { EXACT } else { rounding }
}

fn is_idle(matrix: &Csr, shape: &[f64], share: f64) -> bool {
    let terms = || matrix.entries().map(|(i, j, value)| shape[i] * value * shape[j]);
    terms().sum::<f64>().abs() <= share * terms().map(f64::abs).sum::<f64>()
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    std::iter::zip(a, b).map(|(a, b)| a * b).sum()
}
