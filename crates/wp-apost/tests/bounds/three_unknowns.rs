use wp_apost::exact::{Errors, order_of_convergence};
use wp_apost::{Caveat, Certified, Options};
use wp_time::{Damped, DenseSystem, Grid, Rayleigh};

use crate::oracle::Problem;
use crate::{assert_just_above, assert_within_percent, formulation, reference};

fn measure(
    problem: &Problem,
    q: f64,
    steps: usize,
    options: Options,
    samples: usize,
) -> (Certified<Damped<DenseSystem>>, Errors) {
    let mut run = problem.run(q, Grid::uniform(4.0, steps).unwrap(), options);
    let (mut errors, mut oracle) = (Errors::new(samples), problem.oracle());
    while errors.step(&mut run, |t| oracle.vectors(t)).unwrap() {}
    (run, errors)
}

#[track_caller]
fn assert_same_displacement(computed: &[f64], reference: [f64; 3]) {
    assert!(computed.iter().zip(reference).all(|(x, y)| (x - y).abs() < 1e-10), "{computed:?}");
}

#[test]
fn the_oracle_agrees_with_the_reference() {
    let (u, _) = Problem::three_unknowns(false).oracle().vectors(4.0);
    assert_same_displacement(&u, [-1.157749187457, -1.00601556253, -3.668500894988]);
}

#[test]
fn paper_rows() {
    for as_field in [false, true] {
        let problem = Problem { as_field, ..Problem::three_unknowns(false) };
        for (q, number, steps, end, [initial, integral, eta1, e_r, e_l]) in reference::PAPER {
            let options = Options::default().formulation(formulation(number)).corollary(true);
            let (run, errors) = measure(&problem, q, steps, options, 4);
            let bound = run.paper_bound().unwrap();
            assert_same_displacement(&run.displacement(), end);
            assert_just_above(bound.initial(), initial);
            assert_just_above(bound.integral(), integral);
            assert_just_above(bound.eta1(), eta1);
            assert_within_percent(errors.reconstruction().unwrap(), e_r);
            assert_within_percent(errors.linear().unwrap(), e_l);
            assert!(bound.corollary().unwrap() > e_l);
        }
    }
}

#[test]
fn sharp_rows() {
    for as_field in [false, true] {
        let mut absorbed = reference::ABSORBED.into_iter();
        for (q, damped, steps, end, [initial, whole, error]) in reference::SHARP {
            let eta = if damped { absorbed.next().unwrap() } else { whole };
            let problem = Problem { as_field, ..Problem::three_unknowns(damped) };
            let start = problem.run(q, Grid::uniform(4.0, steps).unwrap(), Options::default());
            assert_just_above(start.bound().value(), initial);
            let (run, errors) = measure(&problem, q, steps, Options::default(), 2);
            assert_same_displacement(&run.displacement(), end);
            assert_just_above(run.bound().value(), eta);
            assert!((error..=1.01 * whole).contains(&run.bound().value()));
            assert_within_percent(errors.certified(), error);
            assert_eq!(run.bound().caveats(), [Caveat::SampledLoad]);
            assert_eq!(run.paper_bound().is_none(), damped);
            if !damped && q != 1.0 / 12.0 {
                assert!(run.bound().value() <= 1.02 * errors.certified());
            }
        }
    }
}

#[test]
fn a_forced_problem_converges_at_second_order_in_both_formulations() {
    let problem = Problem::three_unknowns(false);
    for (q, number) in [(0.0, 1), (0.25, 1), (0.25, 2), (0.5, 1), (0.5, 2)] {
        let [coarse, fine] = [200, 400].map(|steps| {
            let (run, errors) =
                measure(&problem, q, steps, Options::default().formulation(formulation(number)), 4);
            let bounds = [run.paper_bound().unwrap().eta1(), run.bound().value()];
            [
                bounds[0],
                bounds[1],
                errors.reconstruction().unwrap(),
                errors.linear().unwrap(),
                errors.certified(),
            ]
        });
        for (coarse, fine) in coarse.into_iter().zip(fine) {
            let order = order_of_convergence((2.0, coarse), (1.0, fine));
            assert!((1.9..=2.1).contains(&order), "q = {q}, formulation {number}: {order}");
        }
    }
}

#[test]
fn under_rayleigh_damping_the_bound_decays() {
    let rayleigh = Rayleigh::from_ratio(0.05, [0.3, 0.8]).unwrap();
    let problem = Problem { rayleigh, forces: Vec::new(), ..Problem::three_unknowns(false) };
    let mut run = problem.run(0.25, Grid::uniform(100.0, 5000).unwrap(), Options::default());
    run.advance_to(100.0).unwrap();
    let error = problem.oracle().error(100.0, run.displacement(), run.velocity().unwrap());
    let now = run.record().bound().unwrap();
    assert!(error <= now && now < 0.01 * run.bound().value());
}

#[test]
fn tiny_steps_reach_the_rounding_floor_and_say_so() {
    let problem = Problem { forces: Vec::new(), ..Problem::three_unknowns(false) };
    for q in [0.0, 0.25] {
        for step in [1e-3, 2e-4, 5e-5, 1e-5, 1e-6, 1e-8] {
            let end = step * 3000.0;
            let mut run = problem.run(q, Grid::uniform(end, 3000).unwrap(), Options::default());
            run.advance_to(end).unwrap();
            let error = problem.oracle().error(end, run.displacement(), run.velocity().unwrap());
            assert!(error <= run.bound().value(), "step {step}");
            assert_eq!(
                run.bound().caveats().contains(&Caveat::RoundingFloor),
                step <= 1e-5,
                "step {step}"
            );
        }
    }
}

#[test]
fn a_large_offset_that_drowns_the_motion_is_allowed_for() {
    let mut problem = Problem { forces: Vec::new(), ..Problem::three_unknowns(false) };
    problem.stiffness = ndarray::array![[1.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]];
    for (offset, drowned) in [(1e3, false), (1e9, true), (1e12, true), (1e15, true)] {
        let shifted = Problem { displacement: &problem.displacement + offset, ..problem.clone() };
        let mut run = shifted.run(0.0, Grid::uniform(4.0, 1000).unwrap(), Options::default());
        run.advance_to(4.0).unwrap();
        let motion = run.displacement().iter().map(|u| u - offset).collect();
        assert!(
            problem.oracle().error(4.0, motion, run.velocity().unwrap()) <= run.bound().value(),
            "offset {offset}"
        );
        assert_eq!(
            run.bound().caveats().contains(&Caveat::RoundingFloor),
            drowned,
            "offset {offset}"
        );
    }
}

#[test]
fn an_unstable_run_ends_in_an_error() {
    let mut run = Problem::three_unknowns(false).run(
        0.0,
        Grid::uniform(1000.0, 1000).unwrap(),
        Options::default(),
    );
    let outcome = run.advance_to(1000.0);
    assert!(
        matches!(outcome, Err(wp_apost::Error::Time(wp_time::Error::Overflow { .. }))),
        "{outcome:?}"
    );
    assert!(run.step().is_err() && run.bound().value().is_infinite());
}

#[test]
fn values_do_not_depend_on_the_bounds_or_on_the_stops() {
    let mut problem = Problem::three_unknowns(true);
    problem.mass = ndarray::Array2::eye(3);
    let grid = Grid::uniform(4.0, 200).unwrap();
    let mut bare = problem.run(0.0, grid.clone(), Options::default().sharp(false).paper(false));
    let mut bounded = problem.run(0.0, grid, Options::default());
    for time in [0.0, 0.013, 0.5, 0.53, 0.61, 2.999, 4.0] {
        bare.advance_to(time).unwrap();
        while bounded.time() + 0.02 < time {
            bounded.step().unwrap();
        }
        bounded.advance_to(time).unwrap();
        assert_same_displacement(
            &bare.velocity().unwrap(),
            bounded.velocity().unwrap().try_into().unwrap(),
        );
        assert_same_displacement(&bare.displacement(), bounded.displacement().try_into().unwrap());
    }
    assert!(bare.bound().value().is_infinite());
    assert!(
        bare.advance_to(1.0).is_err()
            && bare.advance_to(4.1).is_err()
            && bare.advance_to(f64::NAN).is_err()
    );
}
