/// What can go wrong while bounding an error.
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
    /// The stepper or the system failed.
    #[error(transparent)]
    Time(#[from] wp_time::Error),
    /// A tolerance is too small for double precision.
    #[error(
        "the tolerance is below the rounding floor: it would take about {steps} steps, and the \
         residual of steps so short is lost in rounding"
    )]
    #[non_exhaustive]
    RoundingFloor {
        /// The steps that it would take in exact arithmetic.
        steps: usize,
    },
    /// A tolerance needs more steps than allowed.
    #[error("the tolerance needs about {steps} steps, and the step budget is {budget}")]
    #[non_exhaustive]
    StepBudget {
        /// The steps that it would take.
        steps: usize,
        /// The most that were allowed.
        budget: usize,
    },
}

/// The result of this crate's functions.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::Invalid { cause: cause.into() }
    }
}
