//! The explicit method of order 4.

use ndarray::Array2;
use proptest::prelude::*;
use wp_apost::exact::{Errors, order_of_convergence};
use wp_apost::{Certified, Options, Quantity};
use wp_fem::{Condition, Material, Model, Operator, Region};
use wp_mesh::{Element, Mesh, Space};
use wp_time::{Grid, Load, Rayleigh, Scheme, Signal, Stepper, System};

use crate::oracle::Problem;
use crate::random;

/// From an independent implementation: whether damped, the steps, U(T), and η.
const REFERENCE: [(bool, usize, [f64; 3], f64); 4] = [
    (false, 80, [-1.157734705351, -1.006027608784, -3.66848897626], 0.00241322),
    (false, 160, [-1.157748291246, -1.006016308945, -3.668500155891], 8.47552e-05),
    (true, 80, [-0.8154687061005, -1.096321184887, -3.325331404146], 0.00208221),
    (true, 160, [-0.815481519916, -1.09631247792, -3.325338783919], 7.16087e-05),
];

fn stepper(problem: &Problem, grid: Grid) -> Stepper<impl System + use<>> {
    let builder = Stepper::builder(problem.system(), Scheme::fourth_order(), grid);
    let builder = builder.load(problem.load()).displacement(problem.displacement.to_vec());
    builder.velocity(problem.velocity.to_vec()).build().unwrap()
}

fn run(problem: &Problem, grid: Grid, options: Options) -> Certified<impl System + use<>> {
    Certified::with_options(stepper(problem, grid), options).unwrap()
}

/// U(T), the bound and the error.
fn measure(problem: &Problem, steps: usize) -> (Vec<f64>, f64, f64) {
    let mut run = run(problem, Grid::uniform(4.0, steps).unwrap(), Options::default());
    let (mut errors, mut oracle) = (Errors::new(3), problem.oracle());
    while errors.step(&mut run, |t| oracle.vectors(t)).unwrap() {}
    assert!(run.paper_bound().is_none());
    (run.displacement(), run.bound().value(), errors.certified())
}

fn lumped(damped: bool) -> Problem {
    let problem = Problem::three_unknowns(damped);
    Problem { mass: Array2::from_diag(&problem.mass.diag()), ..problem }
}

#[test]
fn the_reference_rows_are_met() {
    for as_field in [false, true] {
        for (damped, steps, end, eta) in REFERENCE {
            let problem = Problem { as_field, ..Problem::three_unknowns(damped) };
            let (u, bound, error) = measure(&problem, steps);
            // The reference differentiates the load exactly, which changes terms of order k⁶.
            let allowed = 1e-8 * (80.0 / steps as f64).powi(6) + 1e-12;
            assert!(u.iter().zip(end).all(|(x, y)| (x - y).abs() < allowed), "{u:?}");
            assert!(error <= bound && bound <= eta, "{error}, {bound}, {eta}");
        }
    }
}

#[test]
fn the_error_and_the_bound_fall_at_fourth_order() {
    let rayleigh = Rayleigh::new(0.4, 0.02).unwrap();
    for problem in [
        Problem::three_unknowns(false),
        Problem::three_unknowns(true),
        lumped(false),
        lumped(true),
        Problem { rayleigh, ..lumped(false) },
    ] {
        let [coarse, fine] = [200, 400].map(|steps| measure(&problem, steps));
        for (coarse, fine) in [(coarse.1, fine.1), (coarse.2, fine.2)] {
            let order = order_of_convergence((2.0, coarse), (1.0, fine));
            assert!((3.9..=4.15).contains(&order), "{order} for {problem:?}");
        }
    }
}

#[test]
fn the_stability_limit_is_sharp() {
    let limit = Scheme::fourth_order().stable_step(1.0).unwrap();
    for (share, is_stable) in [(0.999, true), (1.001, false)] {
        let unit = Array2::eye(1);
        let system = wp_time::DenseSystem::new(unit.clone(), unit).unwrap();
        let grid = Grid::uniform(500.0 * share * limit, 500).unwrap();
        let builder = Stepper::builder(system, Scheme::fourth_order(), grid);
        let mut stepper = builder.velocity(vec![1.0]).build().unwrap();
        stepper.advance(500).unwrap();
        assert_eq!(stepper.energy_norm() < 100.0, is_stable);
    }
}

#[test]
fn stiff_damping_does_not_blow_up_the_first_step() {
    for rate in [30.0, 1e3, 1e5, 1e9] {
        let problem = Problem { rayleigh: Rayleigh::new(rate, 0.0).unwrap(), ..lumped(false) };
        let mut stepper = stepper(&problem, Grid::uniform(4.0, 40).unwrap());
        let start = stepper.displacement();
        stepper.step().unwrap();
        // The initial velocity alone would go 0.2.
        let moved = start.iter().zip(stepper.displacement()).map(|(from, to)| (to - from).abs());
        assert!(moved.fold(0.0, f64::max) < 0.1, "{rate}");
    }
}

#[test]
fn steps_that_change_are_refused() {
    let grid = Grid::from_times(&[0.0, 0.1, 0.3]).unwrap();
    let refusal = Stepper::builder(lumped(false).system(), Scheme::fourth_order(), grid).build();
    assert!(refusal.unwrap_err().to_string().contains("needs equal steps"));
}

/// A Ricker shot between absorbing sides, on enough cells for several blocks.
fn shot(cells: usize) -> (Operator, Load) {
    let space = Space::new(Mesh::unit_square(cells).unwrap(), Element::lumped(2)).unwrap();
    let builder = Model::scalar(space).material(Region::rest(), Material::new(1.0, 1.0));
    let model = builder.boundary(Region::rest(), Condition::absorbing()).build().unwrap();
    let source = model.point_source([0.41, 0.57, 0.0]).unwrap();
    (model.operator(), Load::new().with_sparse(source, Signal::ricker(2.0, 0.75)))
}

#[test]
fn on_a_mesh_the_fused_sums_agree_with_the_vectors_and_cover_a_finer_run() {
    let (operator, load) = shot(20);
    let limit = Scheme::fourth_order().stable_step(operator.clone().largest_eigenvalue().unwrap());
    let steps = (2.0 / limit.unwrap()).ceil() as usize;
    let [mut fused, direct, mut fine] =
        [(1, false), (1, true), (3, false)].map(|(factor, direct)| {
            let grid = Grid::uniform(2.0, factor * steps).unwrap();
            let builder = Stepper::builder(operator.clone(), Scheme::fourth_order(), grid);
            let stepper = builder.load(load.clone()).build().unwrap();
            let mut run =
                Certified::with_options(stepper, Options::default().direct(direct)).unwrap();
            run.advance_to(2.0).unwrap();
            run
        });
    let bounds = [&fused, &direct, &fine].map(|run| run.bound().value());
    assert!((bounds[0] / bounds[1] - 1.0).abs() < 1e-4, "{bounds:?}");
    assert!(bounds[0] > 30.0 * bounds[2] && fused.bound().is_guaranteed(), "{bounds:?}");
    let minus = |x: Vec<f64>, y: Vec<f64>| x.iter().zip(y).map(|(x, y)| x - y).collect::<Vec<_>>();
    let u = minus(fused.displacement(), fine.displacement());
    let v = minus(fused.velocity().unwrap(), fine.velocity().unwrap());
    let distance = wp_apost::exact::energy_norm(&mut operator.clone(), &u, &v).unwrap();
    assert!(distance > 0.0 && distance <= bounds[0] - bounds[2], "{distance}, {bounds:?}");
}

proptest! {
    #![proptest_config(random::config(300))]

    #[test]
    fn the_bound_and_the_bars_hold_stable_or_not(
        problem in random::problem(true, true), grid in random::uniform_grid(),
    ) {
        let (mut run, mut oracle) = (run(&problem, grid.clone(), Options::default()), problem.oracle());
        let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Acceleration).unwrap();
        let samples = 3 * grid.steps() + 1;
        for time in (0..=samples).map(|sample| grid.end() * sample as f64 / samples as f64) {
            run.advance_to(time).unwrap();
            let error = oracle.error(time, run.displacement(), run.velocity().unwrap());
            prop_assert!(error <= run.record().bound().unwrap(), "{error} at {time}");
            let (u, v) = oracle.state(time);
            let a = oracle.force(time) - oracle.a.dot(&u) - oracle.b.dot(&v);
            prop_assert!(time == 0.0 || (run.read(&gauge) - a[0]).abs() <= run.error_bar(&mut gauge).unwrap());
        }
    }

    #[test]
    fn the_fast_ways_agree_with_the_direct_one(
        problem in random::problem(true, true), grid in random::uniform_grid(),
    ) {
        // An unstable run's rounding, in which the two differ, goes by levels that are far ahead.
        let largest = problem.oracle().a.iter().map(|x| x * x).sum::<f64>().sqrt();
        let least = (grid.end() * (largest / 12.0).sqrt()).ceil() as usize;
        let grid = Grid::uniform(grid.end(), grid.steps().max(least)).unwrap();
        let [fast, direct] = [false, true].map(|direct| {
            let mut run = run(&problem, grid.clone(), Options::default().direct(direct));
            run.advance_to(grid.end()).unwrap();
            run.bound()
        });
        let allowed = 1e-4 * direct.value() + 1e-10 * direct.largest_energy_norm();
        prop_assert!((fast.value() - direct.value()).abs() <= allowed, "{fast:?} against {direct:?}");
    }

    #[test]
    fn a_stepper_and_a_certified_run_agree_and_both_resume_exactly(
        problem in random::problem(true, true), grid in random::uniform_grid(), share in 0.0..1.0,
    ) {
        let [mut first, mut second] = [(); 2].map(|()| run(&problem, grid.clone(), Options::default()));
        first.advance_to(share * grid.end()).unwrap();
        second.restore(&first.save().unwrap()).unwrap();
        let [first, second] = [first, second].map(|mut run| {
            run.advance_to(grid.end()).unwrap();
            (run.displacement(), run.velocity().unwrap(), run.bound())
        });
        prop_assert_eq!(&first, &second);

        let [mut saved, mut restored] = [(); 2].map(|()| stepper(&problem, grid.clone()));
        prop_assert_eq!(saved.velocity(), problem.velocity.to_vec());
        saved.advance((share * grid.steps() as f64) as usize).unwrap();
        restored.restore(&saved.save()).unwrap();
        restored.advance(usize::MAX).unwrap();
        prop_assert_eq!((restored.displacement(), restored.velocity()), (first.0, first.1));
    }
}
