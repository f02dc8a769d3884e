//! Which experiments there are, and their runs.

use std::f64::consts::SQRT_2;

use super::experiment::{self, Membrane, Method, Sample, StandingWave};
use rayon::prelude::*;
use wp_fem::Projection;
use wp_time::{Formulation, Scheme};

use crate::Result;

const COSINE_PARAMETERS: [u32; 3] = [12, 4, 2];

/// One wave and one method, on five meshes.
#[derive(Clone)]
pub struct Experiment {
    /// Of its files.
    pub name: String,
    pub title: String,
    pub wave: StandingWave,
    pub degree: usize,
    pub method: Method,
    pub meshes: [usize; 5],
    /// C and r in k ≤ C hʳ/(p + 1)².
    pub step_rule: (f64, i32),
    /// At how many times the curves are drawn.
    pub times: usize,
}

/// An experiment's run on one mesh.
pub struct Run {
    pub cells_per_side: usize,
    /// The step over the stability limit, if there is one.
    pub cfl: Option<f64>,
    /// One for each step.
    pub samples: Vec<Sample>,
}

/// An experiment with its runs, from the coarsest mesh to the finest.
pub struct Series {
    pub experiment: Experiment,
    pub runs: Vec<Run>,
}

pub struct Results {
    pub example_1: Series,
    pub example_2: Series,
    pub example_3a: Series,
    pub example_3b: Series,
    pub unstable: Series,
    pub forced: Series,
    /// Examples 1 and 3a from interpolated initial data.
    pub interpolated: [Series; 2],
    /// By formulation, then by q.
    pub cosine: [Vec<Series>; 2],
}

pub fn mesh_size(cells_per_side: usize) -> f64 {
    SQRT_2 / cells_per_side as f64
}

impl Experiment {
    fn example_1() -> Self {
        Self {
            name: "example-1".into(),
            title: "Example 1".into(),
            wave: StandingWave { speed: 1.0, mode: 1.0, amplitude: 15.0, driven_at: None },
            degree: 2,
            method: Method {
                scheme: Scheme::leap_frog(),
                formulation: Formulation::First,
                projection: Projection::Ritz,
            },
            meshes: [3, 6, 8, 12, 15],
            step_rule: (0.4, 1),
            times: 100,
        }
    }

    fn variant(&self, name: &str, title: &str, change: impl FnOnce(&mut Self)) -> Self {
        let mut variant = Self { name: name.into(), title: title.into(), ..self.clone() };
        change(&mut variant);
        variant
    }

    fn interpolated(&self) -> Self {
        let (name, title) = (&self.name, &self.title);
        self.variant(&format!("{name}-interpolated"), &format!("{title}, interpolated"), |it| {
            (it.method.projection, it.times) = (Projection::Interpolate, 50);
        })
    }

    fn cosine(&self, formulation: Formulation, inverse_q: u32) -> Result<Self> {
        let number = if formulation == Formulation::First { 1 } else { 2 };
        let scheme = Scheme::cosine(1.0 / f64::from(inverse_q))?;
        let name = format!("cosine-{number}-q-1-{inverse_q}");
        Ok(self.variant(&name, &format!("q = 1/{inverse_q}, formulation {number}"), |it| {
            (it.method.scheme, it.method.formulation, it.times) = (scheme, formulation, 50);
        }))
    }

    /// The fewest steps to t = 1 that keep to the rule.
    pub fn steps(&self, cells_per_side: usize) -> usize {
        let (constant, power) = self.step_rule;
        let longest = constant * mesh_size(cells_per_side).powi(power);
        // For r = 2 the quotient can be a whole number, which rounding must not raise.
        (((self.degree + 1).pow(2) as f64 / longest) * (1.0 - 1e-12)).ceil() as usize
    }

    fn run(self) -> Result<Series> {
        let on_mesh = |&cells_per_side: &usize| -> Result<Run> {
            let membrane = Membrane::new(self.wave, cells_per_side, self.degree)?;
            let steps = self.steps(cells_per_side);
            let cfl = membrane.stable_step(self.method.scheme).map(|it| 1.0 / (it * steps as f64));
            Ok(Run {
                cells_per_side,
                cfl,
                samples: experiment::run(&membrane, self.method, steps)?,
            })
        };
        let runs = self.meshes.par_iter().map(on_mesh).collect::<Result<_>>()?;
        Ok(Series { experiment: self, runs })
    }
}

impl Results {
    pub fn compute() -> Result<Self> {
        let first = Experiment::example_1();
        let third = first.variant("example-3a", "Example 3a", |it| {
            (it.wave.speed, it.step_rule) = (5.0, (0.1, 1));
        });
        let mut experiments = vec![
            first.clone(),
            first.variant("example-2", "Example 2", |it| {
                (it.wave.mode, it.wave.amplitude, it.meshes) = (3.0, 1.0, [8, 12, 15, 17, 20]);
            }),
            third.clone(),
            third.variant("example-3b", "Example 3b", |it| it.step_rule = (0.4, 2)),
            first.variant("cfl-violated", "CFL violated", |it| {
                (it.degree, it.step_rule) = (3, (2.0, 1));
            }),
            // Between the second and the third natural frequency.
            first.variant("forced", "Forced", |it| it.wave.driven_at = Some(8.0)),
            first.interpolated(),
            third.interpolated(),
        ];
        for formulation in [Formulation::First, Formulation::Second] {
            for inverse_q in COSINE_PARAMETERS {
                experiments.push(first.cosine(formulation, inverse_q)?);
            }
        }
        let all: Vec<_> =
            experiments.into_par_iter().map(Experiment::run).collect::<Result<_>>()?;
        let mut all = all.into_iter();
        let mut next = || all.next().expect("a series for each experiment");
        Ok(Self {
            example_1: next(),
            example_2: next(),
            example_3a: next(),
            example_3b: next(),
            unstable: next(),
            forced: next(),
            interpolated: [next(), next()],
            cosine: [(); 2].map(|()| COSINE_PARAMETERS.map(|_| next()).into()),
        })
    }

    /// Those that get a whole panel: the paper's five, and the forced one.
    pub fn panels(&self) -> [&Series; 6] {
        let Self { example_1, example_2, example_3a, example_3b, unstable, forced, .. } = self;
        [example_1, example_2, example_3a, example_3b, unstable, forced]
    }

    pub fn all(&self) -> impl Iterator<Item = &Series> {
        self.panels().into_iter().chain(&self.interpolated).chain(self.cosine.iter().flatten())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_the_fewest_that_keep_to_the_rule() {
        let first = Experiment::example_1();
        assert_eq!(first.meshes.map(|n| first.steps(n)), [48, 96, 128, 191, 239]);
        let squared = first.variant("", "", |it| it.step_rule = (0.4, 2));
        assert_eq!(squared.meshes.map(|n| squared.steps(n)), [102, 405, 720, 1620, 2532]);
    }
}
