//! What a program holds in memory, in place of a file.

use std::error::Error;
use std::sync::Arc;

use sprs::CsMat;

type Function = dyn Fn(f64) -> Result<f64, Box<dyn Error + Send + Sync>> + Send + Sync;

/// What an [`Origin`](crate::Origin) gives for the name of a file.
#[non_exhaustive]
pub enum Data {
    /// The bytes that the file would have: a `.npy` array, a Gmsh mesh or a record.
    Contents(Vec<u8>),
    /// In place of a matrix's file.
    Matrix(Arc<CsMat<f64>>),
    /// A function of time, in place of a signal's file. The bound can only sample it.
    Function(Arc<Function>),
}

impl Data {
    /// For a message.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Contents(_) => "an array or a mesh",
            Self::Matrix(_) => "a matrix",
            Self::Function(_) => "a function",
        }
    }
}
