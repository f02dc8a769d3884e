//! Choosing the steps for a tolerance.

mod profile;
pub(crate) mod search;

use search::{StepSearch, Verdict};
use wp_time::{Grid, System};

use crate::{Certified, Error, Result};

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
    value: f64,
    relative: bool,
    max_steps: usize,
    changing_steps: bool,
}

/// A finished run that meets its [`Tolerance`].
#[derive(Debug)]
pub struct Accepted<S> {
    run: Certified<S>,
    steps_in_all: usize,
}

impl<S> Accepted<S> {
    /// The steps of the run and of all pilot runs before it.
    pub fn steps_in_all(&self) -> usize {
        self.steps_in_all
    }

    /// The run, standing at its end.
    pub fn into_run(self) -> Certified<S> {
        self.run
    }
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

    /// Runs pilots until a run from 0 to `end` meets the tolerance. `start` makes a new run, with
    /// the sharp bound, on each grid that is tried. `stable_step` is the scheme's stability limit.
    pub fn meet<S: System>(
        self,
        end: f64,
        stable_step: Option<f64>,
        mut start: impl FnMut(Grid) -> Result<Certified<S>>,
    ) -> Result<Accepted<S>> {
        let mut search = StepSearch::new(self, end, stable_step)?;
        loop {
            let mut run = start(search.grid().clone())?;
            while search.watch(&run) {
                run.advance_to(search.next_look())?;
            }
            match search.conclude(&run)? {
                Verdict::Met => return Ok(Accepted { run, steps_in_all: search.steps_spent() }),
                Verdict::TryAgain => {}
            }
        }
    }
}
