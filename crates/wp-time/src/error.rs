/// What can go wrong while stepping.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range or of the wrong size.
    #[error("{cause}")]
    #[non_exhaustive]
    Invalid {
        /// Which argument, and why.
        cause: String,
    },
    /// The load is NaN or infinite.
    #[error("the load is not a finite number at t = {time}")]
    #[non_exhaustive]
    LoadNotFinite {
        /// The time at which it was sampled.
        time: f64,
    },
    /// The solution's energy has left the range of `f64`.
    #[error("the solution overflowed at t = {time}")]
    #[non_exhaustive]
    Overflow {
        /// The time of the step that overflowed.
        time: f64,
        /// The unknown with the largest displacement.
        unknown: usize,
    },
    /// The [`System`](crate::System) failed.
    #[error(transparent)]
    System(Box<dyn std::error::Error + Send + Sync>),
    /// A [`Signal`](crate::Signal), or a field of a [`Load`](crate::Load), failed.
    #[error(transparent)]
    Load(Box<dyn std::error::Error + Send + Sync>),
}

/// The result of this crate's functions.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Wraps the failure of a [`System`](crate::System).
    pub fn system(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::System(error.into())
    }

    /// Wraps the failure of a signal or a field.
    pub fn load(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Load(error.into())
    }

    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::Invalid { cause: cause.into() }
    }

    /// Says that the solution overflowed in the step to `time`, with this `displacement`.
    #[doc(hidden)]
    pub fn overflow(time: f64, displacement: &[f64]) -> Self {
        let size = |at: usize| displacement[at].abs();
        let unknown = (0..displacement.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        Self::Overflow { time, unknown: unknown.unwrap_or(0) }
    }

    /// Says that a load is NaN or infinite at `time`.
    pub fn load_not_finite(time: f64) -> Self {
        Self::LoadNotFinite { time }
    }
}
