//! An operator from a model's matrices.

use std::sync::{Arc, OnceLock};

use sprs::CsMat;

use super::{CellStiffness, Matrices, Operator, Stiffness};
use crate::assembled::{Csr, Matrix};
use crate::cholesky::Factoriser;

/// What a model knows of its matrices. All are symmetric, with both triangles stored.
pub(crate) struct ModelMatrices {
    pub mass: ModelMass,
    pub stiffness: ModelStiffness,
    pub damping: ModelDamping,
    pub is_stiffness_definite: bool,
}

pub(crate) enum ModelMass {
    Diagonal(Vec<f64>),
    Assembled(CsMat<f64>),
}

pub(crate) enum ModelStiffness {
    Assembled(CsMat<f64>),
    ByCells(Arc<dyn CellStiffness>),
}

pub(crate) enum ModelDamping {
    /// The non-zeros, sorted by unknown; none for an undamped model.
    Diagonal(Vec<(u32, f64)>),
    Assembled(CsMat<f64>),
}

impl Operator {
    /// Trusts the matrices, and factorises nothing until asked.
    pub(crate) fn from_model(given: ModelMatrices) -> Self {
        let (unknowns, mass) = match given.mass {
            ModelMass::Diagonal(diagonal) => (diagonal.len(), Matrix::Diagonal(Arc::new(diagonal))),
            ModelMass::Assembled(matrix) => (matrix.rows(), Matrix::mass(Csr::from_sprs(matrix))),
        };
        let stiffness = match given.stiffness {
            ModelStiffness::Assembled(matrix) => Stiffness::Assembled(Csr::from_sprs(matrix)),
            ModelStiffness::ByCells(cells) => Stiffness::ByCells(cells, OnceLock::new()),
        };
        let damping = match given.damping {
            ModelDamping::Diagonal(entries) => Matrix::SparseDiagonal(entries),
            ModelDamping::Assembled(matrix) => Matrix::damping(Csr::from_sprs(matrix)),
        };
        let matrices = Matrices {
            unknowns,
            is_damped: !matches!(&damping, Matrix::SparseDiagonal(entries) if entries.is_empty()),
            mass,
            damping,
            stiffness,
            rayleigh: None,
            is_stiffness_definite: given.is_stiffness_definite,
            notes: Vec::new(),
            across: None,
        };
        Self::new(Arc::new(matrices), Factoriser::default())
    }
}
