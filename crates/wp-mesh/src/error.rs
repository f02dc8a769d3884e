//! What can go wrong with a mesh or an element.

use std::path::PathBuf;

pub(crate) const MAX_CELLS: usize = 200_000_000;

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a mesh or a space could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read.
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        cause: std::io::Error,
    },
    /// A file is malformed, or describes a mesh that cannot be used.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The file's name.
        file: String,
        /// Counted from 1; absent in binary data and for faults of the mesh as a whole.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// The given points and cells are not a mesh that can be used.
    #[error("{cause}")]
    #[non_exhaustive]
    InvalidMesh {
        /// What is wrong.
        cause: String,
        /// The [tag](crate::Mesh::cell_tag) of the cell at fault, if there is one.
        element: Option<u64>,
    },
    /// The mesh would exceed [`Mesh::MAX_CELLS`](crate::Mesh::MAX_CELLS).
    #[error("the mesh would have {cells:.3e} cells; the limit is {MAX_CELLS}")]
    #[non_exhaustive]
    TooManyCells {
        /// How many were asked for.
        cells: f64,
    },
    /// The element does not exist, or cannot be used on this mesh.
    #[error("unsupported element: {cause}")]
    #[non_exhaustive]
    UnsupportedElement {
        /// Why not.
        cause: String,
    },
}

impl Error {
    pub(crate) fn invalid_mesh(cause: impl Into<String>) -> Self {
        Self::InvalidMesh { cause: cause.into(), element: None }
    }

    pub(crate) fn invalid_element(tag: u64, cause: String) -> Self {
        Self::InvalidMesh { cause, element: Some(tag) }
    }
}
