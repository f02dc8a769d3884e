//! Each fast way to a residual against the direct one, and runs that are saved under either.

use wp_apost::{Certified, Options, Quantity, State, StepSearch, Tolerance, Verdict};
use wp_fem::{Condition, Material, Model, Operator, Region};
use wp_mesh::{Element, Mesh, Space};
use wp_time::{Damped, Grid, Load, Rayleigh, Scheme, Signal, Stepper};

use crate::oracle::Problem;

#[derive(Clone, Copy, PartialEq)]
enum Loss {
    None,
    Side,
    Sponge,
    /// Rayleigh's α and β.
    Rayleigh(f64, f64),
}

type Run = Certified<Damped<Operator>>;

/// The element, the damping and q: the recurrence alone, with damping in the step's own pass, with
/// damping by products and with solves; and the half solve with a diagonal and a factorised mass.
fn cases() -> [(Element, Loss, f64); 9] {
    let (lumped, consistent) = (|| Element::lumped(2), || Element::lagrange(1));
    [
        (lumped(), Loss::None, 0.0),
        (lumped(), Loss::Side, 0.0),
        (lumped(), Loss::Sponge, 0.0),
        (lumped(), Loss::Rayleigh(0.05, 0.0), 0.0),
        (lumped(), Loss::Rayleigh(0.01, 1e-4), 0.0),
        (consistent(), Loss::None, 0.0),
        (consistent(), Loss::Side, 0.0),
        (lumped(), Loss::None, 0.25),
        (consistent(), Loss::None, 0.5),
    ]
}

/// A membrane of `cells` by `cells` squares, under a wavelet and a hum.
fn starter(
    (element, loss, q): (Element, Loss, f64),
    cells: usize,
    steps: usize,
) -> impl Fn(Options) -> Run {
    let side = if loss == Loss::Side { Condition::absorbing() } else { Condition::dirichlet() };
    let mut builder =
        Model::scalar(Space::new(Mesh::unit_square(cells).unwrap(), element).unwrap())
            .material(Region::rest(), Material::acoustic(1.0, 1.0))
            .boundary(Region::group("xmin"), side);
    if loss == Loss::Sponge {
        builder = builder.sponge(|[x, ..]: [f64; 3]| 40.0 * (0.4 - x).max(0.0));
    }
    let model = builder.build().unwrap();
    let rayleigh = match loss {
        Loss::Rayleigh(alpha, beta) => Rayleigh::new(alpha, beta).unwrap(),
        _ => Rayleigh::default(),
    };
    let unknowns = model.operator().unknowns();
    let load = Load::new()
        .with_sparse(model.point_source([0.1, 0.4, 0.0]).unwrap(), Signal::ricker(2.0, 0.6))
        .with(
            (0..unknowns).map(|at| (at as f64).sin() / 100.0).collect(),
            Signal::function(f64::cos),
        );
    let grid = Grid::uniform(steps as f64 * 0.05 / cells as f64, steps).unwrap();
    move |options| {
        let builder = Stepper::builder(
            rayleigh.damp(model.operator()),
            Scheme::cosine(q).unwrap(),
            grid.clone(),
        );
        Certified::with_options(builder.load(load.clone()).build().unwrap(), options).unwrap()
    }
}

fn bounds(run: &Run) -> [f64; 3] {
    let paper = run.paper_bound();
    [
        run.bound().value(),
        paper.map_or(1.0, |it| it.eta1()),
        paper.and_then(|it| it.corollary()).unwrap_or(1.0),
    ]
}

#[track_caller]
fn assert_same_to_rounding(fast: &Run, direct: &Run) {
    // The two recover U from predictions that are two and three levels ahead.
    assert!(
        fast.displacement().iter().zip(direct.displacement()).all(|(x, y)| (x - y).abs() < 1e-15)
    );
    for (fast, direct) in bounds(fast).into_iter().zip(bounds(direct)) {
        assert!((1.0 - 1e-9..1.0 + 1e-6).contains(&(fast / direct)), "{fast} against {direct}");
    }
}

#[test]
fn each_fast_way_follows_the_direct_one_over_a_long_run() {
    for case in cases() {
        let start = starter(case, 3, 4000);
        let options = Options::default().corollary(true);
        let (mut fast, mut direct) = (start(options), start(options.direct(true)));
        while fast.step().unwrap() && direct.step().unwrap() {
            let [fast, direct] = [&fast, &direct].map(|run| run.record().residual());
            assert!((fast / direct - 1.0).abs() < 1e-5, "{fast} against {direct}");
        }
        assert_same_to_rounding(&fast, &direct);
    }
}

/// The mesh has several blocks, and the stops lie on both sides of the recurrence's direct sums.
#[test]
fn a_run_that_is_handed_on_again_and_again_ends_like_an_unbroken_one() {
    for case in cases() {
        let solves = case.2 > 0.0 || matches!(case.1, Loss::Rayleigh(_, beta) if beta > 0.0);
        let start = starter(case, if solves { 8 } else { 28 }, 200);
        let (mut whole, mut run) = (start(Options::default()), start(Options::default()));
        for steps in [0.0, 0.5, 1.5, 3.0, 77.3, 128.0, 129.0, 199.5, 200.0] {
            let time = whole.grid().end() * steps / 200.0;
            whole.advance_to(time).unwrap();
            run.advance_to(time).unwrap();
            let state = run.save().unwrap().into_owned();
            assert!(state == whole.save().unwrap(), "after {steps} steps");
            run = start(Options::default());
            run.restore(&state).unwrap();
            assert_eq!(
                (run.record(), run.velocity().unwrap()),
                (whole.record(), whole.velocity().unwrap())
            );
        }
        let [bar, whole_bar] = [run, whole].map(|mut run| {
            let mut gauge = run.gauge(&[(3, 1.0)], Quantity::Acceleration).unwrap();
            run.error_bar(&mut gauge).unwrap()
        });
        assert_eq!(bar, whole_bar);
    }
}

#[test]
fn a_state_outlives_a_change_of_engine() {
    for case in cases() {
        let start = starter(case, 3, 300);
        let mut whole = start(Options::default().direct(true));
        let end = whole.grid().end();
        whole.advance_to(end).unwrap();
        for (steps, was_direct) in
            [0.5, 1.5, 2.5, 70.0].into_iter().flat_map(|it| [(it, true), (it, false)])
        {
            let [mut first, mut second] =
                [was_direct, !was_direct].map(|it| start(Options::default().direct(it)));
            first.advance_to(end * steps / 300.0).unwrap();
            second.restore(&first.save().unwrap()).unwrap();
            second.advance_to(end).unwrap();
            assert_same_to_rounding(&second, &whole);
        }
    }
}

#[test]
fn a_state_of_another_run_is_refused_and_leaves_no_bound() {
    let (problem, all) = (Problem::three_unknowns(false), Options::default());
    let run = |q, steps, options| problem.run(q, Grid::uniform(1.0, steps).unwrap(), options);
    let saved = |q, steps, options| run(q, steps, options).save().unwrap().into_owned();
    let mut misplaced = saved(0.0, 50, all);
    misplaced.set_scalars("time", [0.5]);
    for state in [
        State::new(),
        saved(0.25, 50, all),
        saved(0.0, 51, all),
        saved(0.0, 50, all.sharp(false)),
        misplaced,
    ] {
        let mut run = run(0.0, 50, all);
        assert!(run.restore(&state).is_err() && run.step().is_err() && run.save().is_err());
        assert!(run.bound().value().is_infinite());
    }
}

#[test]
fn a_search_that_is_handed_on_at_every_look_ends_like_an_unbroken_one() {
    let (problem, tolerance) = (Problem::three_unknowns(false), Tolerance::relative(1e-2).unwrap());
    let start = |grid: &Grid| problem.run(0.25, grid.clone(), Options::default());
    let whole = tolerance.meet(4.0, None, |grid| Ok(start(&grid))).unwrap();
    let fresh = StepSearch::new(tolerance, 4.0, None).unwrap();
    let mut search = fresh.clone();
    let bound = loop {
        let mut run = start(search.grid());
        while search.watch(&run) {
            let (state, saved) = (search.save(), run.save().unwrap().into_owned());
            search = fresh.clone();
            search.restore(&state).unwrap();
            run = start(search.grid());
            run.restore(&saved).unwrap();
            run.advance_to(search.next_look()).unwrap();
        }
        if search.conclude(&run).unwrap() == Verdict::Met {
            break run.bound();
        }
    };
    assert!(search.steps_spent() > search.grid().steps() && search.restore(&State::new()).is_err());
    assert_eq!((search.steps_spent(), bound), (whole.steps_in_all(), whole.into_run().bound()));
}
