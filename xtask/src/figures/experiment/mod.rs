//! A standing wave on the unit square, run against two known solutions: that of the system on the
//! mesh, which the bounds are about, and that of the PDE, which they are not.

mod modal;
mod standing_wave;
#[cfg(test)]
mod tests;

use wp_apost::exact::Errors;
use wp_apost::{Certified, Options};
use wp_fem::{Operator, Projection};
use wp_time::{Formulation, Grid, Scheme, Stepper};

use modal::ModalSolution;
pub use standing_wave::{Membrane, StandingWave};
use wp_problem::{Error, Result};

/// The time stepping of an experiment, from t = 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Method {
    pub scheme: Scheme,
    pub formulation: Formulation,
    /// Of the initial data.
    pub projection: Projection,
}

/// The figures at the end of a step. Errors are the largest so far, at all multiples of half a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub time: f64,
    /// e_R and e_L, against the solution of the system on the mesh.
    pub reconstruction_error: f64,
    pub linear_error: f64,
    /// The same against the solution of the PDE.
    pub reconstruction_pde_error: f64,
    pub linear_pde_error: f64,
    pub eta1: f64,
    /// The sharp bound η, and the error of the values that it covers.
    pub bound: f64,
    pub certified_error: f64,
    /// Of the paper's reconstruction.
    pub energy_norm: f64,
}

/// Runs `steps` equal steps, and returns a sample of each.
pub fn run(membrane: &Membrane, method: Method, steps: usize) -> Result<Vec<Sample>> {
    let (displacement, velocity) = membrane.initial_data(method.projection)?;
    let exact = ModalSolution::new(membrane, &displacement, &velocity);
    let stepper = Stepper::builder(membrane.operator(), method.scheme, Grid::uniform(1.0, steps)?)
        .load(membrane.load())
        .displacement(displacement)
        .velocity(velocity)
        .build()?;
    let options = Options::default().formulation(method.formulation);
    let mut run = Certified::with_options(stepper, options)?;

    let (mut errors, mut operator) = (Errors::new(2), membrane.operator());
    let mut samples: Vec<Sample> = Vec::with_capacity(steps);
    while errors.step(&mut run, |time| exact.at(time))? {
        let before = samples.last().copied().unwrap_or_default();
        let sample = sample(&mut run, &errors, before, membrane, &mut operator)?;
        samples.push(sample);
    }
    Ok(samples)
}

fn sample(
    run: &mut Certified<Operator>,
    errors: &Errors,
    before: Sample,
    membrane: &Membrane,
    operator: &mut Operator,
) -> Result<Sample> {
    let missing = || Error::unmet("the paper's bound does not apply to this run");
    let smooth = run.paper_reconstruction().ok_or_else(missing)?;
    let linear = smooth.staggered();
    let mut sample = Sample {
        time: run.time(),
        reconstruction_error: errors.reconstruction().ok_or_else(missing)?,
        linear_error: errors.linear().ok_or_else(missing)?,
        eta1: run.paper_bound().ok_or_else(missing)?.eta1(),
        bound: run.bound().value(),
        certified_error: errors.certified(),
        energy_norm: errors.reconstruction_energy_norm().ok_or_else(missing)?,
        ..before
    };
    let times = [before.time, before.time.midpoint(sample.time), sample.time];
    for &time in &times[usize::from(before.time > 0.0)..] {
        let states = [
            (
                &mut sample.reconstruction_pde_error,
                smooth.displacement(time),
                smooth.velocity(time),
            ),
            (&mut sample.linear_pde_error, linear.displacement(time), linear.velocity(time)),
        ];
        for (largest, u, v) in states {
            *largest = largest.max(membrane.pde_error(operator, time, u.view(), v.view())?);
        }
    }
    Ok(sample)
}
