//! One measurement of our solver. It gets a process to itself, as each peer does.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use wp_apost::{Certified, Gauge, Quantity};
use wp_fem::{Condition, Model, Operator, Projection, Region, Solid};
use wp_mesh::{Mesh, Space};
use wp_time::{Load, Signal};
use xtask::{Method, PERIOD, advance, standing_wave};

use super::problem::{Problem, Work};
use crate::Result;

/// The steps after which all solvers are compared.
pub const CHECKED_STEPS: usize = 10;
const RECEIVERS: usize = 100;

/// How a run differs from leap-frog on the interpolated standing wave, with the default bounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Variant {
    Plain,
    NoBounds,
    /// q = ¼.
    Implicit,
    /// From rest, with a Ricker source, absorbing sides, and receivers read at every step.
    Survey,
    Ritz,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub problem: Problem,
    pub variant: Variant,
    pub threads: usize,
    pub mesh: PathBuf,
}

/// The line of JSON that a job prints, and so does `benches/peers/run.py`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measurement {
    pub variant: String,
    pub version: String,
    pub unknowns: usize,
    #[serde(default)]
    pub cells: usize,
    pub ns_best: f64,
    pub ns_median: f64,
    pub setup_seconds: f64,
    pub peak_bytes: Option<f64>,
    pub change_norm: f64,
}

impl Measurement {
    pub fn work(&self, problem: Problem, bounds: bool) -> Work {
        problem.work(self.cells as f64 / self.unknowns as f64, bounds)
    }

    /// The best times of two runs, and the larger memory.
    pub fn merged(self, other: Self) -> Self {
        Self {
            ns_best: self.ns_best.min(other.ns_best),
            ns_median: self.ns_median.min(other.ns_median),
            setup_seconds: self.setup_seconds.min(other.setup_seconds),
            peak_bytes: self.peak_bytes.zip(other.peak_bytes).map(|(a, b)| a.max(b)),
            ..self
        }
    }
}

impl Job {
    pub fn measure(&self) -> Result<Measurement> {
        rayon::ThreadPoolBuilder::new().num_threads(self.threads).build_global()?;
        let opened = Instant::now();
        let (model, mut run, gauges) = self.set_up()?;
        let setup_seconds = opened.elapsed().as_secs_f64();
        let change_norm = change_norm(&model, &mut run)?;

        let (rounds, steps) = match (self.problem, self.variant) {
            (_, Variant::Implicit) => (8, CHECKED_STEPS),
            (_, Variant::Ritz) => (1, PERIOD),
            (Problem::A | Problem::E, _) => (7, PERIOD),
            (Problem::B | Problem::F | Problem::H, _) => (5, PERIOD),
            _ => (3, PERIOD),
        };
        let mut nanoseconds = Vec::new();
        for _ in 0..rounds {
            let started = Instant::now();
            if gauges.is_empty() {
                advance(&mut run, steps)?;
            } else {
                for _ in 0..steps {
                    run.step()?;
                    gauges.iter().for_each(|gauge| _ = black_box(run.read(gauge)));
                }
            }
            nanoseconds
                .push(1e9 * started.elapsed().as_secs_f64() / (steps * model.unknowns()) as f64);
        }
        nanoseconds.sort_by(f64::total_cmp);
        let variant = match self.variant {
            Variant::Plain => "with the bounds",
            Variant::NoBounds => "without the bounds",
            Variant::Implicit => "q = ¼, with the bounds",
            Variant::Survey => "source, absorbing sides, receivers",
            Variant::Ritz => "Ritz projection",
        };
        Ok(Measurement {
            variant: variant.into(),
            version: env!("CARGO_PKG_VERSION").into(),
            unknowns: model.unknowns(),
            cells: model.space().mesh().cell_count(),
            ns_best: nanoseconds[0],
            ns_median: nanoseconds[rounds / 2],
            setup_seconds,
            peak_bytes: peak_bytes(),
            change_norm,
        })
    }

    fn set_up(&self) -> Result<(Model, Certified<Operator>, Vec<Gauge>)> {
        let Self { problem, variant, .. } = *self;
        let space = Space::new(Mesh::read_gmsh(&self.mesh)?, problem.element())?;
        let mut builder = match problem.is_elastic() {
            true => Model::elastic(space).solid(Region::rest(), Solid::from_young(1.0, 2.5, 0.25)),
            false => Model::scalar(space),
        };
        if variant == Variant::Survey {
            builder = builder.boundary(Region::rest(), Condition::absorbing());
        }
        let model = builder.build()?;
        let (q, step) = (if variant == Variant::Implicit { 0.25 } else { 0.0 }, problem.step());
        if q == 0.0 && step * step * model.operator().largest_eigenvalue()? > 4.0 {
            return Err(format!("the step {step} is not stable on {}", self.mesh.display()).into());
        }
        let method = Method { q, step, bounds: variant != Variant::NoBounds };
        if variant != Variant::Survey {
            let ritz = variant == Variant::Ritz;
            let projection = if ritz { Projection::Ritz } else { Projection::Interpolate };
            let run = method.start(
                &model,
                model.along([1.0, 0.5, 0.25]).project(projection, &standing_wave)?,
                Load::new(),
            )?;
            return Ok((model, run, Vec::new()));
        }
        let source = model.point_source([0.5, 0.9, 0.0])?;
        let load = Load::new().with_sparse(source, Signal::ricker(50.0, 0.024));
        let mut run = method.start(&model, vec![0.0; model.unknowns()], load)?;
        let gauge = |receiver: usize| {
            let probe = model.probe([(receiver as f64 + 0.5) / RECEIVERS as f64, 0.92, 0.0])?;
            Ok(run.gauge(probe.weights(), Quantity::Displacement)?)
        };
        let gauges = (0..RECEIVERS).map(gauge).collect::<Result<_>>()?;
        Ok((model, run, gauges))
    }
}

/// Takes the checked steps, and returns how far they move U in the norm of M.
pub fn change_norm(model: &Model, run: &mut Certified<Operator>) -> Result<f64> {
    let mut change = run.displacement();
    advance(run, CHECKED_STEPS)?;
    let mut other = run.displacement();
    change.iter_mut().zip(&other).for_each(|(change, after)| *change = after - *change);
    model.operator().apply([1.0, 0.0, 0.0], &change, &mut other);
    Ok(wp_time::vector::dot(&change, &other).sqrt())
}

/// The most resident memory that this process has had, on Linux.
pub fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}
