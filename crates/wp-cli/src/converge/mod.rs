//! `wp converge`: the same problem on ever shorter steps, finer meshes, or both.

mod compare;
mod files;
mod plan;
mod text;

use serde::Serialize;
use wp_apost::exact::order_of_convergence;

use crate::Result;
use crate::problem::Problem;
use compare::{Comparison, Other};
use plan::Plan;

/// The slowest convergence that an estimate of the space error reckons with.
const SLOWEST_ORDER: f64 = 0.5;

/// What each level halves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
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
pub enum Reference {
    Exact,
    Finest,
}

/// Which error is the larger one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Dominant {
    Space,
    /// The bound on it is, at least.
    Time,
}

#[derive(Clone, Debug, Serialize)]
pub struct Study {
    pub format: u32,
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

/// Runs `levels` levels, of which the first is the problem as it is given.
pub fn study(problem: &Problem, direction: Direction, levels: usize) -> Result<Study> {
    let plan = Plan::new(problem, direction, levels)?;
    let reference = if problem.exact.is_some() { Reference::Exact } else { Reference::Finest };
    let finest = plan.cases[levels - 1];

    let mut comparison = Comparison::new(&plan);
    let errors: Vec<_> = (plan.cases.iter())
        .map(|&case| match reference {
            Reference::Exact => Some((case, Other::Exact)),
            Reference::Finest => (case != finest).then_some((case, Other::Run(finest))),
        })
        .collect();
    // Each mesh against the next with the same step, so that the time errors cancel.
    let changes: Vec<_> = (plan.cases.windows(2).filter(|pair| pair[0].mesh != pair[1].mesh))
        .map(|pair| (plan::Case { mesh: pair[0].mesh, ..pair[1] }, Other::Run(pair[1])))
        .collect();
    errors.iter().flatten().chain(&changes).try_for_each(|&pair| comparison.add(pair))?;
    let sample_times = comparison.run()?;

    let changes: Vec<f64> = changes.iter().map(|pair| comparison.distance(pair)).collect();
    let degree = problem.model.as_ref().map_or(1, |model| model.space().element().degree());
    let estimates = space_errors(&changes, degree as f64);
    let mut study = Study {
        format: 1,
        direction,
        reference,
        on_mesh: problem.model.is_some(),
        sample_times,
        levels: Vec::new(),
        caveats: Vec::new(),
        notes: plan.notes.clone(),
    };
    for (index, (case, error)) in plan.cases.iter().zip(errors).enumerate() {
        let run = comparison.finished(case);
        let (bound, error) = (run.bound(), error.map(|pair| comparison.distance(&pair)));
        let (before, estimate) = (study.levels.last(), estimates.get(index).copied());
        let mut level = Level {
            dofs: plan.problems[case.mesh].operator.unknowns(),
            steps: case.steps,
            step: problem.end / case.steps as f64,
            bound: bound.value(),
            // With one step on all meshes the bound has no order.
            bound_eoc: (before.filter(|_| direction != Direction::Space))
                .and_then(|before| order(before.bound, bound.value())),
            eta1: run.paper_bound().map(|paper| paper.eta1()),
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
    Ok(study)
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
