//! `wp run`: steps a problem, and leaves its results in a folder.

mod checkpoint;
mod earlier;
mod instruments;
pub(crate) mod publish;
mod recorder;
mod report;
pub(crate) mod results;
mod session;

use std::path::Path;
use std::time::Instant;

use wp_apost::{Certified, Options, Tolerance};
use wp_fem::Operator;
use wp_time::{Damped, Grid, Stepper};

use crate::Result;
use crate::observer::{Observer, Progress};
use crate::output::summary::Summary;
use crate::problem::{Problem, Revision, Stepping};

pub type Run = Certified<Damped<Operator>>;

/// How the caller watches and stops a run.
pub struct Controls<'a> {
    /// When set-up began.
    pub started: Instant,
    pub resume: bool,
    /// Once it interrupts, the run writes its outputs and a checkpoint, and stops.
    pub observer: &'a mut dyn Observer,
}

/// Runs `problem` and writes its outputs to `folder`. A run that stops short, or misses its
/// tolerance, is no error: its summary says so.
pub fn run(problem: Problem, folder: &Path, controls: Controls<'_>) -> Result<Summary> {
    session::Session::new(problem, folder, controls)?.run()
}

/// The rules under which to build the problem that resumes the checkpoint in `folder`.
pub fn saved_revision(folder: &Path) -> Result<Revision> {
    Ok(checkpoint::Checkpoint::open(&folder.join(checkpoint::FILE))?.revision)
}

pub(crate) fn progress(run: &Run) -> Progress {
    let (record, steps) = (run.record(), Some(run.grid().steps()));
    Progress {
        time: run.time(),
        taken: run.steps_taken(),
        steps,
        bound: record.bound().or(record.eta1()),
    }
}

pub fn system(problem: &Problem) -> Damped<Operator> {
    problem.rayleigh.unwrap_or_default().damp(problem.operator.clone())
}

/// A run of `problem` on `grid`, standing at t = 0, with the bounds that the problem asks for.
pub fn start(problem: &Problem, grid: Grid) -> wp_apost::Result<Run> {
    start_from(problem, grid, problem.displacement.clone(), problem.velocity.clone())
}

fn start_from(
    problem: &Problem,
    grid: Grid,
    displacement: Vec<f64>,
    velocity: Vec<f64>,
) -> wp_apost::Result<Run> {
    let builder =
        Stepper::builder(system(problem), problem.scheme, grid).load(problem.load.clone());
    let options = Options::default().sharp(problem.bounds.sharp).paper(problem.bounds.paper);
    Certified::with_options(
        builder.displacement(displacement).velocity(velocity).build()?,
        options.formulation(problem.formulation),
    )
}

/// The problem's tolerance, unless it gives its steps.
pub fn tolerance(problem: &Problem) -> Result<Option<Tolerance>> {
    let Stepping::Tolerance { value, relative, max_steps, adapt } = problem.stepping else {
        return Ok(None);
    };
    let tolerance = if relative { Tolerance::relative(value) } else { Tolerance::absolute(value) }?;
    Ok(Some(tolerance.max_steps(max_steps).changing_steps(adapt)))
}
