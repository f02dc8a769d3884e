use crate::{Error, Result};

/// The accuracy that a run must provably reach.
///
/// ```
/// use ndarray::array;
/// use wp_apost::{Certified, Tolerance};
/// use wp_time::{DenseSystem, Scheme, Stepper};
///
/// let oscillator = DenseSystem::new(array![[1.0]], array![[100.0]])?;
/// let scheme = Scheme::leap_frog();
/// let accepted = Tolerance::relative(1e-3)?.meet(5.0, scheme.stable_step(100.0), |grid| {
///     let stepper = Stepper::builder(oscillator.clone(), scheme, grid).velocity(vec![1.0]);
///     Certified::new(stepper.build()?)
/// })?;
/// assert!((0.6e-3..=1e-3).contains(&accepted.into_run().bound().relative()));
/// # Ok::<(), wp_apost::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Tolerance {
    pub(super) value: f64,
    pub(super) relative: bool,
    pub(super) max_steps: usize,
    pub(super) changing_steps: bool,
}

impl Tolerance {
    /// The bound must be at most `share` of the solution's largest energy norm.
    pub fn relative(share: f64) -> Result<Self> {
        Ok(Self { relative: true, ..Self::absolute(share)? })
    }

    /// The bound must be at most `value`.
    pub fn absolute(value: f64) -> Result<Self> {
        if !(value.is_finite() && value > 0.0) {
            return Err(Error::invalid(format!("a tolerance must be positive, but is {value}")));
        }
        Ok(Self { value, relative: false, max_steps: 10_000_000, changing_steps: true })
    }

    /// The most steps that a run may take. The default is ten million.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps: max_steps.max(1), ..self }
    }

    /// Whether a scheme with q ≥ ¼ may change its step, where that saves many. It may by default.
    pub fn changing_steps(self, changing_steps: bool) -> Self {
        Self { changing_steps, ..self }
    }
}
