//! Expected memory, from counts, and expected time, from timing the parts of a step.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::Result;
use crate::problem::Problem;

/// The program itself, its threads and its output buffers.
const BASE_BYTES: f64 = 10e6;
/// A value and its 32-bit column.
const BYTES_PER_ENTRY: f64 = 12.0;
/// A factor is held twice while it is made.
const BYTES_PER_FACTOR_ENTRY: f64 = 16.0;
const TIMING_BUDGET: Duration = Duration::from_millis(20);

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
        let has_bound = problem.bounds.paper || problem.bounds.sharp;
        let vectors = if has_bound { 12.0 } else { 7.0 };
        let steps = (steps.map(|steps| steps as f64))
            .or(problem.stable_step.map(|limit| (problem.end / limit).ceil()));

        // The matrix that a step solves with. Only its pattern matters here.
        let step = problem.end / steps.unwrap_or(1000.0);
        let is_stiffly_damped = problem.rayleigh.is_some_and(|rayleigh| rayleigh.stiffness() > 0.0);
        let needs_stiffness = problem.scheme.q() > 0.0 || is_stiffly_damped;
        let weights = [
            1.0,
            if problem.operator.is_damped() { step } else { 0.0 },
            if needs_stiffness { step * step } else { 0.0 },
        ];

        let mut operator = problem.operator.clone();
        let (source, mut target) = (vec![1.0; operator.unknowns()], vec![0.0; operator.unknowns()]);
        let product = time(|| operator.apply([0.0, 0.0, 1.0], &source, &mut target));
        let pass =
            time(|| black_box(&mut target).iter_mut().zip(&source).for_each(|(y, x)| *y += x));
        let load = time(|| problem.load.add_to(problem.end / 2.0, &mut target));
        problem.check_samples()?;
        let (mut solve, mut factor_entries) = (0.0, 0);
        if problem.solves_each_step {
            let (solver, mut scratch) = (operator.factor(weights)?, Vec::new());
            solve = time(|| {
                target.copy_from_slice(&source);
                solver.solve(&mut target, &mut scratch);
            });
            factor_entries = operator.factor_entries(weights);
        }

        // Beyond undamped leap-frog, a bound roughly doubles the products and solves.
        let is_plain = !needs_stiffness && !operator.is_damped() && problem.rayleigh.is_none();
        let repeats = if has_bound && !is_plain { 2.0 } else { 1.0 };
        let loads = if has_bound && problem.load.has_field() { 8.0 } else { 1.0 };
        let seconds_per_step = repeats * (product + solve) + loads * load + vectors / 2.0 * pass;
        let memory = BASE_BYTES
            + 8.0 * vectors * source.len() as f64
            + operator_bytes(problem)
            + BYTES_PER_FACTOR_ENTRY * factor_entries as f64;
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

/// The seconds that the fastest of at least three calls takes.
fn time(mut work: impl FnMut()) -> f64 {
    let (start, mut best) = (Instant::now(), Duration::MAX);
    for round in 0..100 {
        if round >= 3 && start.elapsed() > TIMING_BUDGET {
            break;
        }
        let before = Instant::now();
        work();
        best = best.min(before.elapsed());
    }
    best.as_secs_f64()
}
