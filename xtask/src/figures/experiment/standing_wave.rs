//! The standing wave, and its discretisation in space.

use std::f64::consts::{PI, SQRT_2};

use ndarray::{ArrayView1, aview1};
use wp_apost::exact::energy_norm;
use wp_fem::{Condition, Field, Material, Model, Modes, Operator, Projection, Region};
use wp_mesh::{Element, Mesh, Space};
use wp_time::{Load, Signal};

use wp_problem::Result;

/// u = α sin(mπx) sin(mπy) (cos Ωt + sin Ωt), which solves u'' − c²Δu = (ω² − Ω²)u for ω = √2 cmπ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StandingWave {
    /// c
    pub speed: f64,
    /// m
    pub mode: f64,
    /// α
    pub amplitude: f64,
    /// Ω, if a load drives the wave. Otherwise Ω = ω.
    pub driven_at: Option<f64>,
}

impl StandingWave {
    fn natural_frequency(self) -> f64 {
        SQRT_2 * self.speed * self.mode * PI
    }

    pub fn frequency(self) -> f64 {
        self.driven_at.unwrap_or(self.natural_frequency())
    }

    /// The factor in t, and its derivative.
    pub fn swing(self, time: f64) -> [f64; 2] {
        let (sin, cos) = (self.frequency() * time).sin_cos();
        [cos + sin, self.frequency() * (cos - sin)]
    }

    /// The factor φ in x and y.
    fn shape(self) -> impl Field {
        let number = self.mode * PI;
        move |[x, y, _]: [f64; 3]| self.amplitude * (number * x).sin() * (number * y).sin()
    }

    fn slope(self, axis: usize) -> impl Field {
        let number = self.mode * PI;
        move |at: [f64; 3]| {
            self.amplitude * number * (number * at[axis]).cos() * (number * at[1 - axis]).sin()
        }
    }
}

/// A [`StandingWave`] on a mesh of the unit square, with a consistent mass matrix.
pub struct Membrane {
    pub(super) wave: StandingWave,
    pub(super) modes: Modes,
    /// The load's factor in space.
    pub(super) force: Vec<f64>,
    model: Model,
    /// The projections of φ that are nearest in K and in M, and their distances from it.
    nearest: [Vec<f64>; 2],
    gaps: [f64; 2],
}

impl Membrane {
    pub fn new(wave: StandingWave, cells_per_side: usize, degree: usize) -> Result<Self> {
        let space = Space::new(Mesh::unit_square(cells_per_side)?, Element::lagrange(degree))?;
        let model = Model::scalar(space)
            .material(Region::rest(), Material::new(1.0, wave.speed.powi(2)))
            .boundary(Region::rest(), Condition::dirichlet())
            .build()?;
        let shape = wave.shape();
        let nearest =
            [model.project(Projection::Ritz, &shape)?, model.project(Projection::L2, &shape)?];
        let [ritz, l2] = nearest.each_ref().map(|vector| model.nodal_values(vector, &[]));
        let zero = vec![0.0; ritz.len()];
        let gaps = [
            model.energy_distance([&ritz, &zero], [&wave.slope(0), &wave.slope(1), &0.0], &0.0)?,
            model.energy_distance([&zero, &l2], [&0.0, &0.0, &0.0], &shape)?,
        ];
        let detuning = wave.natural_frequency().powi(2) - wave.frequency().powi(2);
        let force = scaled(&model.source(&shape)?, detuning);
        Ok(Self { wave, modes: model.operator().modes()?, force, model, nearest, gaps })
    }

    /// The stability limit of `scheme`, from the largest eigenvalue itself.
    pub fn stable_step(&self, scheme: wp_time::Scheme) -> Option<f64> {
        scheme.stable_step(*self.modes.eigenvalues().last()?)
    }

    pub(super) fn operator(&self) -> Operator {
        self.model.operator()
    }

    pub(super) fn initial_data(&self, projection: Projection) -> Result<(Vec<f64>, Vec<f64>)> {
        let shape = self.model.project(projection, &self.wave.shape())?;
        let [value, rate] = self.wave.swing(0.0);
        Ok((scaled(&shape, value), scaled(&shape, rate)))
    }

    pub(super) fn load(&self) -> Load {
        let wave = self.wave;
        if wave.driven_at.is_none() {
            return Load::new();
        }
        Load::new().with(self.force.clone(), Signal::function(move |time| wave.swing(time)[0]))
    }

    /// The distance to the PDE's solution in the energy norm. What the projections miss of φ is
    /// orthogonal to the whole space, so Pythagoras saves an integral at each time.
    pub(super) fn pde_error(
        &self,
        operator: &mut Operator,
        time: f64,
        u: ArrayView1<'_, f64>,
        v: ArrayView1<'_, f64>,
    ) -> Result<f64> {
        let [value, rate] = self.wave.swing(time);
        let u = (&aview1(&self.nearest[0]) * value - u).to_vec();
        let v = (&aview1(&self.nearest[1]) * rate - v).to_vec();
        let outside = f64::hypot(value * self.gaps[0], rate * self.gaps[1]);
        Ok(energy_norm(operator, &u, &v)?.hypot(outside))
    }
}

fn scaled(vector: &[f64], factor: f64) -> Vec<f64> {
    vector.iter().map(|entry| entry * factor).collect()
}
