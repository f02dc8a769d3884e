use wp_time::Formulation;

/// Which bounds a [`Certified`](crate::Certified) run computes. By default, the sharp one and, where it applies,
/// the paper's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) sharp: bool,
    pub(crate) paper: bool,
    pub(crate) corollary: bool,
    pub(crate) direct: bool,
    pub(crate) formulation: Formulation,
    pub(crate) initial_error: InitialError,
}

/// How far the initial data may be from those that are meant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct InitialError {
    pub energy: f64,
    /// Of the displacement, in M.
    pub drift: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sharp: true,
            paper: true,
            corollary: false,
            direct: false,
            formulation: Formulation::First,
            initial_error: InitialError::default(),
        }
    }
}

impl Options {
    /// Whether to compute the sharp bound η.
    pub fn sharp(self, sharp: bool) -> Self {
        Self { sharp, ..self }
    }

    /// Whether to compute the paper's η₁ where it applies: with equal steps and no damping.
    pub fn paper(self, paper: bool) -> Self {
        Self { paper, ..self }
    }

    /// Whether η₁ comes with [`PaperBound::corollary`](crate::paper::PaperBound::corollary).
    pub fn corollary(self, corollary: bool) -> Self {
        Self { corollary, ..self }
    }

    /// Whether to form every residual as vectors, even where a few sums would do. It is many times
    /// slower, and serves as a check: the bounds agree up to their slack for rounding.
    pub fn direct(self, direct: bool) -> Self {
        Self { direct, ..self }
    }

    /// The formulation that η₁ is computed for.
    pub fn formulation(self, formulation: Formulation) -> Self {
        Self { formulation, ..self }
    }

    /// Makes the bounds cover initial data that are off, as after a change of unknowns: by `energy`
    /// in the energy norm, and by `drift` in the displacement's norm in M.
    pub fn initial_error(self, energy: f64, drift: f64) -> Self {
        let size = |error: f64| if error.is_nan() { f64::INFINITY } else { error.abs() };
        Self { initial_error: InitialError { energy: size(energy), drift: size(drift) }, ..self }
    }
}
