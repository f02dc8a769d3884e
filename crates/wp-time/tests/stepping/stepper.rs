use ndarray::array;
use proptest::prelude::*;
use wp_time::{Grid, Load, Rayleigh, Scheme, Signal, Stepper, StepperBuilder, System};

use crate::{builder, chain, config, oscillator, values};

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
fn single_steps_and_one_advance_agree() {
    for q in [0.0, 0.25] {
        let [mut single, mut at_once] = [(); 2]
            .map(|()| builder(chain(), q, 3.0, 30).velocity(vec![1.0, -1.0]).build().unwrap());
        while single.step().unwrap() {}
        at_once.advance(30).unwrap();
        assert_eq!(values(&single), values(&at_once));
    }
}

#[test]
fn the_trapezoidal_rule_keeps_the_energy_on_any_grid() {
    let grid = Grid::from_times(&[0.0, 0.1, 5.0, 5.001, 80.0]).unwrap();
    let builder = Stepper::builder(oscillator(2.0, 8.0), Scheme::cosine(0.25).unwrap(), grid);
    let mut stepper = builder.displacement(vec![1.0]).velocity(vec![2.0]).build().unwrap();
    while stepper.step().unwrap() {
        assert!((stepper.energy_norm() - 4.0).abs() < 1e-10);
    }
}

#[test]
fn every_level_satisfies_the_equation_of_motion() {
    for q in [0.0, 0.1] {
        let load = Load::new().with(vec![0.0, 3.0], Signal::function(f64::sin));
        let mut stepper = builder(chain(), q, 3.0, 30).load(load).build().unwrap();
        while stepper.step().unwrap() {
            let ([u, v, a], _, time) = values(&stepper);
            let rest = array![
                a[0] + 0.1 * v[0] + 2.0 * u[0] - u[1],
                2.0 * a[1] - u[0] + u[1] - 3.0 * time.sin()
            ];
            assert!(rest.iter().all(|force| force.abs() < 1e-13));
        }
    }
}

proptest! {
    #![proptest_config(config())]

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
}
