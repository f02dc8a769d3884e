//! What can go wrong, and the exit status that says so.

use std::io;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file that the user gave is wrong.
    #[error("{}{}: {cause}", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
    Input { file: PathBuf, line: Option<usize>, cause: String },
    /// The command line is wrong, or the input is in a way that no one line of a file is.
    #[error("{0}")]
    Usage(String),
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    /// The run finished or stopped without what was asked.
    #[error("{0}")]
    Unmet(String),
    /// A computation failed, through no fault that can be found in the input.
    #[error(transparent)]
    Failed(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Bad input at a line, counted from 1, of a file.
    pub fn input(file: &Path, line: Option<usize>, cause: impl Into<String>) -> Self {
        Self::Input { file: file.to_owned(), line, cause: cause.into() }
    }

    /// An input file that cannot be opened or read.
    pub fn read(file: &Path, cause: io::Error) -> Self {
        Self::input(file, None, format!("cannot read the file: {cause}"))
    }

    pub fn write(path: impl AsRef<Path>, cause: io::Error) -> Self {
        Self::Write { path: path.as_ref().to_owned(), cause }
    }

    /// A file in the way of an output, which is not wp's to replace.
    pub(crate) fn foreign(path: &Path) -> Self {
        let cause = "wp did not write this, or it has changed since, and the outputs would replace it; \
                     move it away, or choose another --out";
        Self::input(path, None, cause)
    }

    /// An interrupt that came before there was anything to keep.
    pub fn interrupted() -> Self {
        Self::unmet("interrupted; nothing was written")
    }

    pub fn unmet(cause: impl Into<String>) -> Self {
        Self::Unmet(cause.into())
    }

    /// The exit status: 2 for bad input, 3 for a run without what was asked, 1 otherwise.
    pub fn status(&self) -> u8 {
        match self {
            Self::Input { .. } | Self::Usage(_) => 2,
            Self::Unmet(_) => 3,
            Self::Write { .. } | Self::Failed(_) => 1,
        }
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
        use wp_time::Error::{Invalid, LoadNotFinite, Overflow};
        match error {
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
