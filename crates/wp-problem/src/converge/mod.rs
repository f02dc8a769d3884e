//! The same problem on ever shorter steps, finer meshes, or both.
#![allow(missing_docs, reason = "the fields are the keys of converge.json, which the manual lists")]

mod compare;
mod plan;
mod spool;
mod text;

use std::path::Path;

use serde::Serialize;
use wp_apost::exact::order_of_convergence;

use crate::observer::Observer;
use crate::simulation::Simulation;
use crate::summary::Status;
use crate::{Error, Result};
use compare::{Comparison, Other, Pair};
use plan::{Case, Plan};

/// The slowest convergence that an estimate of the space error reckons with.
const SLOWEST_ORDER: f64 = 0.5;

/// What each level halves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Direction {
    /// The step
    Time,
    /// The mesh size, with one short step on all meshes
    Space,
    /// The step and the mesh size
    Both,
}

/// What errors are measured against.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reference {
    Exact,
    Finest,
}

/// Which error is the larger one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dominant {
    Space,
    /// The bound on it is, at least.
    Time,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Study {
    pub format: u32,
    /// Done or interrupted.
    pub status: Status,
    /// Why the status is not `Done`.
    pub reason: Option<String>,
    pub direction: Direction,
    pub reference: Reference,
    /// Whether the problem has a mesh, and so a space error.
    pub on_mesh: bool,
    /// At how many times the errors are taken.
    pub sample_times: usize,
    /// From the coarsest to the finest.
    pub levels: Vec<Level>,
    /// What limits the bounds' guarantee.
    pub caveats: Vec<String>,
    /// Where the study departs from the problem file, or doubts it.
    pub notes: Vec<String>,
}

/// Errors and bounds are in the energy norm. An order is from the level before.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Level {
    pub dofs: usize,
    pub steps: usize,
    pub step: f64,
    /// The sharp bound on the time error.
    pub bound: f64,
    pub bound_eoc: Option<f64>,
    pub eta1: Option<f64>,
    /// Against the reference; none for the reference itself.
    pub error: Option<f64>,
    pub error_eoc: Option<f64>,
    /// An estimate, not a bound.
    pub space_error_estimate: Option<f64>,
    pub dominant: Option<Dominant>,
    pub largest_energy_norm: f64,
}

/// Refuses what is quick to refuse of a [`study`].
pub fn check(simulation: &Simulation, direction: Direction, levels: usize) -> Result<()> {
    Plan::check(simulation, direction, levels)
}

/// Runs `levels` levels, of which the first is the problem as it is given. States that wait to be
/// compared are kept in nameless files in `scratch`. An interrupted study has the finished levels.
pub fn study(
    simulation: &Simulation,
    direction: Direction,
    levels: usize,
    scratch: &Path,
    observer: &mut dyn Observer,
) -> Result<Study> {
    Plan::check(simulation, direction, levels)?;
    observer.preparing("setting up the levels");
    let plan = Plan::new(simulation, direction, levels)?;
    let reference = if simulation.exact.is_some() { Reference::Exact } else { Reference::Finest };

    let mut comparison = Comparison::new(&plan, scratch);
    let cases = &plan.cases[..run_levels(&mut comparison, &plan.cases, reference, observer)?];
    let &finest = cases.last().ok_or_else(Error::interrupted)?;
    if cases.len() < levels && cases.len() > 1 && reference == Reference::Finest {
        observer.working("comparing the finished levels");
        comparison.replay(finest, &errors(cases, reference).flatten().collect::<Vec<_>>())?;
    }
    let mut study = tabulate(&plan, &comparison, cases, direction, reference);
    if cases.len() < levels {
        study.status = Status::Interrupted;
        study.reason =
            Some(format!("the study was interrupted after {} of {levels} levels", cases.len()));
    }
    Ok(study)
}

/// What gives the error of each level.
fn errors(cases: &[Case], reference: Reference) -> impl Iterator<Item = Option<Pair>> {
    cases.iter().map(move |&case| match reference {
        Reference::Exact => Some((case, Other::Exact)),
        Reference::Finest => {
            cases.last().filter(|&&it| it != case).map(|&it| (case, Other::Run(it)))
        }
    })
}

/// Each mesh against the next with the same step, so that the time errors cancel.
fn changes(cases: &[Case]) -> impl Iterator<Item = Pair> {
    (cases.windows(2).filter(|pair| pair[0].mesh != pair[1].mesh))
        .map(|pair| (Case { mesh: pair[0].mesh, ..pair[1] }, Other::Run(pair[1])))
}

/// Returns how many levels were finished.
fn run_levels(
    comparison: &mut Comparison<'_>,
    cases: &[Case],
    reference: Reference,
    observer: &mut dyn Observer,
) -> Result<usize> {
    let mut pairs: Vec<_> = errors(cases, reference).flatten().chain(changes(cases)).collect();
    pairs.sort();
    pairs.dedup();
    for (level, &case) in cases.iter().enumerate() {
        observer.working(&format!("level {level} of 0 to {}", cases.len() - 1));
        let partners = pairs.iter().filter(|pair| pair.1 == Other::Run(case)).map(|pair| pair.0);
        for case in partners.chain([case]) {
            if !comparison.finished.contains_key(&case)
                && (observer.is_interrupted() || !comparison.run(case, &pairs, observer)?)
            {
                return Ok(level);
            }
        }
    }
    Ok(cases.len())
}

fn tabulate(
    plan: &Plan,
    comparison: &Comparison<'_>,
    cases: &[Case],
    direction: Direction,
    reference: Reference,
) -> Study {
    let simulation = &plan.simulations[0];
    let changes: Vec<f64> = changes(cases).map(|pair| comparison.distances[&pair]).collect();
    let degree = simulation.model.as_ref().map_or(1, |model| model.space().element().degree());
    let estimates = space_errors(&changes, degree as f64);
    let mut study = Study {
        format: 1,
        status: Status::Done,
        reason: None,
        direction,
        reference,
        on_mesh: simulation.model.is_some(),
        sample_times: comparison.times.len(),
        levels: Vec::new(),
        caveats: Vec::new(),
        notes: plan.notes.clone(),
    };
    for (index, (case, error)) in cases.iter().zip(errors(cases, reference)).enumerate() {
        let run = &comparison.finished[case];
        let (bound, error) = (&run.bound, error.map(|pair| comparison.distances[&pair]));
        let (before, estimate) = (study.levels.last(), estimates.get(index).copied());
        let mut level = Level {
            dofs: plan.simulations[case.mesh].operator.unknowns(),
            steps: case.steps,
            step: simulation.end / case.steps as f64,
            bound: bound.value(),
            // With one step on all meshes the bound has no order.
            bound_eoc: (before.filter(|_| direction != Direction::Space))
                .and_then(|before| order(before.bound, bound.value())),
            eta1: run.eta1,
            error,
            error_eoc: before.and_then(|before| order(before.error?, error?)),
            space_error_estimate: estimate,
            dominant: None,
            largest_energy_norm: bound.largest_energy_norm(),
        };
        level.dominant = study.dominant(&level);
        study.levels.push(level);
        for caveat in bound.caveats().iter().map(ToString::to_string) {
            if !study.caveats.contains(&caveat) {
                study.caveats.push(caveat);
            }
        }
    }
    study.note_doubts(&changes);
    study
}

/// The order of convergence over one halving, unless an error is zero.
fn order(coarse: f64, fine: f64) -> Option<f64> {
    Some(order_of_convergence((2.0, coarse), (1.0, fine))).filter(|order| order.is_finite())
}

/// Richardson's estimate on each mesh, from the `changes` between neighbouring ones. The order is
/// the last that they show, but at most the element's `degree`.
fn space_errors(changes: &[f64], degree: f64) -> Vec<f64> {
    let Some(&last) = changes.last() else { return Vec::new() };
    let seen = changes.iter().nth_back(1).and_then(|&before| order(before, last));
    let gain = seen.unwrap_or(degree).clamp(SLOWEST_ORDER, degree).exp2();
    // An error in the energy norm is nearly orthogonal to the finer space, so the squares add up.
    let mut errors = vec![last / (gain * gain - 1.0).sqrt()];
    for change in changes.iter().rev() {
        errors.insert(0, change.hypot(errors[0]));
    }
    errors
}

impl Study {
    fn dominant(&self, level: &Level) -> Option<Dominant> {
        let is_space = match (self.reference, level.space_error_estimate) {
            // The space error is at least the whole error less the bound.
            (Reference::Exact, None) if self.on_mesh => level.error? > 2.0 * level.bound,
            (_, estimate) => estimate? > level.bound,
        };
        if is_space { Some(Dominant::Space) } else { (level.bound > 0.0).then_some(Dominant::Time) }
    }

    fn note_doubts(&mut self, changes: &[f64]) {
        let exceeds = |level: &Level| level.error > Some(level.bound);
        if !self.on_mesh && self.reference == Reference::Exact && self.levels.iter().any(exceeds) {
            self.notes.push(
                "the error is above the bound: unless a caveat explains that, [exact] does not \
                 solve this problem"
                    .into(),
            );
        }
        if let [.., before, last] = *changes
            && order(before, last).is_some_and(|order| order < SLOWEST_ORDER)
        {
            self.notes.push(
                "the meshes hardly converge, so the space error may be far above its estimate; \
                 they are too coarse, or the solution is not smooth, as at a point source"
                    .into(),
            );
        }
    }
}
