//! The checkpoint that a run without `--resume` finds in its folder.

use wp_apost::StepSearch;

use super::checkpoint::{self, Checkpoint};
use super::recorder::Work;
use crate::Result;
use crate::folder::Folder;
use wp_problem::Simulation;
use wp_problem::run::Session;

/// It is kept until the new run has something better.
pub(super) struct Earlier {
    pub work_folder: u32,
    /// Their names in that folder.
    pub snapshots: Vec<String>,
    pub time: f64,
    /// The steps that it saves, pilots included: none unless it can resume this problem.
    pub steps_saved: usize,
}

impl Earlier {
    /// `search` is the new run's, which has not begun.
    pub fn read(
        simulation: &Simulation,
        folder: &Folder,
        search: Option<&StepSearch>,
    ) -> Result<Self> {
        let saved = Checkpoint::open(&folder.join(checkpoint::FILE), simulation.team())?;
        let ((taken, time), outputs) = (saved.place()?, saved.header.outputs.clone());
        // It may be of a problem of the other kind.
        let files = [true, false].map(|on_mesh| outputs.snapshot_files(on_mesh).flatten());
        let (work_folder, snapshots) = (outputs.work_folder, files.into_iter().flatten().collect());
        let can_resume = saved
            .check(simulation)
            .and_then(|()| Work::resume(simulation, folder, outputs))
            .is_ok();
        let beside = Session::steps_beside_search(saved.scalars());
        let in_pilots =
            search.cloned().zip(saved.header.search).map_or(0, |(mut search, state)| {
                search.restore(&state).map_or(0, |()| search.steps_spent())
            });
        let steps_saved = if can_resume { beside + in_pilots + taken } else { 0 };
        Ok(Self { work_folder, snapshots, time, steps_saved })
    }
}
