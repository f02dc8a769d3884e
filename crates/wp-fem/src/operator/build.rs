//! An operator from a model's parts.

use std::sync::{Arc, OnceLock};

use sprs::CsMat;

use super::{CellStiffness, Matrices, Operator, Stiffness};
use crate::assembled::{Csr, Matrix};
use crate::cholesky::Factoriser;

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
        let matrices = Matrices {
            unknowns,
            is_damped: !matches!(&damping, Matrix::SparseDiagonal(entries) if entries.is_empty()),
            mass,
            damping,
            stiffness,
            rayleigh: None,
            is_stiffness_definite: parts.is_stiffness_definite,
            notes: Vec::new(),
        };
        Self::new(Arc::new(matrices), Factoriser::default())
    }
}
