//! Choosing the steps for a tolerance.

mod goal;
mod lattice;
mod profile;
mod search;

pub use goal::Tolerance;
pub use search::{StepSearch, Verdict};
use wp_time::{Grid, System};

use crate::{Certified, Result};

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
    /// Runs pilots until a run from 0 to `end` meets the tolerance. `start` makes a new run, with
    /// the sharp bound, on each grid that is tried. `stable_step` is the scheme's stability limit.
    ///
    /// To read the runs on their way, drive a [`StepSearch`] instead.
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
