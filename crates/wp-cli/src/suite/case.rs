//! One case in its folder: kept, resumed or run afresh.

use std::io::Write;
use std::path::Path;
use std::time::Instant;

use wp_problem::Simulation;
use wp_problem::observer::Observer;
use wp_problem::suite::CaseSummary;

use super::Keep;
use crate::Result;
use crate::folder::{Command, Folder, names};
use crate::output::atomic::Batch;
use crate::run::{self, Controls};

/// Says of which problem the folder's results are. It comes after them, and as a result of
/// `wp run` it goes with them.
const SEAL: &str = ".wp-case.json";

pub(super) fn run(
    name: &str,
    simulation: Simulation,
    folder: &Path,
    (started, resume): (Instant, bool),
    observer: &mut dyn Observer,
    keep: Option<&Keep<'_>>,
) -> Result<CaseSummary> {
    simulation.warnings().iter().for_each(|warning| observer.warn(warning));
    let team = simulation.team().clone();
    let fingerprint = team.is_first().then(|| simulation.fingerprint()).flatten();
    let seal = serde_json::json!({ "format": 1, "fingerprint": fingerprint });
    let seal = format!("{seal}\n");
    let mut done = None;
    if resume && team.is_first() && folder.is_dir() {
        let folder = Folder::open(folder, Command::Run, &simulation)?;
        let is_sealed = folder.read_if_intact(SEAL).is_some_and(|text| text == seal);
        let text = std::fs::read_to_string(folder.join(names::SUMMARY)).ok().filter(|_| is_sealed);
        done = text.and_then(|text| CaseSummary::from_json(name, &text));
    }
    if team.any(done.is_some()) {
        return Ok(done.unwrap_or_else(|| CaseSummary::pending(name)));
    }
    let resume = resume && run::has_checkpoint(&simulation, folder);
    let controls = Controls { started, resume, observer };
    let summary = match keep {
        Some(keep) => {
            let kept = run::run_keeping(simulation, folder, controls)?;
            let summary = kept.summary.clone();
            keep(name, kept);
            summary
        }
        None => run::run(simulation, folder, controls)?,
    };
    summary.warnings.iter().for_each(|warning| observer.warn(warning));
    if summary.reason.is_none() && team.is_first() {
        let mut folder = Folder::with_inputs(folder, Command::Run, &mut std::iter::empty())?;
        let mut batch = Batch::new();
        batch.write(&folder.join(SEAL), |file| file.write_all(seal.as_bytes()))?;
        folder.supplement(batch)?;
    }
    Ok(CaseSummary::new(name, Ok(&summary)))
}
