//! `wp run`: steps a problem, and leaves its results in a folder.

mod checkpoint;
mod earlier;
mod gathers;
mod job;
mod kept;
mod live;
mod pictures;
mod pieces;
pub(crate) mod publish;
mod recorder;
mod report;
pub(crate) mod results;
mod shot;

use std::path::Path;
use std::time::Instant;

use wp_problem::observer::Observer;
use wp_problem::ranks::Team;
use wp_problem::run::Run;
use wp_problem::summary::Summary;
use wp_problem::{Revision, Simulation};

use crate::Result;
pub use kept::{Kept, Page, Snapshots};
pub use live::{Live, in_memory};

/// How the caller watches and stops a run.
pub struct Controls<'a> {
    /// When set-up began.
    pub started: Instant,
    pub resume: bool,
    /// Once it interrupts, the run writes its outputs and a checkpoint, and stops.
    pub observer: &'a mut dyn Observer,
}

/// Runs `simulation` and writes its outputs to `folder`. A run that stops short, or misses its
/// tolerance, is no error: its summary says so.
pub fn run(simulation: Simulation, folder: &Path, controls: Controls<'_>) -> Result<Summary> {
    job::Job::new(simulation, folder, controls)?.run()
}

/// As [`run`], and keeps the results in memory too. A resumed run has only the snapshots that it
/// has taken itself.
pub fn run_keeping(simulation: Simulation, folder: &Path, controls: Controls<'_>) -> Result<Kept> {
    job::Job::new(simulation, folder, controls)?.run_keeping()
}

/// Whether `folder` holds a checkpoint of this very simulation.
pub(crate) fn has_checkpoint(simulation: &Simulation, folder: &Path) -> bool {
    let (team, path) = (simulation.team(), folder.join(checkpoint::FILE));
    team.any(
        team.is_first()
            && checkpoint::Checkpoint::open(&path, team)
                .is_ok_and(|saved| saved.check(simulation).is_ok()),
    )
}

/// The rules under which to build the problem that resumes the checkpoint in `folder`.
pub fn saved_revision(folder: &Path) -> Result<Revision> {
    revision_on(Team::alone(), folder)
}

/// The same for each of a `team`.
pub(crate) fn revision_on(team: &Team, folder: &Path) -> Result<Revision> {
    let revision = checkpoint::Checkpoint::open(&folder.join(checkpoint::FILE), team)?.revision;
    // Only the first has seen that it is whole.
    team.agree();
    Ok(revision)
}
