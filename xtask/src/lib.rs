//! The problems that the criterion benchmarks and `cargo xtask bench` share.

use std::f64::consts::TAU;

use ndarray::Array2;
use wp_apost::{Certified, Options};
use wp_fem::{Model, Operator};
use wp_mesh::Mesh;
use wp_time::{Grid, Load, Scheme, Stepper};

/// Any error of the crates.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The bounds sum their products afresh once in this many leap-frog steps, so a fair timing covers
/// a multiple of it.
pub const PERIOD: usize = 128;

/// More steps than any benchmark takes.
const STEPS: usize = 1 << 24;

/// The unit square or cube with its inner vertices moved at random and its cells shuffled, as a
/// stand-in for a mesher's output. It is the same on every call.
pub fn perturbed_mesh(dimension: usize, side: usize) -> Result<Mesh> {
    let grid = if dimension == 2 { Mesh::unit_square(side) } else { Mesh::unit_cube(side) }?;
    let mut state = 1_u64;
    let mut random = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let points = Array2::from_shape_fn((grid.vertex_count(), dimension), |(vertex, axis)| {
        let at = grid.vertex(vertex)[axis];
        if 0.0 < at && at < 1.0 { at + 0.3 * (random() - 0.5) / side as f64 } else { at }
    });
    let mut order = Vec::from_iter(0..grid.cell_count());
    (1..order.len()).for_each(|i| order.swap(i, (random() * (i + 1) as f64) as usize));
    let corner = |(cell, i): (usize, usize)| grid.cell(order[cell])[i] as usize;
    let cells = Array2::from_shape_fn((order.len(), dimension + 1), corner);
    Ok(Mesh::new(points.view(), cells.view())?)
}

/// cos 2πx cos 2πy cos 2πz, a mode of the unit square and cube with free sides.
pub fn standing_wave(point: [f64; 3]) -> f64 {
    point.iter().filter(|&&at| at != 0.0).map(|at| (TAU * at).cos()).product()
}

/// How to step a model.
#[derive(Clone, Copy, Debug)]
pub struct Method {
    /// The cosine method's parameter; 0 is leap-frog.
    pub q: f64,
    /// The size of a step.
    pub step: f64,
    /// Whether to compute the default bounds, or none.
    pub bounds: bool,
}

impl Method {
    /// Starts a run from rest, in the way that `wp run` does.
    pub fn start(
        self,
        model: &Model,
        initial: Vec<f64>,
        load: Load,
    ) -> Result<Certified<Operator>> {
        let grid = Grid::uniform(STEPS as f64 * self.step, STEPS)?;
        let builder = Stepper::builder(model.operator(), Scheme::cosine(self.q)?, grid);
        let options = Options::default().sharp(self.bounds).paper(self.bounds);
        Ok(Certified::with_options(builder.displacement(initial).load(load).build()?, options)?)
    }
}

/// Takes `steps` more steps.
pub fn advance(run: &mut Certified<Operator>, steps: usize) -> Result<()> {
    Ok(run.advance_to(run.grid().time(run.steps_taken() + steps))?)
}
