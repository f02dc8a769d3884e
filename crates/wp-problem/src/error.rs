//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Lines count from 1.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    /// A setting is wrong. `key` is like `source[0].signal`, or empty for the problem as a whole;
    /// `file` and `line` come from the problem's [`Origin`](crate::Origin).
    #[error("{}{cause}", file.as_deref().map(|file| place(file, *line)).unwrap_or_default())]
    #[non_exhaustive]
    Setting { key: String, file: Option<PathBuf>, line: Option<usize>, cause: String },
    /// A file that the user gave is wrong.
    #[error("{}{cause}", place(file, *line))]
    #[non_exhaustive]
    Input { file: PathBuf, line: Option<usize>, cause: String },
    /// The input is wrong in a way that no one setting or line is.
    #[error("{0}")]
    Usage(String),
    /// An output, or a temporary file, could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write { path: PathBuf, cause: io::Error },
    /// The run finished or stopped without what was asked.
    #[error("{0}")]
    Unmet(String),
    /// A computation failed, through no fault that can be found in the input.
    #[error(transparent)]
    Failed(Box<dyn std::error::Error + Send + Sync>),
}

fn place(file: &Path, line: Option<usize>) -> String {
    format!("{}{}: ", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())
}

impl Error {
    /// Bad input at a line, counted from 1, of a file.
    pub fn input(file: &Path, line: Option<usize>, cause: impl Into<String>) -> Self {
        Self::Input { file: file.to_owned(), line, cause: cause.into() }
    }

    /// A wrong setting, for whoever reads a description. The `cause` names the `key` too.
    pub fn setting(key: &str, file: Option<&Path>, line: Option<usize>, cause: String) -> Self {
        Self::Setting { key: key.to_owned(), file: file.map(Path::to_owned), line, cause }
    }

    /// An input file that cannot be opened or read.
    pub fn read(file: &Path, cause: io::Error) -> Self {
        Self::input(file, None, format!("cannot read the file: {cause}"))
    }

    /// A file that cannot be written.
    pub fn write(path: impl AsRef<Path>, cause: io::Error) -> Self {
        Self::Write { path: path.as_ref().to_owned(), cause }
    }

    /// An interrupt that came before there was anything to keep.
    pub fn interrupted() -> Self {
        Self::unmet("interrupted; nothing was written")
    }

    /// A run without what was asked.
    pub fn unmet(cause: impl Into<String>) -> Self {
        Self::Unmet(cause.into())
    }

    /// Whether the fault is in what the caller gave.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Setting { .. } | Self::Input { .. } | Self::Usage(_))
    }
}

impl From<wp_mesh::Error> for Error {
    fn from(error: wp_mesh::Error) -> Self {
        match error {
            wp_mesh::Error::Read { path, cause, .. } => Self::read(&path, cause),
            wp_mesh::Error::File { file, line, cause, .. } => {
                Self::input(Path::new(&file), line, cause)
            }
            other => Self::Usage(other.to_string()),
        }
    }
}

impl From<wp_fem::Error> for Error {
    fn from(error: wp_fem::Error) -> Self {
        use wp_fem::Error::{Eigenvalues, MatrixMarket, NotPositiveDefinite, Read};
        match error {
            Read { path, source, .. } => Self::read(&path, source),
            MatrixMarket { file, line, cause, .. } => {
                Self::input(Path::new(&file), Some(line), cause)
            }
            NotPositiveDefinite { .. } | Eigenvalues => Self::Failed(error.into()),
            other => Self::Usage(other.to_string()),
        }
    }
}

impl From<wp_time::Error> for Error {
    fn from(error: wp_time::Error) -> Self {
        use wp_time::Error::{Invalid, Load, LoadNotFinite, Overflow};
        match error {
            Load(cause) => cause.downcast().map_or_else(Self::Failed, |own| *own),
            Invalid { .. } | LoadNotFinite { .. } => Self::Usage(error.to_string()),
            Overflow { .. } => Self::Unmet(error.to_string()),
            other => Self::Failed(other.into()),
        }
    }
}

impl From<wp_apost::Error> for Error {
    fn from(error: wp_apost::Error) -> Self {
        use wp_apost::Error::{Invalid, RoundingFloor, StepBudget, Time};
        match error {
            Time(cause) => cause.into(),
            Invalid { .. } => Self::Usage(error.to_string()),
            RoundingFloor { .. } | StepBudget { .. } => Self::Unmet(error.to_string()),
            other => Self::Failed(other.into()),
        }
    }
}
