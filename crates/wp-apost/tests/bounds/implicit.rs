//! The implicit scheme of order 4, and the quintic curves through snapshots.

use ndarray::{Array1, array};
use proptest::prelude::*;
use wp_apost::exact::{Errors, order_of_convergence};
use wp_apost::{Certified, Certifier, Options, Tolerance};
use wp_time::{Damped, DenseSystem, Grid, Load, Rayleigh, Scheme, Signal, Stepper};

use crate::oracle::{Force, Problem};
use crate::random;

/// Whether it is damped, the steps, U at the end, the bound and the error, from an independent
/// implementation that differentiates the load exactly.
const REFERENCE: [(bool, usize, [f64; 3], f64, f64); 4] = [
    (false, 80, [-1.157734544899, -1.006027655441, -3.668488858394], 0.00116035, 0.00115881),
    (false, 160, [-1.1577482697, -1.006016320257, -3.668500140941], 7.2689e-05, 7.26637e-05),
    (true, 80, [-0.8154778966784, -1.096316153453, -3.325337741716], 0.000944988, 0.000759483),
    (true, 160, [-0.8154820883625, -1.096312167131, -3.325339174434], 5.91974e-05, 4.75905e-05),
];

fn stepper(problem: &Problem, grid: Grid) -> Stepper<Damped<DenseSystem>> {
    let builder = Stepper::builder(problem.system(), Scheme::implicit_fourth_order(), grid);
    let builder = builder.displacement(problem.displacement.to_vec());
    builder.velocity(problem.velocity.to_vec()).load(problem.load()).build().unwrap()
}

fn run(problem: &Problem, grid: Grid) -> Certified<Damped<DenseSystem>> {
    Certified::new(stepper(problem, grid)).unwrap()
}

/// U at the end, the bound and the largest error.
fn measure(problem: &Problem, grid: Grid) -> (Vec<f64>, [f64; 2]) {
    let (mut run, mut errors, mut oracle) = (run(problem, grid), Errors::new(4), problem.oracle());
    while errors.step(&mut run, |t| oracle.vectors(t)).unwrap() {}
    assert!(run.paper_bound().is_none());
    (run.displacement(), [run.bound().value(), errors.certified()])
}

#[track_caller]
fn assert_fourth_order<const N: usize>(measure: impl Fn(usize) -> [f64; N], steps: usize) {
    for (coarse, fine) in measure(steps).into_iter().zip(measure(2 * steps)) {
        let order = order_of_convergence((2.0, coarse), (1.0, fine));
        assert!((3.9..=4.1).contains(&order), "{coarse} to {fine} is order {order}");
    }
}

#[test]
fn reference_rows() {
    for as_field in [false, true] {
        for (damped, steps, end, eta, error) in REFERENCE {
            let problem = Problem { as_field, ..Problem::three_unknowns(damped) };
            let (u, [bound, found]) = measure(&problem, Grid::uniform(4.0, steps).unwrap());
            assert!(u.iter().zip(end).all(|(u, end)| (u - end).abs() < 1e-9), "{u:?}");
            crate::assert_within_percent(found, error);
            assert!(found <= bound && bound <= 1.02 * eta, "{bound} against {eta}");
        }
    }
}

#[test]
fn error_and_bound_fall_at_order_4_on_equal_and_on_changing_steps() {
    for damped in [false, true] {
        let problem = Problem::three_unknowns(damped);
        assert_fourth_order(|steps| measure(&problem, Grid::uniform(4.0, steps).unwrap()).1, 100);
        let jagged = |thirds: usize| {
            let k = 4.0 / (3 * thirds) as f64;
            Grid::from_stretches(4.0, &[(k, 1), (2.0 * k, 1)].repeat(thirds)).unwrap()
        };
        assert_fourth_order(|thirds| measure(&problem, jagged(thirds)).1, 60);
    }
}

#[test]
fn kinks_and_jumps_on_the_grid_keep_the_order() {
    // u'' + 9u = g, for a record that sets in and breaks off with a jump.
    let (times, values) = ([0.3, 0.7, 1.1, 1.6], [1.0, -2.0, 0.0, 3.0]);
    let exact = |t: f64| {
        let piece = |i: usize| {
            let slope = (values[i + 1] - values[i]) / (times[i + 1] - times[i]);
            let [on, off] = [i, i + 1].map(|i| {
                let age = (t - times[i]).max(0.0);
                values[i] * (1.0 - (3.0 * age).cos()) + slope * (age - (3.0 * age).sin() / 3.0)
            });
            (on - off) / 9.0
        };
        (0..3).map(piece).sum::<f64>()
    };
    let measure = |steps: usize| {
        let spring = DenseSystem::new(array![[1.0]], array![[9.0]]).unwrap();
        let grid = Grid::uniform(2.0, steps).unwrap();
        let record = Signal::table(times.to_vec(), values.to_vec()).unwrap();
        let builder = Stepper::builder(spring, Scheme::implicit_fourth_order(), grid);
        let stepper = builder.load(Load::new().with(vec![1.0], record)).build().unwrap();
        let mut run = Certified::new(stepper).unwrap();
        run.advance_to(2.0).unwrap();
        let (error, bound) = (3.0 * (run.displacement()[0] - exact(2.0)).abs(), run.bound());
        assert!(bound.is_guaranteed() && error <= bound.value());
        [error, bound.value()]
    };
    assert_fourth_order(measure, 40);
}

#[test]
fn a_stiff_link_that_no_step_resolves_leaves_the_bound_small() {
    let bound = |link: f64, scheme: Scheme| {
        let stiffness = array![[40.0 + link, -link], [-link, link]];
        let system = DenseSystem::new(array![[1.0, 0.0], [0.0, 2.0]], stiffness).unwrap();
        let system = Rayleigh::new(0.1, 0.01).unwrap().damp(system);
        let load = Load::new().with(vec![1.0, 2.0], Signal::ricker(1.0, 2.0));
        let builder = Stepper::builder(system, scheme, Grid::uniform(4.0, 200).unwrap());
        let mut run = Certified::new(builder.load(load).build().unwrap()).unwrap();
        run.advance_to(4.0).unwrap();
        run.bound().relative()
    };
    let (fourth, second) = (Scheme::implicit_fourth_order(), Scheme::cosine(0.25).unwrap());
    assert!(bound(1e7, fourth) < 3.0 * bound(1e3, fourth));
    assert!(bound(1e9, fourth) < 0.1 * bound(1e9, second));
}

/// The residual that central differences find in the outputs is what the bound adds.
#[test]
fn the_filtered_curves_have_the_residual_that_is_claimed() {
    let force = Force {
        vector: array![1.0, 0.0, -2.0],
        frequency: 3.0,
        offset: 0.5,
        curvature: 1.0,
        on: 0.0..f64::INFINITY,
    };
    let plain = Problem::three_unknowns(true);
    let stiffness = &plain.stiffness + array![[1e5, -1e5, 0.0], [-1e5, 1e5, 0.0], [0.0, 0.0, 0.0]];
    for (u, gap) in [(1.0, 1e-3), (0.0, 1e-7)] {
        let (displacement, velocity) = (array![u, u + gap, 0.3], array![0.0, 0.0, 1.0]);
        let (stiffness, forces) = (stiffness.clone(), vec![force.clone()]);
        let problem = Problem { stiffness, displacement, velocity, forces, ..plain.clone() };
        let [mut run, mut resumed] =
            [(); 2].map(|()| run(&problem, Grid::uniform(0.6, 3).unwrap()));
        let (oracle, nudge, mut integral) = (problem.oracle(), 1e-6, 0.0);
        for time in (0..200).map(|point| 0.2 + 0.001 * (f64::from(point) + 0.5)) {
            let [[u0, v0], [u, v], [u1, v1]] = [time - nudge, time, time + nudge].map(|time| {
                run.advance_to(time).unwrap();
                [run.displacement(), run.velocity().unwrap()].map(Array1::from)
            });
            let force = oracle.force(time) - oracle.a.dot(&u) - oracle.b.dot(&v);
            let residual = [v - (u1 - u0) / (2.0 * nudge), force - (v1 - v0) / (2.0 * nudge)];
            integral += 0.001 * problem.norm(&residual[0], &residual[1]);
        }
        crate::assert_within_percent(run.record().residual(), integral);
        let state = run.save().unwrap().into_owned();
        assert_eq!(state.scalars("is_filtered"), Some(&[1.0][..]));
        resumed.restore(&state).unwrap();
        assert_eq!(resumed.velocity().unwrap(), run.velocity().unwrap());
    }
}

#[test]
fn a_tolerance_is_met_without_waste() {
    for (damped, share) in [(false, 1e-3), (true, 1e-5), (false, 1e-9)] {
        let problem = Problem::three_unknowns(damped);
        let tolerance = Tolerance::relative(share).unwrap();
        let accepted = tolerance.meet(4.0, None, |grid| Ok(run(&problem, grid))).unwrap();
        let (spent, run) = (accepted.steps_in_all(), accepted.into_run());
        assert!((0.5 * share..=share).contains(&run.bound().relative()), "{:?}", run.bound());
        assert!(spent <= 2 * run.grid().steps(), "{spent} for {}", run.grid().steps());
    }
}

#[test]
fn snapshots_of_order_4_get_a_bound_of_order_4() {
    for damped in [false, true] {
        let problem = Problem::three_unknowns(damped);
        let bound = |steps: usize| {
            let (mut oracle, load) = (problem.oracle(), problem.load());
            let (u, v) = oracle.vectors(0.0);
            let mut certifier = Certifier::new(problem.system(), load, u, v, 4.0).unwrap();
            let mut stepper = stepper(&problem, Grid::uniform(4.0, steps).unwrap());
            while stepper.step().unwrap() {
                let (u, v) = (stepper.displacement(), stepper.velocity());
                certifier.push(stepper.time(), u, Some(v)).unwrap();
            }
            certifier.finish().unwrap();
            [certifier.bound().value()]
        };
        assert_fourth_order(bound, 80);
        crate::assert_within_percent(bound(160)[0], REFERENCE[1 + 2 * usize::from(damped)].3);
    }
}

proptest! {
    #![proptest_config(random::config(200))]

    #[test]
    fn the_bound_and_the_error_bars_hold(problem in random::problem(true, true), grid in random::grid()) {
        crate::properties::check_bound_and_bars(&problem, run(&problem, grid))?;
    }

    #[test]
    fn restored_and_unbounded_runs_have_the_same_values(
        problem in random::problem(true, true), grid in random::grid(), share in 0.0..1.0,
    ) {
        let [mut first, mut second] = [(); 2].map(|()| run(&problem, grid.clone()));
        let options = Options::default().sharp(false);
        let mut unbounded = Certified::with_options(stepper(&problem, grid.clone()), options).unwrap();
        first.advance_to(share * grid.end()).unwrap();
        unbounded.advance_to(share * grid.end()).unwrap();
        // On a stiff step, only the bound can tell which curves are the better ones.
        if unbounded.save().unwrap().scalars("is_filtered") == Some(&[0.0]) {
            prop_assert_eq!(unbounded.velocity().unwrap(), first.velocity().unwrap());
        }
        second.restore(&first.save().unwrap()).unwrap();

        let [mut plain, mut resumed] = [(); 2].map(|()| stepper(&problem, grid.clone()));
        plain.advance(first.steps_taken()).unwrap();
        resumed.restore(&plain.save()).unwrap();
        resumed.advance(grid.steps()).unwrap();
        let [first, second] = [first, second].map(|mut run| {
            run.advance_to(grid.end()).unwrap();
            (run.displacement(), run.velocity().unwrap(), run.bound())
        });
        prop_assert_eq!((&first.0, &first.1), (&resumed.displacement(), &resumed.velocity()));
        prop_assert_eq!(first, second);
    }
}
