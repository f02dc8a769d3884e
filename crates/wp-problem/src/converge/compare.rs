//! Makes the runs one after another, the coarsest first, and measures their distances.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use wp_apost::Bound;
use wp_apost::exact::energy_norm;
use wp_fem::{Field, Model};

use super::plan::{Case, Plan};
use super::spool::Spool;
use crate::expression::{Expression, Variable};
use crate::observer::{Observer, Progress, Stride};
use crate::run::Run;
use crate::simulation::components::AXES;
use crate::simulation::{Exact, Part, Simulation};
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

pub(super) type Pair = (Case, Other);
/// A displacement and a velocity.
type State = [Vec<f64>; 2];

/// What is left of a finished run.
pub(super) struct Outcome {
    pub bound: Bound,
    pub eta1: Option<f64>,
    /// Its state at each sample time, on the disk, if a later run is to be compared with it.
    states: Option<Spool>,
}

pub(super) struct Comparison<'a> {
    plan: &'a Plan,
    /// Where states are kept.
    scratch: &'a Path,
    pub times: Vec<f64>,
    pub finished: BTreeMap<Case, Outcome>,
    /// The largest so far.
    pub distances: BTreeMap<Pair, f64>,
}

impl<'a> Comparison<'a> {
    pub fn new(plan: &'a Plan, scratch: &'a Path) -> Self {
        let first = &plan.simulations[0];
        let integrates =
            plan.simulations.len() > 1 || (first.model.is_some() && first.exact.is_some());
        let parts = if integrates { PARTS_WITH_INTEGRALS } else { PARTS };
        let times = (0..=parts).map(|part| first.end * (part as f64 / parts as f64)).collect();
        Self { plan, scratch, times, finished: BTreeMap::new(), distances: BTreeMap::new() }
    }

    /// Runs `case`, and measures those of `pairs` that wait for it. Returns false if interrupted.
    pub fn run(&mut self, case: Case, pairs: &[Pair], observer: &mut dyn Observer) -> Result<bool> {
        let (simulation, mut run) = (&self.plan.simulations[case.mesh], self.plan.start(case)?);
        let is_needed_later = pairs.iter().any(|pair| pair.0 == case && pair.1 != Other::Exact);
        let spool = || Spool::new(self.scratch, simulation.operator.unknowns());
        let mut states = is_needed_later.then(spool).transpose()?;
        let mut stride = Stride::new();
        for sample in 0..self.times.len() {
            if !advance(&mut run, self.times[sample], &mut stride, observer)? {
                return Ok(false);
            }
            let state = [run.displacement(), run.velocity()?];
            states.iter_mut().try_for_each(|states| states.push(&state))?;
            self.measure(case, &state, sample, pairs)?;
        }
        let (bound, eta1) = (run.bound(), run.paper_bound().map(|paper| paper.eta1()));
        self.finished.insert(case, Outcome { bound, eta1, states });
        Ok(true)
    }

    /// Measures `pairs` against a run that is finished, and whose states were kept.
    pub fn replay(&mut self, case: Case, pairs: &[Pair]) -> Result<()> {
        (0..self.times.len())
            .try_for_each(|sample| self.measure(case, &self.state(case, sample)?, sample, pairs))
    }

    fn state(&self, case: Case, sample: usize) -> Result<State> {
        let states = self.finished[&case].states.as_ref().expect("a compared run keeps its states");
        states.state(sample)
    }

    fn measure(&mut self, case: Case, state: &State, sample: usize, pairs: &[Pair]) -> Result<()> {
        let (simulations, time) = (&self.plan.simulations, self.times[sample]);
        let simulation = &simulations[case.mesh];
        for &pair in pairs {
            let distance = match (pair, &simulation.exact) {
                ((own, Other::Exact), Some(exact)) if own == case => {
                    to_exact(simulation, state, exact, time)?
                }
                ((coarse, Other::Run(own)), _) if own == case => {
                    let earlier = self.state(coarse, sample)?;
                    if coarse.mesh == case.mesh {
                        between(simulation, &earlier, state)?
                    } else {
                        across_meshes(
                            (&simulations[coarse.mesh], &earlier),
                            (simulation, state),
                            time,
                        )?
                    }
                }
                _ => continue,
            };
            if !distance.is_finite() {
                return Err(Error::unmet(format!("an error overflows at t = {time}")));
            }
            let largest = self.distances.entry(pair).or_default();
            *largest = largest.max(distance);
        }
        Ok(())
    }
}

/// Returns false if interrupted.
fn advance(
    run: &mut Run,
    time: f64,
    stride: &mut Stride,
    observer: &mut dyn Observer,
) -> Result<bool> {
    while !observer.is_interrupted() {
        let (clock, level) = (Instant::now(), run.steps_taken() + stride.steps());
        let limit = run.grid().time(level.min(run.grid().steps())).min(time);
        run.advance_to(limit)?;
        stride.adapt(clock, run.steps_taken() == level);
        observer.advanced(Progress::of(run));
        if limit == time {
            return Ok(true);
        }
    }
    Ok(false)
}

fn between(simulation: &Simulation, one: &State, other: &State) -> Result<f64> {
    let [u, v] = [0, 1]
        .map(|part| one[part].iter().zip(&other[part]).map(|(x, y)| x - y).collect::<Vec<_>>());
    Ok(energy_norm(&mut simulation.operator.clone(), &u, &v)?)
}

fn on_nodes(simulation: &Simulation, [u, v]: &State, time: f64) -> State {
    [(u, Part::Displacement), (v, Part::Velocity)]
        .map(|(x, part)| simulation.nodal_values(x, time, part))
}

fn across_meshes(
    coarse: (&Simulation, &State),
    fine: (&Simulation, &State),
    time: f64,
) -> Result<f64> {
    let (Some(coarse_model), Some(fine_model)) = (&coarse.0.model, &fine.0.model) else {
        unreachable!("only meshes are refined");
    };
    let [[coarse_u, coarse_v], [u, v]] =
        [coarse, fine].map(|(it, state)| on_nodes(it, state, time));
    let models = AXES.map(|axis| coarse_model.along(axis));
    let fields: Vec<_> = (models[..coarse_model.components()].iter())
        .map(|along| (along.function(&coarse_u).gradient(), along.function(&coarse_v)))
        .collect();
    Ok(distance(fine_model, [&u, &v], &fields)?)
}

/// To a gradient and a velocity for each component.
fn distance<F: Field>(
    model: &Model,
    state: [&[f64]; 2],
    other: &[([F; 3], F)],
) -> wp_fem::Result<f64> {
    let fields = other.iter().map(|(gradient, velocity)| {
        (gradient.each_ref().map(|slope| slope as &dyn Field), velocity as &dyn Field)
    });
    model.energy_distance_by_components(state, &fields.collect::<Vec<_>>())
}

fn to_exact(simulation: &Simulation, state: &State, exact: &Exact, time: f64) -> Result<f64> {
    let bad =
        |cause: &dyn std::fmt::Display| simulation.error(format!("[exact] at t = {time}: {cause}"));
    if let Some(model) = &simulation.model {
        let of_component = |(u, v): (&Expression, &Expression)| {
            let shape = u.at_time(time);
            (Variable::SPACE.map(|axis| shape.derivative(axis)), v.at_time(time))
        };
        let fields: Vec<_> =
            exact.displacement.iter().zip(&exact.velocity).map(of_component).collect();
        let [u, v] = on_nodes(simulation, state, time);
        return distance(model, [&u, &v], &fields).map_err(|cause| bad(&cause));
    }
    let values = |formulas: &Vec<Expression>| {
        let rows: Vec<f64> = formulas.iter().map(|formula| formula.value_at_time(time)).collect();
        simulation.from_documented_order(&rows)
    };
    let exact = [&exact.displacement, &exact.velocity].map(values);
    if !exact.iter().flatten().all(|value| value.is_finite()) {
        return Err(bad(&"the solution or its rate is not finite"));
    }
    between(simulation, state, &exact)
}
