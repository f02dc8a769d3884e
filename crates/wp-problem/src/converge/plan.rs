//! The mesh and the steps of each level.

use wp_time::Grid;

use super::Direction;
use crate::run::Run;
use crate::simulation::{Simulation, Stepping};
use crate::{Error, Result, check, limits};

const FEWEST_LEVELS: usize = 2;
const MOST_LEVELS: usize = 16;
/// The share of the stability limit to which an unstable step is cut.
const STABLE_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Case {
    /// How often the problem's mesh is refined.
    pub mesh: usize,
    pub steps: usize,
}

pub(super) struct Plan {
    /// One for each mesh.
    pub simulations: Vec<Simulation>,
    /// One for each level.
    pub cases: Vec<Case>,
    pub notes: Vec<String>,
}

impl Plan {
    /// What is quick to check.
    pub fn check(simulation: &Simulation, direction: Direction, levels: usize) -> Result<()> {
        if !(FEWEST_LEVELS..=MOST_LEVELS).contains(&levels) {
            return Err(Error::Usage(format!(
                "--levels must be from {FEWEST_LEVELS} to {MOST_LEVELS}, but is {levels}"
            )));
        }
        if direction != Direction::Time && simulation.model.is_none() {
            let cause = "a problem given by matrices has no mesh to refine; use --in time";
            return Err(simulation.error(cause));
        }
        Ok(())
    }

    /// The arguments have passed [`check`](Self::check).
    pub fn new(simulation: &Simulation, direction: Direction, levels: usize) -> Result<Self> {
        let mesh = |level: usize| if direction == Direction::Time { 0 } else { level };
        let splits = |level| 1 << if direction == Direction::Space { levels - 1 } else { level };
        let within_limit = |steps: f64| match steps * splits(levels - 1) as f64 {
            most if most <= limits::STEPS as f64 => Ok(steps as usize),
            most => Err(Error::Usage(format!(
                "{levels} levels would take {most} steps on the finest, and the limit is {}",
                limits::STEPS
            ))),
        };

        let mut notes = Vec::new();
        check::admit_together(&[simulation])?;
        let given = within_limit(own_steps(simulation, &mut notes)? as f64)?;
        // The finest comes first, so that a mesh too large is refused before any work is done.
        let refined = (1..=mesh(levels - 1)).rev().map(|times| simulation.refined(times));
        let mut simulations =
            refined.chain([Ok(simulation.clone())]).collect::<Result<Vec<_>>>()?;
        simulations.reverse();
        simulations.iter_mut().for_each(|simulation| simulation.bounds.sharp = true);
        // Runs come one at a time.
        check::admit_together(&[&simulations[mesh(levels - 1)]])?;

        let stable_steps = |level| {
            Some(simulation.end / simulations[mesh(level)].stable_step? / splits(level) as f64)
        };
        let fewest = (0..levels).filter_map(stable_steps).fold(0.0, f64::max);
        let mut steps = given;
        if fewest > given as f64 {
            steps = within_limit((fewest / STABLE_SHARE).ceil())?;
            notes.push(format!(
                "the study starts from {steps} steps instead of {given}, to be stable on every level"
            ));
        }
        let cases =
            (0..levels).map(|level| Case { mesh: mesh(level), steps: steps * splits(level) });
        Ok(Self { cases: cases.collect(), simulations, notes })
    }

    pub fn start(&self, case: Case) -> Result<Run> {
        let simulation = &self.simulations[case.mesh];
        simulation.start(Grid::uniform(simulation.end, case.steps)?)
    }
}

/// The equal steps that the file gives, or that meet its tolerance.
fn own_steps(simulation: &Simulation, notes: &mut Vec<String>) -> Result<usize> {
    if let Some(steps) = simulation.steps() {
        return Ok(steps);
    }
    let steps = if simulation.has_receiver_tolerances() {
        steps_for_receivers(simulation.clone())?
    } else {
        let tolerance = simulation.tolerance()?.expect("a problem without steps has a tolerance");
        let start = |grid| simulation.try_start(grid);
        let accepted =
            tolerance.changing_steps(false).meet(simulation.end, simulation.stable_step, start)?;
        accepted.into_run().grid().steps()
    };
    notes.push(format!("the study starts from the {steps} equal steps that meet the tolerance"));
    Ok(steps)
}

fn steps_for_receivers(mut simulation: Simulation) -> Result<usize> {
    if let Stepping::Tolerance { adapt, .. } = &mut simulation.stepping {
        *adapt = false;
    }
    (simulation.output.interval, simulation.output.snapshots) = (Some(simulation.end), None);
    (simulation.accuracy, simulation.bounds.total) = (None, false);
    let results = simulation.run_with(&mut ())?;
    match &results.summary().reason {
        Some(reason) => Err(Error::unmet(reason)),
        None => Ok(results.summary().steps),
    }
}
