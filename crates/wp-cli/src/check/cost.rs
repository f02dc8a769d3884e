//! Expected memory, from counts, and expected time, from timing a few steps.

use std::time::{Duration, Instant};

use serde::Serialize;
use wp_time::Grid;

use crate::Result;
use crate::problem::Problem;

/// The program itself, its threads and its output buffers.
const BASE_BYTES: f64 = 10e6;
/// A value and its 32-bit column.
const BYTES_PER_ENTRY: f64 = 12.0;
/// A factor is held twice while it is made.
const BYTES_PER_FACTOR_ENTRY: f64 = 16.0;
const TIMING_BUDGET: Duration = Duration::from_millis(100);
const TRIAL_STEPS: usize = 64;
/// The first steps do extra work, and must be outnumbered.
const FEWEST_STEPS: usize = 7;

/// Rough figures, without set-up and the writing of results.
#[derive(Clone, Debug, Serialize)]
pub struct Cost {
    pub memory_bytes: u64,
    pub seconds_per_step: f64,
    /// With a tolerance: for the fewest steps that are stable, if there is such a limit.
    pub seconds: Option<f64>,
}

impl Cost {
    pub(super) fn estimate(problem: &Problem, steps: Option<usize>) -> Result<Self> {
        let steps = (steps.map(|steps| steps as f64))
            .or(problem.stable_step.map(|limit| (problem.end / limit).ceil()));
        let seconds_per_step =
            time_a_step(problem).or_else(|error| problem.check_samples().and(Err(error)))?;

        let vectors = if problem.bounds.paper || problem.bounds.sharp { 12.0 } else { 7.0 };
        let memory = BASE_BYTES
            + 8.0 * vectors * problem.operator.unknowns() as f64
            + operator_bytes(problem)
            + BYTES_PER_FACTOR_ENTRY * factor_entries(problem) as f64;
        Ok(Self {
            memory_bytes: memory as u64,
            seconds_per_step,
            seconds: steps.map(|steps| steps * seconds_per_step),
        })
    }
}

fn operator_bytes(problem: &Problem) -> f64 {
    let mut bytes = 0.0;
    if let Some(model) = &problem.model {
        let (mesh, nodes_per_cell) = (model.space().mesh(), model.space().basis().len());
        let corners = mesh.dimension() + 1;
        // Its vertices, its place in two orders, its nodes twice over, and its metric.
        let per_cell = 4 * corners + 8 + 6 * nodes_per_cell + 4 * corners * mesh.dimension();
        bytes += (per_cell * mesh.cell_count()
            + 24 * mesh.vertex_count()
            + 4 * model.space().node_count()) as f64;
    }
    if problem.solves_each_step || !problem.is_matrix_free() {
        let matrices = if problem.operator.mass_diagonal().is_some() { 1.0 } else { 2.0 };
        bytes += matrices * BYTES_PER_ENTRY * problem.operator.matrix([0.0, 0.0, 1.0]).nnz() as f64;
    }
    bytes
}

/// Of the matrix that a step solves with.
fn factor_entries(problem: &Problem) -> u64 {
    if !problem.solves_each_step {
        return 0;
    }
    let is_stiffly_damped = problem.rayleigh.is_some_and(|rayleigh| rayleigh.stiffness() > 0.0);
    let has_stiffness = problem.scheme.q() > 0.0 || is_stiffly_damped;
    problem.operator.factor_entries([
        1.0,
        f64::from(problem.operator.is_damped()),
        f64::from(has_stiffness),
    ])
}

/// The median seconds of a few short, stable steps, with the bounds that the run would compute.
fn time_a_step(problem: &Problem) -> Result<f64> {
    let length =
        problem.stable_step.map_or(f64::INFINITY, |limit| 0.9 * limit * TRIAL_STEPS as f64);
    let grid = Grid::uniform(length.min(problem.end / 10.0), TRIAL_STEPS)?;
    let mut run = crate::run::start(problem, grid)?;
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < FEWEST_STEPS
        || (times.len() < TRIAL_STEPS && start.elapsed() < TIMING_BUDGET)
    {
        let before = Instant::now();
        run.step()?;
        times.push(before.elapsed());
    }
    times.sort();
    Ok(times[times.len() / 2].as_secs_f64())
}
