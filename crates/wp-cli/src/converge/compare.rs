//! Drives all runs side by side, so that none has to store its past, and measures their distances.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use wp_apost::exact::energy_norm;

use super::plan::{Case, Plan};
use crate::problem::expression::{Expression, Variable};
use crate::problem::{Exact, Part, Problem};
use crate::run::Run;
use crate::{Error, Result};

/// The parts of the run at whose ends distances are taken. An integral over a mesh costs hundreds
/// of steps. Primes keep the times from all falling on steps, or on one phase of a wave.
const PARTS_WITH_INTEGRALS: usize = 13;
const PARTS: usize = 101;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Other {
    Exact,
    /// On the same mesh, or a finer one.
    Run(Case),
}

type Pair = (Case, Other);
/// A displacement and a velocity.
type State = [Vec<f64>; 2];

pub(super) struct Comparison<'a> {
    plan: &'a Plan,
    runs: BTreeMap<Case, Run>,
    /// The largest so far.
    distances: BTreeMap<Pair, f64>,
}

impl<'a> Comparison<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, runs: BTreeMap::new(), distances: BTreeMap::new() }
    }

    pub fn add(&mut self, (case, other): Pair) -> Result<()> {
        self.distances.insert((case, other), 0.0);
        let other = if let Other::Run(other) = other { other } else { case };
        for case in [case, other] {
            if let Entry::Vacant(place) = self.runs.entry(case) {
                place.insert(self.plan.start(case)?);
            }
        }
        Ok(())
    }

    /// Runs to the end, and returns at how many times it compared.
    pub fn run(&mut self) -> Result<usize> {
        let problems = &self.plan.problems;
        let first = &problems[0];
        let integrates = problems.len() > 1 || (first.model.is_some() && first.exact.is_some());
        let parts = if integrates { PARTS_WITH_INTEGRALS } else { PARTS };
        for time in (0..=parts).map(|part| first.end * (part as f64 / parts as f64)) {
            let mut states = BTreeMap::new();
            for (case, run) in &mut self.runs {
                let advanced = run.advance_to(time);
                problems[case.mesh].check_samples()?;
                advanced?;
                states.insert(*case, [run.displacement(), run.velocity()?]);
            }
            let side = |case: &Case| (&problems[case.mesh], &states[case]);
            for ((case, other), largest) in &mut self.distances {
                let (problem, state) = side(case);
                let distance = match (other, &problem.exact) {
                    (Other::Run(other), _) if other.mesh == case.mesh => {
                        between(problem, state, side(other).1)?
                    }
                    (Other::Run(other), _) => across_meshes(side(case), side(other), time)?,
                    (Other::Exact, Some(exact)) => to_exact(problem, state, exact, time)?,
                    (Other::Exact, None) => unreachable!("all levels come from one file"),
                };
                if !distance.is_finite() {
                    return Err(Error::unmet(format!("an error overflows at t = {time}")));
                }
                *largest = largest.max(distance);
            }
        }
        Ok(parts + 1)
    }

    pub fn distance(&self, pair: &Pair) -> f64 {
        self.distances[pair]
    }

    pub fn finished(&self, case: &Case) -> &Run {
        &self.runs[case]
    }
}

fn between(problem: &Problem, one: &State, other: &State) -> Result<f64> {
    let [u, v] = [0, 1]
        .map(|part| one[part].iter().zip(&other[part]).map(|(x, y)| x - y).collect::<Vec<_>>());
    Ok(energy_norm(&mut problem.operator.clone(), &u, &v)?)
}

fn on_nodes(problem: &Problem, [u, v]: &State, time: f64) -> State {
    [(u, Part::Displacement), (v, Part::Velocity)]
        .map(|(x, part)| problem.nodal_values(x, time, part))
}

fn across_meshes(coarse: (&Problem, &State), fine: (&Problem, &State), time: f64) -> Result<f64> {
    let (Some(coarse_model), Some(fine_model)) = (&coarse.0.model, &fine.0.model) else {
        unreachable!("only meshes are refined");
    };
    let [[coarse_u, coarse_v], [u, v]] =
        [coarse, fine].map(|(it, state)| on_nodes(it, state, time));
    let [x, y, z] = coarse_model.function(&coarse_u).gradient();
    Ok(fine_model.energy_distance([&u, &v], [&x, &y, &z], &coarse_model.function(&coarse_v))?)
}

fn to_exact(problem: &Problem, state: &State, exact: &Exact, time: f64) -> Result<f64> {
    let bad = |cause: &dyn std::fmt::Display| {
        Error::input(problem.path(), None, format!("[exact] at t = {time}: {cause}"))
    };
    if let Some(model) = &problem.model {
        let ([u, v], shape) = (on_nodes(problem, state, time), exact.displacement[0].at_time(time));
        let [x, y, z] = [Variable::X, Variable::Y, Variable::Z].map(|axis| shape.derivative(axis));
        let distance =
            model.energy_distance([&u, &v], [&x, &y, &z], &exact.velocity[0].at_time(time));
        return distance.map_err(|cause| bad(&cause));
    }
    let values = |formulas: &Vec<Expression>| {
        let rows: Vec<f64> = formulas.iter().map(|formula| formula.value_at_time(time)).collect();
        problem.from_documented_order(&rows)
    };
    let exact = [&exact.displacement, &exact.velocity].map(values);
    if !exact.iter().flatten().all(|value| value.is_finite()) {
        return Err(bad(&"the solution or its rate is not finite"));
    }
    between(problem, state, &exact)
}
