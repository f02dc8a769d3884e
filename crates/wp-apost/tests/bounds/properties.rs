//! The true error never exceeds a bound.

use ndarray::Array1;
use proptest::prelude::*;
use wp_apost::exact::Errors;
use wp_apost::{Certified, Options, Quantity};
use wp_time::System;

use crate::oracle::Problem;
use crate::{formulation, random};

/// Holds a new `run` against the exact solution, at and between its steps.
pub fn check_bound_and_bars(
    problem: &Problem,
    mut run: Certified<impl System>,
) -> Result<(), TestCaseError> {
    let (grid, mut oracle) = (run.grid().clone(), problem.oracle());
    let quantities = [Quantity::Displacement, Quantity::Velocity, Quantity::Acceleration];
    let mut gauges = quantities.map(|quantity| run.gauge(&[(0, 1.0)], quantity).unwrap());
    let samples = 3 * grid.steps() + 1;
    for time in (0..=samples).map(|sample| grid.end() * sample as f64 / samples as f64) {
        run.advance_to(time).unwrap();
        let error = oracle.error(time, run.displacement(), run.velocity().unwrap());
        let now = run.record().bound().unwrap();
        prop_assert!(error <= now && now <= run.bound().value(), "{error} against {now} at {time}");

        let (u, v) = oracle.state(time);
        let a = oracle.force(time) - oracle.a.dot(&u) - oracle.b.dot(&v);
        // At t = 0 a bar can be sharp, or zero, so that only the reading's own rounding is left.
        for (gauge, exact) in gauges.iter_mut().zip([u[0], v[0], a[0]]).filter(|_| time > 0.0) {
            let (miss, bar) = ((run.read(gauge) - exact).abs(), run.error_bar(gauge).unwrap());
            prop_assert!(miss <= bar, "{miss} against {bar} at {time}");
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(random::config(400))]

    #[test]
    fn the_paper_bound_holds_stable_or_not(
        problem in random::problem(false, true), q in random::q(), grid in random::uniform_grid(), number in 1..=2_u8,
    ) {
        let mut run = problem.run(q, grid, Options::default().formulation(formulation(number)).corollary(true));
        let (mut errors, mut oracle) = (Errors::new(4), problem.oracle());
        while errors.step(&mut run, |t| oracle.vectors(t)).unwrap() {
            let bound = run.paper_bound().unwrap();
            prop_assert!(errors.reconstruction().unwrap() <= bound.eta1());
            prop_assert!(errors.linear().unwrap() <= bound.corollary().unwrap());
        }
    }

    #[test]
    fn the_sharp_bound_and_the_error_bars_hold(
        problem in random::problem(true, true), q in random::q(), grid in random::grid(),
    ) {
        check_bound_and_bars(&problem, problem.run(q, grid, Options::default()))?;
    }

    #[test]
    fn the_paper_reconstruction_is_continuous(
        problem in random::problem(false, true), q in random::q(), grid in random::uniform_grid(), number in 1..=2_u8,
    ) {
        let mut run = problem.run(q, grid, Options::default().formulation(formulation(number)));
        let mut last: Option<[Array1<f64>; 2]> = None;
        while run.step().unwrap() {
            let it = run.paper_reconstruction().unwrap();
            let at = |time: f64| [it.displacement(time), it.velocity(time)];
            let size: f64 = at(run.time()).iter().flatten().map(|x| x.abs()).sum();
            for (left, right) in last.iter().flatten().zip(at(it.staggered().start())) {
                prop_assert!((left - right).iter().all(|jump| jump.abs() <= 1e-9 * size));
            }
            last = Some(at(run.time()));
        }
    }

    #[test]
    fn a_restored_run_goes_on_exactly_like_the_saved_one(
        problem in random::problem(true, true), q in random::q(), grid in random::grid(), share in 0.0..1.0,
    ) {
        let [mut first, mut second] = [(); 2].map(|()| problem.run(q, grid.clone(), Options::default()));
        first.advance_to(share * grid.end()).unwrap();
        second.restore(&first.save().unwrap()).unwrap();
        let [first, second] = [first, second].map(|mut run| {
            run.advance_to(grid.end()).unwrap();
            (run.displacement(), run.velocity().unwrap(), run.bound(), run.paper_bound())
        });
        prop_assert_eq!(first, second);
    }
}
