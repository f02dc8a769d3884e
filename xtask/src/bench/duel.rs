//! Rows that hold one of our runs against another. Both run in this process, on one thread and in
//! turns, so that a change in the host's load slows them alike.

use std::time::{Duration, Instant};

use wp_apost::{Certified, Options};
use wp_fem::{Model, ModelBuilder};
use wp_mesh::{Element, Mesh, Space};
use wp_time::{Grid, Load, Scheme, Stepper, System};
use xtask::{PERIOD, standing_wave};

use super::line::{Line, Target};
use crate::Result;

const ROUNDS: usize = 5;
/// A duel starts no further round once it has taken this long for each of its planned ones.
const PATIENCE: Duration = Duration::from_secs(3);
/// The share of the stability limit that a step has.
const STABLE_SHARE: f64 = 0.8;

/// The explicit schemes, by their names in the table.
pub fn explicit_schemes() -> [(&'static str, Scheme); 2] {
    [("order 2", Scheme::leap_frog()), ("order 4", Scheme::fourth_order())]
}

#[derive(Clone, Copy)]
pub struct Duels {
    coarsen: usize,
    rounds: usize,
}

/// One side of a duel.
pub struct Contender<'a> {
    round: Box<dyn FnMut() -> Result<()> + Send + 'a>,
    /// Turns a round's seconds into `unit`.
    scale: f64,
    unit: &'static str,
}

impl<'a> Contender<'a> {
    /// A whole job, timed in seconds.
    pub fn job(job: impl FnMut() -> Result<()> + Send + 'a) -> Self {
        Self { round: Box::new(job), scale: 1.0, unit: "s" }
    }

    /// [`PERIOD`] further steps of `run`, timed for each unknown and step.
    pub fn steps<S: System + Send + 'a>(mut run: Certified<S>) -> Self {
        let scale = 1e9 / (PERIOD * run.system().unknowns()) as f64;
        let round = move || Ok(run.advance_to(run.grid().time(run.steps_taken() + PERIOD))?);
        Self { round: Box::new(round), scale, unit: "ns" }
    }

    fn time(&mut self) -> Result<f64> {
        let started = Instant::now();
        (self.round)().map(|()| self.scale * started.elapsed().as_secs_f64())
    }
}

impl Duels {
    pub fn new(coarsen: u8, repeats: u8) -> Self {
        Self { coarsen: coarsen.into(), rounds: ROUNDS * usize::from(repeats) }
    }

    /// Lumped triangles on a perturbed unit square of `side` × `side` pairs of cells.
    pub fn square(self, degree: usize, side: usize) -> Result<ModelBuilder> {
        Ok(Model::scalar(Space::new(self.mesh(2, side)?, Element::lumped(degree))?))
    }

    /// A perturbed unit square or cube.
    pub fn mesh(self, dimension: usize, side: usize) -> Result<Mesh> {
        xtask::perturbed_mesh(dimension, side.div_ceil(self.coarsen))
    }

    /// The cells along a side of a mesh that has `side` at full size.
    pub fn side(self, side: usize) -> usize {
        side.div_ceil(self.coarsen).max(2)
    }

    /// Enough stable steps for all rounds of [`Contender::steps`].
    pub fn grid(self, model: &Model, scheme: Scheme) -> Result<Grid> {
        let limit = scheme.stable_step(model.operator().largest_eigenvalue()?);
        let (limit, steps) = (limit.ok_or("the scheme is implicit")?, self.rounds * PERIOD);
        Ok(Grid::uniform(STABLE_SHARE * limit * steps as f64, steps)?)
    }

    /// Steps of the standing wave under `load`. `system` is `model`'s operator, perhaps damped.
    pub fn wave(
        self,
        model: &Model,
        system: impl System + Send + 'static,
        (scheme, load): (Scheme, Load),
        options: Options,
    ) -> Result<Contender<'static>> {
        let system: Box<dyn System + Send> = Box::new(system);
        let initial = model.project(wp_fem::Projection::Interpolate, &standing_wave)?;
        let builder = Stepper::builder(system, scheme, self.grid(model, scheme)?);
        let stepper = builder.displacement(initial).load(load).build()?;
        Ok(Contender::steps(Certified::with_options(stepper, options)?))
    }

    /// Plain steps with their bound.
    pub fn plain(self, model: &Model, scheme: Scheme) -> Result<Contender<'static>> {
        self.wave(model, model.operator(), (scheme, Load::new()), Options::default())
    }

    /// The best time of each.
    pub fn best_times<const N: usize>(
        self,
        contenders: &mut [Contender<'_>; N],
    ) -> Result<[f64; N]> {
        let mut best = [f64::INFINITY; N];
        let deadline = Instant::now() + PATIENCE * u32::try_from(self.rounds)?;
        rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
            for _ in (0..self.rounds).take_while(|_| Instant::now() < deadline) {
                for (best, contender) in best.iter_mut().zip(&mut *contenders) {
                    *best = best.min(contender.time()?);
                }
            }
            Ok(best)
        })
    }

    /// The best time of the first contender over that of the second.
    pub fn ratio(
        self,
        work: &str,
        mut contenders: [Contender<'_>; 2],
        unit: &'static str,
        target: Target,
    ) -> Result<Line> {
        eprintln!("timing {work}");
        let best = self.best_times(&mut contenders)?;
        let origin = format!("{:.2} {} against {:.2}", best[0], contenders[0].unit, best[1]);
        Ok(Line::new(work, best[0] / best[1], unit, origin, target))
    }
}
