use ndarray::Array1;
use wp_apost::{Error, Options, Tolerance};
use wp_fem::{Condition, Projection};
use wp_time::Scheme;

use crate::membranes::Membrane;
use crate::oracle::{Force, Problem};

#[test]
fn a_tolerance_is_met_closely_and_cheaply() {
    let examples = [(1, 6), (2, 12), (3, 6)]
        .map(|(number, cells)| (Membrane::example(number, cells, 2, Projection::Ritz), 1.0));
    let rickers = [0.8, 2.0].map(|end| (Membrane::ricker(12, 4.0, Condition::dirichlet()), end));
    for (case, (membrane, end)) in examples.into_iter().chain(rickers).enumerate() {
        for q in [0.0, 0.25] {
            let stable = membrane.stable_step(q);
            for share in (0..12).map(|i| 0.05 * 0.6_f64.powi(i)) {
                let start = |grid| Ok(membrane.run(q, grid, Options::default().paper(false)));
                let accepted =
                    Tolerance::relative(share).unwrap().meet(end, stable, start).unwrap();
                let (work, run) = (accepted.steps_in_all(), accepted.into_run());
                let (used, steps) = (run.bound().relative() / share, run.grid().steps());
                let context = format!(
                    "case {case}, q = {q}, tolerance {share}: {used} of it, {work} steps for {steps}"
                );
                let set_by_stability =
                    stable.is_some_and(|limit| end / (steps - 1) as f64 > 0.9 * limit);
                assert!(used <= 1.0 && (used >= 0.6 || set_by_stability), "{context}");
                assert!(work as f64 <= 1.6 * steps as f64, "{context}");
            }
        }
    }
}

/// At rest but for 20 fast cycles.
fn burst() -> Problem {
    let (mut problem, frequency) = (Problem::three_unknowns(false), 200.0);
    let cycle = std::f64::consts::TAU / frequency;
    (problem.displacement, problem.velocity) = (Array1::zeros(3), Array1::zeros(3));
    problem.forces = vec![Force {
        frequency,
        curvature: 0.0,
        on: 50.0 * cycle..70.0 * cycle,
        ..problem.forces[0].clone()
    }];
    problem
}

#[test]
fn changing_steps_halve_the_work_for_a_burst_with_a_calm_tail() {
    let problem = burst();
    for share in [1e-2, 1e-3] {
        let [changing, constant] = [true, false].map(|changing| {
            let tolerance = Tolerance::relative(share).unwrap().changing_steps(changing);
            tolerance
                .meet(30.0, None, |grid| Ok(problem.run(0.25, grid, Options::default())))
                .unwrap()
                .into_run()
        });
        let mut run = changing;
        // The best constant step would use the whole tolerance.
        let best = constant.grid().steps() as f64 * (constant.bound().relative() / share).sqrt();
        assert!(run.grid().steps() as f64 <= best / 2.0, "{} against {best}", run.grid().steps());
        assert!(run.factorisations() <= 6 && run.bound().relative() <= share);
        assert!(
            problem.oracle().error(30.0, run.displacement(), run.velocity().unwrap())
                <= run.bound().value()
        );
    }
}

#[test]
fn an_absolute_tolerance_is_met_across_jumps_of_the_load() {
    let mut problem = burst();
    problem.forces[0] =
        Force { frequency: 0.0, offset: 1.0, on: 0.777..2.111, ..problem.forces[0].clone() };
    for q in [0.0, 0.25] {
        let stable = Scheme::cosine(q).unwrap().stable_step(30.0);
        let start = |grid| Ok(problem.run(q, grid, Options::default()));
        let run = Tolerance::absolute(1e-3).unwrap().meet(4.0, stable, start).unwrap().into_run();
        assert!((1e-4..=1e-3).contains(&run.bound().value()), "{}", run.bound());
    }
}

#[test]
fn a_tolerance_out_of_reach_is_refused_with_the_reason() {
    let problem = Problem::three_unknowns(false);
    for q in [0.0, 0.25] {
        let meet = |tolerance: Tolerance| {
            let stable = Scheme::cosine(q).unwrap().stable_step(30.0);
            tolerance
                .meet(4.0, stable, |grid| Ok(problem.run(q, grid, Options::default())))
                .map(drop)
        };
        assert!(matches!(
            meet(Tolerance::relative(1e-14).unwrap()),
            Err(Error::RoundingFloor { .. })
        ));
        assert!(matches!(
            meet(Tolerance::relative(1e-5).unwrap().max_steps(1000)),
            Err(Error::StepBudget { .. })
        ));
    }
    assert!(Tolerance::relative(0.0).is_err() && Tolerance::absolute(f64::NAN).is_err());
}

#[test]
fn the_steps_do_not_depend_on_the_unit_of_time() {
    use ndarray::array;
    use wp_time::{DenseSystem, Load, Signal, Stepper};

    for scheme in [Scheme::cosine(0.25).unwrap(), Scheme::implicit_fourth_order()] {
        let steps = [0, -240, 240].map(|power| {
            let unit = 2.0_f64.powi(power);
            let spring = DenseSystem::new(array![[1.0]], array![[30.0 / unit / unit]]).unwrap();
            let pulse = Signal::ricker(2.0 / unit, unit);
            let start = |grid| {
                let load = Load::new().with(vec![1.0 / unit / unit], pulse.clone());
                let stepper = Stepper::builder(spring.clone(), scheme, grid).load(load);
                wp_apost::Certified::new(stepper.build()?)
            };
            let accepted = Tolerance::relative(1e-3).unwrap().meet(4.0 * unit, None, start);
            accepted.unwrap().steps_in_all() as f64
        });
        assert!(steps.iter().all(|it| (it / steps[0] - 1.0).abs() < 0.05), "{steps:?}");
    }
}

/// Two storeys with 5 % damping, on ground that shakes at random every 0.01.
fn shaken_frame(end: f64, scheme: Scheme, tolerance: f64) -> (wp_time::Grid, f64) {
    use ndarray::array;
    use wp_time::{DenseSystem, Load, Rayleigh, Signal, Stepper};

    let values = (0..400).map(|i| wp_time::vector::scattered(i, 1) * f64::from(i > 0)).collect();
    let record = Signal::table((0..400).map(|i| f64::from(i) * 0.01).collect(), values).unwrap();
    let frame =
        DenseSystem::new(array![[1.0, 0.0], [0.0, 1.0]], array![[200.0, -100.0], [-100.0, 100.0]]);
    let frame = Rayleigh::new(0.47, 0.004).unwrap().damp(frame.unwrap());
    let start = |grid| {
        let load = Load::new().with(vec![-1.0; 2], record.clone());
        wp_apost::Certified::new(Stepper::builder(frame.clone(), scheme, grid).load(load).build()?)
    };
    let tolerance = Tolerance::relative(tolerance).unwrap();
    let run = tolerance.meet(end, scheme.stable_step(270.0), start).unwrap().into_run();
    let used = run.bound().relative();
    (run.grid().clone(), used)
}

#[test]
fn steps_end_on_the_samples_of_a_record() {
    let implicit = Scheme::cosine(0.25).unwrap();
    for (end, scheme, order, tolerance) in [
        (3.0, implicit, 2, 3e-3),
        (3.0, implicit, 2, 2e-4),
        (3.0037, implicit, 2, 1e-3),
        (3.0, Scheme::leap_frog(), 2, 1e-3),
        (3.0, Scheme::implicit_fourth_order(), 4, 1e-6),
    ] {
        let (grid, relative) = shaken_frame(end, scheme, tolerance);
        let splits = (1..grid.steps()).find(|&n| grid.time(n) > 0.01 - 1e-12).unwrap();
        let context = format!("{end}, {scheme:?}, {tolerance}: {relative} on {grid:?}");
        assert!(
            (1..300).all(|i| (grid.time(i * splits) - 0.01 * i as f64).abs() < 1e-12),
            "{context}"
        );
        // One step less to a sample would not have done.
        let coarser = relative * (splits as f64 / (splits - 1) as f64).powi(order);
        assert!(relative <= tolerance && coarser > 0.9 * tolerance, "{context}");
    }
}
