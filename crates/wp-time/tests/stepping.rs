//! The stepper against exact solutions and the two-step form, and its staggered view.

use ndarray::{Array1, array};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use wp_time::staggered::{Staggering, midpoint_constant, node_constant, node_linear};
use wp_time::{
    DenseSystem, Error, Formulation, Grid, Load, Rayleigh, Scheme, Signal, Stepper, StepperBuilder,
    System,
};

fn oscillator(mass: f64, stiffness: f64) -> DenseSystem {
    DenseSystem::new(array![[mass]], array![[stiffness]]).unwrap()
}

fn builder<S: System>(system: S, q: f64, end: f64, steps: usize) -> StepperBuilder<S> {
    Stepper::builder(system, Scheme::cosine(q).unwrap(), Grid::uniform(end, steps).unwrap())
}

fn end_displacement<S: System>(builder: StepperBuilder<S>) -> f64 {
    let mut stepper = builder.build().unwrap();
    stepper.advance(usize::MAX).unwrap();
    assert!(stepper.time() == stepper.grid().end() && !stepper.step().unwrap());
    stepper.displacement()[0]
}

#[test]
fn second_order_from_a_release_a_sudden_load_and_with_damping() {
    let damped =
        (-0.2_f64).exp() * (3.96_f64.sqrt().cos() + 0.2 / 3.96_f64.sqrt() * 3.96_f64.sqrt().sin());
    for q in [0.0, 0.25, 0.5] {
        let errors = |steps| {
            let start = |alpha, beta| {
                builder(
                    Rayleigh::new(alpha, beta).unwrap().damp(oscillator(2.0, 8.0)),
                    q,
                    1.0,
                    steps,
                )
            };
            let sudden = Load::new().with(vec![8.0], Signal::constant(1.0));
            [
                end_displacement(start(0.0, 0.0).displacement(vec![1.0])) - 2.0_f64.cos(),
                end_displacement(start(0.0, 0.0).load(sudden)) - (1.0 - 2.0_f64.cos()),
                end_displacement(start(0.4, 0.0).displacement(vec![1.0])) - damped,
                end_displacement(start(0.0, 0.1).displacement(vec![1.0])) - damped,
            ]
        };
        for (coarse, fine) in errors(50).into_iter().zip(errors(100)) {
            assert!((3.95..4.05).contains(&(coarse / fine)), "q = {q}: {coarse} and {fine}");
        }
    }
}

#[test]
fn the_stability_limit_is_where_growth_begins() {
    for q in [0.0, 0.1, 0.2] {
        let limit = Scheme::cosine(q).unwrap().stable_step(9.0).unwrap();
        let size = |share: f64| {
            end_displacement(
                builder(oscillator(1.0, 9.0), q, 500.0 * share * limit, 500)
                    .displacement(vec![1.0]),
            )
            .abs()
        };
        assert!(size(0.999) <= 1.0 + 1e-9 && size(1.001) > 1e6);
    }
    assert_eq!(Scheme::cosine(0.25).unwrap().stable_step(9.0), None);
}

#[test]
fn tables_are_linear_between_samples_and_zero_outside() {
    let table = Signal::table(vec![1.0, 2.0, 4.0], vec![1.0, 3.0, -1.0]).unwrap().scaled(2.0);
    assert_eq!(
        [0.5, 1.0, 1.5, 3.0, 4.0, 4.1].map(|t| table.value(t)),
        [0.0, 2.0, 4.0, 2.0, -2.0, 0.0]
    );
}

#[test]
fn equally_spaced_times_make_a_uniform_grid() {
    let times: Vec<_> = (0..=1000).map(|n| 0.1 * f64::from(n)).collect();
    assert!(Grid::from_times(&times).unwrap().is_uniform());
    let uneven = Grid::from_times(&[0.0, 0.5, 1.0, 3.0]).unwrap();
    assert_eq!(
        (uneven.steps(), uneven.time(2), uneven.step(2), uneven.largest_step()),
        (3, 1.0, 2.0, 2.0)
    );
}

#[test]
fn bad_arguments_are_errors() {
    let start = || builder(oscillator(1.0, 1.0), 0.0, 1.0, 10);
    let (one, two) = (Signal::constant(1.0), array![[1.0, 0.0], [0.0, 1.0]]);
    assert!(Grid::uniform(1.0, 0).is_err() && Grid::uniform(f64::NAN, 1).is_err());
    assert!(Grid::from_times(&[0.0, 1.0, 1.0]).is_err() && Grid::from_times(&[1.0, 2.0]).is_err());
    assert!(Scheme::cosine(-0.1).is_err() && Rayleigh::new(-1.0, 0.0).is_err());
    assert!(Signal::table(vec![0.0, 0.0], vec![1.0, 1.0]).is_err());
    assert!(DenseSystem::new(two.clone(), array![[1.0, 2.0], [2.0, 1.0]]).is_err());
    assert!(DenseSystem::new(two.clone(), array![[1.0, 0.5], [0.0, 1.0]]).is_err());
    assert!(DenseSystem::new(array![[1.0, 1.0], [1.0, 1.0]], two).is_err());
    assert!(start().displacement(vec![1.0, 2.0]).build().is_err());
    assert!(start().velocity(vec![f64::NAN]).build().is_err());
    assert!(start().load(Load::new().with_sparse(vec![(1, 1.0)], one)).build().is_err());
    let mut stepper = start()
        .load(Load::new().with(vec![1.0], Signal::function(|t| (0.5 - t).sqrt())))
        .build()
        .unwrap();
    assert!(matches!(stepper.advance(10), Err(Error::LoadNotFinite { .. })));
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_displacements_are_those_of_the_two_step_form(
        a in 0.0..50.0, u0 in -1.0..1.0, v0 in -1.0..1.0, q in prop_oneof![Just(0.0), 0.0..1.0_f64],
    ) {
        let (k, f) = (0.05, |n: usize| (0.15 * n as f64).cos());
        let load = Load::new().with(vec![1.0], Signal::function(|t| (3.0 * t).cos()));
        let mut stepper = builder(oscillator(1.0, a), q, 2.0, 40).load(load).displacement(vec![u0]).velocity(vec![v0]).build().unwrap();
        let scale = 1.0 + q * k * k * a;
        let (mut before, mut u) = (u0, u0 + (k * v0 + k * k * ((f(0) - a * u0) / 2.0 + q * (f(1) - f(0)))) / scale);
        for n in 1..=40 {
            stepper.step().unwrap();
            prop_assert!((stepper.displacement()[0] - u).abs() < 1e-12);
            let force = f(n) + q * (f(n + 1) - 2.0 * f(n) + f(n - 1));
            (before, u) = (u, 2.0 * u - before + k * k * (force - a * u) / scale);
        }
    }

    #[test]
    fn the_staggered_values_solve_the_perturbed_first_order_system(
        a in 0.0..50.0, q in 0.0..1.0, second in any::<bool>(), share in 0.05..0.45,
    ) {
        let (k, f) = (0.05, |t: f64| array![(3.0 * t).cos()]);
        let load = Load::new().with(vec![1.0], Signal::function(move |t| f(t)[0]));
        let stepper = builder(oscillator(1.0, a), q, 1.0, 20).load(load).displacement(vec![1.0]).build().unwrap();
        let formulation = if second { Formulation::Second } else { Formulation::First };
        for step in Staggering::new(stepper, formulation).unwrap() {
            let step = step.unwrap();
            let (start, time) = (step.start(), step.start() + share * k);
            let slope = |g: &dyn Fn(f64) -> Array1<f64>| (g(time) - g(start)) / (time - start);
            let first = slope(&|t| step.displacement(t)) - midpoint_constant(|t| step.mean_velocity(t), k, time) - step.velocity_defect();
            let second = slope(&|t| step.velocity(t)) + node_constant(|t| step.mean_displacement(t) * a - f(t), k, time) - step.displacement_defect(time);
            prop_assert!(first[0].abs() < 1e-10 && second[0].abs() < 1e-8);
            prop_assert!(start == 0.0 || (step.linear_force(time) - node_linear(f, k, time))[0].abs() < 1e-12);
        }
    }
}
