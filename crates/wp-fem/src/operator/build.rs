//! The two ways to an operator: from a user's matrices, and from a model's parts.

use std::sync::{Arc, OnceLock};

use sprs::CsMat;

use super::validate::{self, Sign};
use super::{CellStiffness, Condensation, Matrices, Operator, Stiffness};
use crate::assembled::{Csr, Matrix};
use crate::cholesky::Factoriser;
use crate::{Error, Result};

/// What a model knows of its matrices. All are symmetric, with both triangles stored.
pub(crate) struct Parts {
    pub mass: MassPart,
    pub stiffness: StiffnessPart,
    pub damping: DampingPart,
    pub is_stiffness_definite: bool,
}

pub(crate) enum MassPart {
    Diagonal(Vec<f64>),
    Assembled(CsMat<f64>),
}

pub(crate) enum StiffnessPart {
    Assembled(CsMat<f64>),
    Cells(Arc<dyn CellStiffness>),
}

pub(crate) enum DampingPart {
    /// The non-zeros, sorted by unknown; none for an undamped model.
    Diagonal(Vec<(u32, f64)>),
    Assembled(CsMat<f64>),
}

impl Operator {
    /// The operator of M u'' + C u' + K u = b for given matrices.
    ///
    /// Unknowns whose row of M is zero are condensed statically; the others keep their order.
    ///
    /// # Errors
    /// The matrices must be finite, of one size, and symmetric to a relative 10⁻⁶ (the symmetric
    /// part is used). K and C must be positive semi-definite up to the rounding of their entries,
    /// and M positive definite apart from zero rows. Unknowns without mass must be held by K and
    /// untouched by C. The checks factorise each matrix, so a factor must have at most 10⁹ entries.
    pub fn from_matrices(
        mass: CsMat<f64>,
        stiffness: CsMat<f64>,
        damping: Option<CsMat<f64>>,
    ) -> Result<Self> {
        let rows = mass.rows();
        let mass = validate::symmetric("mass", mass, rows)?;
        let stiffness = validate::symmetric("stiffness", stiffness, rows)?;
        let damping = damping.unwrap_or_else(|| CsMat::zero((rows, rows)));
        let damping = validate::symmetric("damping", damping, rows)?;

        let touches = |matrix: &Csr, row: u32| matrix.row(row as usize).any(|entry| entry.1 != 0.0);
        let (kept, massless): (Vec<u32>, Vec<u32>) =
            (0..rows as u32).partition(|&row| touches(&mass, row));
        if kept.is_empty() {
            return Err(Error::NoMass);
        }
        let factoriser = Factoriser::default();
        let mass = mass.select(&kept, &kept);
        let given_row = |unknown: usize| kept[unknown] as usize + 1;
        match validate::sign(&mass, &factoriser)? {
            Sign::Definite => {}
            Sign::Singular(i) => return Err(Error::SingularMass { row: given_row(i) }),
            Sign::Indefinite(i) => {
                return Err(Error::Indefinite { matrix: "mass", row: given_row(i) });
            }
        }
        let is_stiffness_definite = validate::semi_definite("stiffness", &stiffness, &factoriser)?;
        validate::semi_definite("damping", &damping, &factoriser)?;
        if let Some(&row) = massless.iter().find(|&&row| touches(&damping, row)) {
            return Err(Error::DampedMassless { row: row as usize + 1 });
        }
        let matrices = Matrices {
            unknowns: kept.len(),
            mass: Matrix::mass(mass),
            damping: Matrix::damping(damping.select(&kept, &kept)),
            stiffness: if massless.is_empty() {
                Stiffness::Assembled(stiffness)
            } else {
                let condensation = Condensation::new(stiffness, kept, massless, &factoriser)?;
                Stiffness::Condensed(Box::new(condensation))
            },
            is_stiffness_definite,
        };
        Ok(Self::new(Arc::new(matrices), factoriser))
    }

    /// Trusts the parts, and factorises nothing until asked.
    pub(crate) fn from_model(parts: Parts) -> Self {
        let (unknowns, mass) = match parts.mass {
            MassPart::Diagonal(diagonal) => (diagonal.len(), Matrix::Diagonal(Arc::new(diagonal))),
            MassPart::Assembled(matrix) => (matrix.rows(), Matrix::mass(Csr::from_sprs(matrix))),
        };
        let stiffness = match parts.stiffness {
            StiffnessPart::Assembled(matrix) => Stiffness::Assembled(Csr::from_sprs(matrix)),
            StiffnessPart::Cells(cells) => Stiffness::Cells(cells, OnceLock::new()),
        };
        let damping = match parts.damping {
            DampingPart::Diagonal(entries) => Matrix::SparseDiagonal(entries),
            DampingPart::Assembled(matrix) => Matrix::damping(Csr::from_sprs(matrix)),
        };
        let is_stiffness_definite = parts.is_stiffness_definite;
        let matrices = Matrices { unknowns, mass, damping, stiffness, is_stiffness_definite };
        Self::new(Arc::new(matrices), Factoriser::default())
    }
}
