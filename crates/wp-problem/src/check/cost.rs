//! Expected memory, from the forecast, and expected time, from timing a few steps or their parts.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::Serialize;
use wp_fem::capacity;
use wp_time::internal::STEPS_AT_ONCE;
use wp_time::{Grid, Scheme};

use super::memory::{self, Factor, Factors, Forecast, Job};
use crate::Result;
use crate::accuracy::Twins;
use crate::simulation::{Simulation, Stepping};

/// The program itself, its threads and its output buffers.
const BASE_BYTES: f64 = 10e6;
const TIMING_BUDGET: Duration = Duration::from_millis(100);
const TRIAL_STEPS: usize = 64;
/// The first steps do extra work, and must be outnumbered.
const FEWEST_STEPS: usize = 7;
/// A set-up that would take longer is not carried out for the sake of timing steps.
const LONGEST_TRIAL_SECONDS: f64 = 0.5;
/// How often a step with its bound reads each shape of modal damping.
const MODAL_PASSES: f64 = 10.0;
/// The time of a twin, over that of its steps alone.
const WITH_LOOKS: f64 = 1.15;
/// More than any cache holds.
const STREAM_BYTES: f64 = 128e6;

// What is not timed here takes as long as on one core of a recent server.
const SECONDS_PER_OPERATION: f64 = 3e-11;
const SECONDS_PER_FACTOR_ENTRY: f64 = 3e-8;
const SECONDS_PER_WRITTEN_NUMBER: f64 = 1.5e-7;
const SECONDS_PER_GAUGE_ENTRY: f64 = 6e-9;
const SECONDS_PER_SNAPSHOT_BYTE: f64 = 2e-9;
const SECONDS_PER_SNAPSHOT_CORNER: f64 = 2e-7;
const PICTURE_SECONDS_PER_CELL_NODE: f64 = 0.012;

/// Rough figures for `wp run`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The process's largest resident size.
    pub memory_bytes: u64,
    /// The most that it could grow to here, where the system tells.
    pub available_bytes: Option<u64>,
    /// Before the first step.
    pub setup_seconds: f64,
    /// With the share of any twin's steps.
    pub seconds_per_step: f64,
    /// Set-up, steps and outputs. With a tolerance: for the fewest steps that are stable, if there
    /// is such a limit.
    pub seconds: Option<f64>,
}

impl Cost {
    /// Also gives the forecast behind it. `loading` is how long the problem took to load.
    pub(super) fn estimate(
        simulation: &Simulation,
        twins: Option<&Twins>,
        loading: Duration,
    ) -> Result<(Self, Forecast)> {
        let [held, most_held] = capacity::resident().map_or_else(
            || [counted_bytes(simulation); 2],
            |sizes| sizes.map(|bytes| bytes as f64),
        );
        let available_bytes = capacity::available().map(|room| room.bytes() + held as u64);
        // A run orders its matrices too.
        let clock = Instant::now();
        let forecast = Forecast::new(simulation, Job::Run, twins)?;
        let setup = loading + clock.elapsed();
        let steps = match simulation.stepping {
            Stepping::Steps(steps) => Some(steps as f64),
            _ => simulation.stable_step.map(|limit| (simulation.end / limit).ceil()),
        };

        let has_room = capacity::shortage(1.5 * forecast.bytes()).is_none();
        let [mut setup_seconds, mut seconds_per_step] =
            times(simulation, &forecast.factors, has_room)?;
        setup_seconds += setup.as_secs_f64();
        if let Some(twins) = twins {
            let grid = Grid::uniform(simulation.end, steps.unwrap_or(1.0) as usize)?;
            for (twin, own) in twins.both().into_iter().zip(twins.grids(&grid)?) {
                let factors = Forecast::new(twin, Job::Run, None)?.factors;
                let [to_start, per_step] = times(twin, &factors, has_room)?;
                setup_seconds += to_start;
                seconds_per_step +=
                    WITH_LOOKS * per_step * own.steps() as f64 / grid.steps() as f64;
            }
        }
        let whole =
            |steps: f64| setup_seconds + steps * seconds_per_step + outputs(simulation, steps);
        let cost = Self {
            memory_bytes: most_held.max(held + forecast.bytes()) as u64,
            available_bytes,
            setup_seconds,
            seconds_per_step,
            seconds: steps.map(whole),
        };
        Ok((cost, forecast))
    }
}

/// The seconds from a built simulation to its first step, and those of a step.
fn times(simulation: &Simulation, factors: &Factors, has_room: bool) -> Result<[f64; 2]> {
    let Factors { mass, step, bars, decay } = *factors;
    let pace = Pace::measure(mass.entries.max(step.entries).max(bars.entries), simulation);
    // The lowest eigenvalue takes two factorisations and some twenty solves.
    let to_start = making(mass)
        + making(step)
        + 2.0 * making(decay)
        + 20.0 * pace.solve(decay)
        + simulation.operator.damped_modes() as f64 * pace.solve(step);
    let per_step = if to_start < LONGEST_TRIAL_SECONDS && has_room {
        time_a_step(simulation)?
    } else {
        pace.step(simulation, factors)
    };
    let for_bars =
        making(bars) + pace.gauges(simulation, factors) + pace.modes(simulation, factors);
    Ok([to_start + for_bars, per_step])
}

/// What the problem holds, where the system does not tell.
fn counted_bytes(simulation: &Simulation) -> f64 {
    let operator = &simulation.operator;
    let mass_factor = operator.factor_size([1.0, 0.0, 0.0]).map_or(0, |size| size.entries());
    let matrices = f64::from(operator.mass_diagonal().is_none())
        + f64::from(operator.is_stiffness_assembled());
    let (model, entries) = match simulation.model.as_deref().map(memory::counts) {
        Some(counts) => (counts.model_bytes() + 30.0 * counts.cells, counts.entries),
        None => (0.0, operator.matrix([0.0, 0.0, 1.0]).nnz() as f64),
    };
    BASE_BYTES + model + 12.0 * matrices * entries + 8.0 * mass_factor as f64
}

fn making(factor: Factor) -> f64 {
    if factor.operations == 0.0 {
        return 0.0;
    }
    SECONDS_PER_OPERATION * factor.operations + SECONDS_PER_FACTOR_ENTRY * factor.entries
}

/// The speed of this machine at streaming through memory, which is what solves do.
struct Pace {
    per_value: f64,
    per_vector: f64,
}

impl Pace {
    fn measure(entries: f64, simulation: &Simulation) -> Self {
        let room = capacity::available().map_or(f64::INFINITY, |room| room.bytes() as f64);
        let bytes = (8.0 * entries).min(STREAM_BYTES).min(room / 4.0).max(1e6);
        let values = vec![1_u64; bytes as usize / 8];
        let seconds = least_of_three(|| {
            let sums = black_box(&values)
                .par_chunks(1 << 16)
                .map(|part| part.iter().fold(0, |all, value| all ^ value));
            black_box(sums.max());
        });
        let per_value = seconds / values.len() as f64;
        Self { per_value, per_vector: per_value * simulation.documented_len() as f64 }
    }

    fn solve(&self, factor: Factor) -> f64 {
        if factor.entries == 0.0 {
            return 0.0;
        }
        2.0 * self.per_value * factor.entries + 30.0 * self.per_vector
    }

    /// A step with its bounds, from its solves, products and passes over vectors.
    fn step(&self, simulation: &Simulation, factors: &Factors) -> f64 {
        let (mut operator, unknowns) =
            (simulation.operator.clone(), simulation.operator.unknowns());
        let both_products = if capacity::shortage(32.0 * unknowns as f64).is_none() {
            let (x, mut y) = (vec![1.0; unknowns], vec![0.0; unknowns]);
            least_of_three(|| operator.apply([1.0, 0.0, 1.0], &x, &mut y))
        } else {
            20.0 * self.per_vector
        };
        let [mass_solves, products, passes] = match simulation.scheme.q() {
            _ if simulation.scheme == Scheme::implicit_fourth_order() => [4.0, 5.0, 90.0],
            _ if simulation.scheme.order() == 4 && simulation.solves_each_step => [5.0, 6.0, 150.0],
            _ if simulation.scheme.order() == 4 => [0.0, 2.0, 10.0],
            0.25 if simulation.is_damped() => [1.0, 4.0, 80.0],
            _ if memory::forms_residuals(simulation) => [4.0, 6.0, 150.0],
            q if q > 0.0 => [0.5, 2.0, 50.0],
            _ if memory::multiplies_by_damping(simulation) => [1.0, 3.0, 40.0],
            _ if simulation.solves_each_step => [0.0, 0.7, 25.0],
            _ => [0.0, 1.0, 3.0],
        };
        let own = if factors.step.entries > 0.0 { factors.step } else { factors.mass };
        self.solve(own)
            + mass_solves * self.solve(factors.mass)
            + products * both_products
            + (passes + MODAL_PASSES * simulation.operator.damped_modes() as f64) * self.per_vector
    }

    /// Each mode behind the error bars takes a few solves and products, and passes over the others.
    fn modes(&self, simulation: &Simulation, factors: &Factors) -> f64 {
        let (modes, drives) =
            (simulation.modes_for_bars() as f64, simulation.drives_for_bars() as f64);
        let solves = self.solve(factors.bars) + 5.0 * self.solve(factors.mass);
        drives * modes * (solves + (400.0 + 5.0 * modes) * self.per_vector)
    }

    /// Each receiver may take solves for its gauge and for its error bar.
    fn gauges(&self, simulation: &Simulation, factors: &Factors) -> f64 {
        let with_mass = self.solve(factors.mass) + 6.0 * self.per_vector;
        let with_stiffness = self.solve(factors.bars) + 6.0 * self.per_vector;
        let (damped, bars) =
            (f64::from(simulation.is_damped()), f64::from(simulation.affords_error_bars()));
        let seconds = |order: usize| match order {
            0 => bars * with_stiffness,
            1 => bars * with_mass,
            _ => with_mass + (15.0 + 6.0 * damped) * self.per_vector + bars * with_stiffness,
        };
        simulation.receivers.iter().map(|receiver| seconds(receiver.quantity.order())).sum()
    }
}

fn least_of_three(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..3).map(time).fold(f64::INFINITY, f64::min)
}

/// Taking the readings, and writing all files.
fn outputs(simulation: &Simulation, steps: f64) -> f64 {
    let output = &simulation.output;
    let rows = output.interval.map_or(steps, |interval| simulation.end / interval) + 1.0;
    let columns =
        simulation.receivers.len() as f64 * (1.0 + f64::from(simulation.affords_error_bars()));
    let snapshots = output.snapshots.map_or(0.0, |interval| simulation.end / interval + 1.0);
    let mut numbers = 4.0 * steps + rows * columns;
    // Its peak costs a receiver about one reading a step.
    let mut seconds = (rows + steps) * memory::gauge_entries(simulation) * SECONDS_PER_GAUGE_ENTRY;
    match &simulation.model {
        Some(model) => {
            let [points, corners] = memory::snapshot_counts(model);
            let per_point = if model.components() > 1 { 96.0 } else { 53.0 };
            seconds += snapshots * (per_point * points + 6.0 * corners) * SECONDS_PER_SNAPSHOT_BYTE;
            seconds += snapshots.min(1.0) * corners * SECONDS_PER_SNAPSHOT_CORNER;
            let nodes = model.space().basis().len() as f64;
            seconds += f64::from(output.report) * nodes * PICTURE_SECONDS_PER_CELL_NODE;
        }
        None => numbers += 2.0 * (snapshots + 1.0) * simulation.documented_len() as f64,
    }
    seconds + numbers * SECONDS_PER_WRITTEN_NUMBER
}

/// The median seconds of a few short, stable steps, with the bounds that the run would compute.
fn time_a_step(simulation: &Simulation) -> Result<f64> {
    let length =
        simulation.stable_step.map_or(f64::INFINITY, |limit| 0.9 * limit * TRIAL_STEPS as f64);
    let grid = Grid::uniform(length.min(simulation.end / 10.0), TRIAL_STEPS)?;
    let mut run = simulation.start(grid)?;
    // That scheme does the work of several steps in one of them.
    let at_once = if simulation.scheme == Scheme::fourth_order() { STEPS_AT_ONCE } else { 1 };
    let (start, mut times) = (Instant::now(), Vec::new());
    while at_once * times.len() < FEWEST_STEPS
        || (at_once * times.len() < TRIAL_STEPS && start.elapsed() < TIMING_BUDGET)
    {
        let before = Instant::now();
        (0..at_once).try_for_each(|_| run.step().map(drop))?;
        times.push(before.elapsed());
    }
    times.sort();
    Ok(times[times.len() / 2].as_secs_f64() / at_once as f64)
}
