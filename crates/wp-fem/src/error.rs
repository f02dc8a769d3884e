//! What can go wrong in this crate.

use std::path::PathBuf;

/// The result of this crate's fallible calls.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Rows, columns and lines count from 1, and `matrix` is a name such as
/// `"mass"`, `"stiffness"` or `"damping"`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    /// A file could not be read.
    #[error("cannot read {}: {source}", path.display())]
    #[non_exhaustive]
    Read { path: PathBuf, source: std::io::Error },

    /// A Matrix Market file is malformed, or holds something that is of no use here.
    #[error("{file}, line {line}: {cause}")]
    #[non_exhaustive]
    MatrixMarket { file: String, line: usize, cause: String },

    /// A matrix is empty or not square.
    #[error("the {matrix} matrix is {rows} × {columns}, but must be square and not empty")]
    #[non_exhaustive]
    NotSquare { matrix: &'static str, rows: usize, columns: usize },

    /// A matrix has another size than the mass matrix.
    #[error("sizes differ: the {matrix} matrix has {rows} rows and the mass matrix {expected}")]
    #[non_exhaustive]
    SizeMismatch { matrix: &'static str, rows: usize, expected: usize },

    /// An entry is NaN or infinite.
    #[error("the {matrix} matrix holds {value} in row {row}, column {column}")]
    #[non_exhaustive]
    NotFinite { matrix: &'static str, row: usize, column: usize, value: f64 },

    /// A matrix differs from its transpose by more than rounding.
    #[error(
        "the {matrix} matrix is not symmetric: row {row}, column {column} holds {value:e}, \
         but row {column}, column {row} holds {mirrored:e}"
    )]
    #[non_exhaustive]
    NotSymmetric { matrix: &'static str, row: usize, column: usize, value: f64, mirrored: f64 },

    /// A matrix has a negative eigenvalue that rounding does not explain.
    #[error(
        "the {matrix} matrix is indefinite, but must be positive semi-definite: \
         a motion that involves row {row} has negative energy"
    )]
    #[non_exhaustive]
    Indefinite { matrix: &'static str, row: usize },

    /// The mass matrix is singular, and rounding hides which motions have no mass.
    #[error(
        "the mass matrix is singular, and its entries are too coarse to tell the motions without \
         mass from light ones, such as one that involves row {row}; save it with more digits"
    )]
    #[non_exhaustive]
    SingularMass { row: usize },

    /// Every row of the mass matrix is zero.
    #[error("the mass matrix is zero, so there is nothing to step in time")]
    NoMass,

    /// Unknowns without mass can move without straining anything.
    #[error(
        "the unknowns without mass form a mechanism: a motion that involves row {row} has \
         neither mass nor, within the rounding of the entries, stiffness; support it, remove it, \
         or save the stiffness matrix with more digits"
    )]
    #[non_exhaustive]
    MasslessMechanism { row: usize },

    /// Damping acts on an unknown without mass, which static condensation cannot express.
    #[error(
        "the damping matrix acts on row {row}, which can move without mass, and is not αM + βK \
         within the rounding of its entries; remove that damping, or use Rayleigh coefficients"
    )]
    #[non_exhaustive]
    DampedMassless { row: usize },

    /// A combination of M, C and K that was to be factorised is not positive definite.
    #[error("the matrix to be factorised is not positive definite (found at unknown {row})")]
    #[non_exhaustive]
    NotPositiveDefinite { row: usize },

    /// A job is beyond a stated limit.
    #[error("{what} would be {size}, above the limit of {limit}")]
    #[non_exhaustive]
    TooLarge { what: &'static str, size: u64, limit: u64 },

    /// An eigenvalue computation overflowed or did not converge.
    #[error("cannot compute the eigenvalues: the ratio of stiffness to mass is out of range")]
    Eigenvalues,

    /// A model's material is at fault. `index` counts from 0, and the message from 1.
    #[error("material {}: {cause}", index + 1)]
    #[non_exhaustive]
    Material { index: usize, cause: String },

    /// A model's boundary is at fault. `index` counts from 0, and the message from 1.
    #[error("boundary {}: {cause}", index + 1)]
    #[non_exhaustive]
    Boundary { index: usize, cause: String },

    /// A model's sponge is at fault. `index` counts from 0, and the message from 1.
    #[error("sponge {}: {cause}", index + 1)]
    #[non_exhaustive]
    Sponge { index: usize, cause: String },

    /// A model as a whole, or a field or point given to it, cannot be used.
    #[error("{cause}")]
    #[non_exhaustive]
    Model { cause: String },
}

impl Error {
    pub(crate) fn model(cause: impl Into<String>) -> Self {
        Self::Model { cause: cause.into() }
    }

    pub(crate) fn of_material(self, index: usize) -> Self {
        Self::Material { index, cause: self.to_string() }
    }

    pub(crate) fn of_boundary(self, index: usize) -> Self {
        Self::Boundary { index, cause: self.to_string() }
    }
}
