//! The stepper and what it is given, against exact solutions and their own definitions.

mod complex;
mod damping;
mod failures;
mod grid;
mod loads;
mod staggered;
mod state;
mod stepper;

use ndarray::array;
use proptest::test_runner::{Config, RngSeed};
use wp_time::{DenseSystem, Grid, Scheme, Stepper, StepperBuilder, System};

fn config() -> Config {
    Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Two masses in a chain, with a dashpot on the first.
fn chain() -> DenseSystem {
    let system = DenseSystem::new(array![[1.0, 0.0], [0.0, 2.0]], array![[2.0, -1.0], [-1.0, 1.0]]);
    system.unwrap().with_damping(array![[0.1, 0.0], [0.0, 0.0]]).unwrap()
}

/// All that a stepper shows.
fn values<S: System>(it: &Stepper<S>) -> ([Vec<f64>; 3], f64, f64) {
    ([it.displacement(), it.velocity(), it.acceleration()], it.energy_norm(), it.time())
}

fn oscillator(mass: f64, stiffness: f64) -> DenseSystem {
    DenseSystem::new(array![[mass]], array![[stiffness]]).unwrap()
}

fn builder<S: System>(system: S, q: f64, end: f64, steps: usize) -> StepperBuilder<S> {
    Stepper::builder(system, Scheme::cosine(q).unwrap(), Grid::uniform(end, steps).unwrap())
}
