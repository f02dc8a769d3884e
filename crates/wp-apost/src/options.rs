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
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sharp: true,
            paper: true,
            corollary: false,
            direct: false,
            formulation: Formulation::First,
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
}
