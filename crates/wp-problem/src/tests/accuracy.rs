//! The estimate of the whole error against exact solutions, and the search for a tolerance on it.

use wp_fem::Field;
use wp_mesh::Mesh;

use super::{CHAIN, Folder, SQUARE, assert_close};
use crate::check::Report;
use crate::expression::{Expression, Variable};
use crate::simulation::components::AXES;
use crate::suite::Suite;
use crate::summary::Status;
use crate::{Accuracy, CellMap, Interpolation, Problem, Results, Simulation};

pub(super) const LINE: &str =
    "receiver.line = { from = [0.13, 0.71], to = [0.88, 0.83], count = 5 }\n";
pub(super) const DRUM: &str = "boundary.kind = 'dirichlet'
    initial.u = 'sin(2*pi*x)*sin(2*pi*y)'
    exact.u = 'sin(2*pi*x)*sin(2*pi*y)*cos(sqrt(8)*pi*t)'
    time.end = 1\n";
pub(super) const SOLID: &str = "space.physics = 'elastic'
    material = { density = 1, vp = 2, vs = 1 }
    boundary = { kind = 'dirichlet', components = ['normal'] }
    time.end = 1\n";
pub(super) const SHEAR: [&str; 2] = ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"];

/// A run, with its true errors: of the traces, and the largest of the snapshots in the energy norm.
/// The third number is the size of the exact traces.
pub(super) fn run_against_exact(problem: Problem) -> (Results, [f64; 3]) {
    let simulation = problem.error_bars(false).snapshot_every(1.0 / 13.0).build().unwrap();
    let (exact, sensors) = (simulation.exact.clone().unwrap(), simulation.receivers.clone());
    let results = simulation.run_with(&mut ()).unwrap();
    let mut squares = [0.0; 2];
    for (sensor, trace) in sensors.iter().zip(results.traces().columns()) {
        let formulas = [&exact.displacement, &exact.velocity][sensor.quantity.order()];
        for (&time, value) in results.times().iter().zip(trace) {
            let parts = formulas.iter().zip(sensor.direction().unwrap_or(AXES[0]));
            let exact: f64 = parts.map(|(it, by)| by * it.value(sensor.point.unwrap(), time)).sum();
            squares = [squares[0] + (value - exact).powi(2), squares[1] + exact * exact];
        }
    }
    let in_energy = results.snapshots().iter().map(|snapshot| {
        let of_component = |(u, v): (&Expression, &Expression)| {
            let shape = u.at_time(snapshot.time());
            (Variable::SPACE.map(|axis| shape.derivative(axis)), v.at_time(snapshot.time()))
        };
        let own = Vec::from_iter(exact.displacement.iter().zip(&exact.velocity).map(of_component));
        let fields = own.iter().map(|(g, v)| (g.each_ref().map(|it| it as &dyn Field), v as _));
        let (model, state) =
            (results.model().unwrap(), [snapshot.displacement(), snapshot.velocity()]);
        model.energy_distance_by_components(state, &Vec::from_iter(fields)).unwrap()
    });
    let errors =
        [(squares[0] / squares[1]).sqrt(), in_energy.fold(0.0, f64::max), squares[1].sqrt()];
    (results, errors)
}

fn norm(values: ndarray::Array2<f64>) -> f64 {
    values.pow2().sum().sqrt()
}

#[track_caller]
fn assert_estimates(problem: Problem, case: &str) -> Results {
    let (results, [traces, energy, _]) = run_against_exact(problem.accuracy(Accuracy::estimate()));
    let estimate = results.estimate().unwrap();
    assert!((1e-3..0.3).contains(&traces), "{case}: the error is {traces}");
    for ratio in [estimate.traces.unwrap() / traces, estimate.energy.unwrap() / energy] {
        assert!((0.8..1.25).contains(&ratio), "{case}: {ratio} in {estimate:?}, for {traces}");
    }
    results
}

#[test]
fn the_estimate_is_the_true_error_for_every_element_and_scheme() {
    for case in [
        "mesh.square = 8\nspace.degree = 1",
        "mesh.square = 12\nspace = { degree = 1, mass = 'consistent' }",
        "mesh.square = 3",
        "mesh.square = 4\nspace.mass = 'consistent'\ntime.order = 4",
        "mesh.square = 4\ntime.q = 0.25\ntime.steps = 25",
        "mesh.square = 3\nspace.degree = 3\nreceiver.quantity = 'velocity'",
        "mesh.square = 2\nspace.degree = 4\ntime.order = 4",
        "mesh = { square = 2, refine = 1 }\ntime.tolerance = 1e-2",
    ] {
        assert_estimates(Folder::new().describe(&format!("{DRUM}{LINE}{case}")), case);
    }
}

#[test]
fn solids_tetrahedra_and_moving_sides_get_their_estimate() {
    let line = "receiver.line = { from = [0.1, 0.7, 0.3], to = [0.9, 0.8, 0.6], count = 5 }\n";
    let cube = "time.end = 1\ninitial.u = 'cos(pi*x)*cos(pi*z)'
        exact.u = 'cos(pi*x)*cos(pi*z)*cos(sqrt(2)*pi*t)'\n";
    let shear = |shapes: &[&str]| {
        let moving = Vec::from_iter(shapes.iter().map(|it| format!("{it}*cos(sqrt(2)*pi*t)")));
        format!("{SOLID}initial.u = {shapes:?}\nexact.u = {moving:?}\n")
    };
    let moving = "boundary = { kind = 'dirichlet', value = 'sin(3*x + 4*y - 5*t)' }
        initial = { u = 'sin(3*x + 4*y)', v = '-5*cos(3*x + 4*y)' }
        exact.u = 'sin(3*x + 4*y - 5*t)'\n";
    for case in [
        format!("{cube}{line}mesh.cube = 2"),
        format!(
            "{}{line}mesh.cube = 1\nspace.degree = 3",
            cube.replace("*cos(pi*z)", "").replace("sqrt(2)*", "")
        ),
        format!("{}{LINE}mesh.square = 2", shear(&SHEAR)),
        format!("{}{line}mesh.cube = 2", shear(&[SHEAR[0], SHEAR[1], "0"])),
        format!("{SQUARE}{LINE}{moving}"),
    ] {
        assert_estimates(Folder::new().describe(&case), &case);
    }
}

#[test]
fn twins_follow_curved_cells() {
    let bend = |[x, y, z]: [f64; 3]| [x + 0.4 * y * (1.0 - y) * x * (1.0 - x), y, z];
    let mesh = Mesh::unit_square(2).unwrap().mapped(3, bend).unwrap();
    for degree in [2, 4] {
        let mut problem = Folder::new().describe(&format!("{DRUM}{LINE}time.order = 4"));
        problem.schema.mesh = Problem::on_mesh(mesh.clone()).schema.mesh;
        let results = assert_estimates(problem.degree(degree).refine(2 / degree), "curved");
        assert_eq!(results.estimate().unwrap().twin.refine, usize::from(degree == 4));
    }
}

#[test]
fn the_parts_tell_the_mesh_from_the_steps() {
    let run = |lines: &str| {
        let problem = Folder::new().describe(&format!("{DRUM}{LINE}{lines}"));
        run_against_exact(problem.read_every(0.02).accuracy(Accuracy::estimate()))
    };
    let (long, _) = run("mesh.square = 4\ntime.q = 0.25\ntime.steps = 30");
    let (short, of_mesh) = run("mesh.square = 4\ntime.order = 4\ntime.steps = 200");
    let estimate = long.estimate().unwrap();
    assert_close(estimate.mesh.traces.unwrap(), of_mesh[0], 0.1, "the mesh");
    let of_steps = norm(&long.traces() - &short.traces()) / of_mesh[2];
    assert_close(estimate.time.traces.unwrap(), of_steps, 0.05, "the steps");
    assert!(estimate.time.energy.unwrap() < long.bound());

    // The whole is a mean of the receivers' errors, weighted by their traces.
    let errors = || long.summary().receivers.iter().map(|it| it.estimated_error.unwrap());
    assert!(
        errors().any(|it| Some(it) < estimate.traces)
            && errors().any(|it| Some(it) > estimate.traces)
    );
    assert!(long.summary().verdict().starts_with("The whole error is estimated at"));
}

#[test]
fn an_estimate_changes_no_result_and_maps_a_point_source() {
    let lines =
        "mesh.square = 8\ntime.end = 0.6\nsource = { point = [0.3, 0.33], signal.ricker = 4 }
        boundary = { on = 'xmax', kind = 'absorbing' }\n";
    let problem = Folder::new().describe(&format!("{LINE}{lines}"));
    let plain = problem.clone().run().unwrap();
    assert!(plain.estimate().is_none() && plain.maps().is_empty());
    assert!(plain.summary().covers.contains("`estimate = true` under `[accuracy]`"));

    let results = problem.accuracy(Accuracy::estimate()).run().unwrap();
    assert_eq!((results.traces(), results.bound()), (plain.traces(), plain.bound()));
    let (estimate, [map]) = (results.estimate().unwrap(), results.maps()) else { panic!() };
    assert!(estimate.energy.is_none() && estimate.traces.is_some());
    assert!(matches!(&estimate.unseen[..], [echoes] if echoes.starts_with("echoes")));
    let worst = (0..128).max_by(|&a, &b| map.values()[a].total_cmp(&map.values()[b]));
    let source = results.model().unwrap().space().mesh().locate([0.3, 0.33, 0.0]).unwrap();
    assert_eq!((map.name(), worst), (CellMap::ESTIMATE, Some(source.cell())));
}

#[test]
fn the_energies_of_the_cells_add_up_and_survive_a_prolongation() {
    let solid = format!("{SOLID}initial = {{ u = {SHEAR:?}, v = {SHEAR:?} }}\n");
    for text in [format!("{DRUM}initial.v = 'x*y*(1 - x)*(1 - y)'\n"), solid] {
        let build =
            |lines| Folder::new().load(&text, &format!("space.mass = 'consistent'\n{lines}"));
        let coarse = build("mesh.square = 3");
        let fine = build("mesh = { square = 3, refine = 2 }\nspace.degree = 3");
        let [from, to] = [&coarse, &fine].map(|it: &Simulation| it.model().unwrap());
        let [u, v] = [&coarse.displacement, &coarse.velocity];
        let norm = wp_apost::exact::energy_norm(&mut from.operator(), u, v).unwrap();
        let nodal = [u, v].map(|it| from.nodal_values(it, &[]));
        let prolonged = nodal.each_ref().map(|it| wp_fem::Prolongation::new(from, to).apply(it));
        for (model, [u, v]) in [(from, nodal), (to, prolonged)] {
            assert_close(model.cell_energies([&u, &v]).iter().sum(), norm * norm, 1e-10, &text);
        }
    }
}

#[test]
fn a_refined_twin_sees_the_error_of_averaging() {
    let speeds =
        ndarray::Array1::from_shape_fn(24, |at| 1.0 + 0.3 * (1.7 * (at * at) as f64).sin());
    let layers = |cells, interpolation| {
        let raster = crate::Raster::new(speeds.clone())
            .extent([[1.0 / 48.0, 47.0 / 48.0]])
            .interpolation(interpolation);
        let lines = format!(
            "{LINE}mesh.square = {cells}\ninitial.u = 'cos(2*pi*x)'\ntime = {{ end = 1, order = 4 }}"
        );
        let problem = Folder::new().describe(&lines).read_every(0.02).error_bars(false);
        problem.material(crate::Region::default(), crate::Material::acoustic(raster, 1.0))
    };
    // Its cells follow the layers.
    let reference = layers(24, Interpolation::Nearest).run().unwrap();
    let results = layers(5, Interpolation::Average).accuracy(Accuracy::estimate()).run().unwrap();
    let error = norm(&results.traces() - &reference.traces()) / norm(reference.traces().to_owned());
    let estimate = results.estimate().unwrap();
    assert_eq!((estimate.twin.degree, estimate.twin.refine), (2, 1));
    assert!((0.8..1.25).contains(&(estimate.traces.unwrap() / error)), "{estimate:?} for {error}");
}

#[test]
fn what_the_twin_shares_is_named() {
    let fan = |sides: usize| {
        let angle = |corner: usize| std::f64::consts::TAU * corner as f64 / sides as f64;
        let points = ndarray::Array2::from_shape_fn((sides + 1, 2), |(at, axis)| {
            f64::from(at < sides) * [angle(at).cos(), angle(at).sin()][axis]
        });
        let corners = |(at, corner): (usize, usize)| [sides, at, (at + 1) % sides][corner];
        let cells = ndarray::Array2::from_shape_fn((sides, 3), corners);
        Problem::on_mesh(Mesh::new(points.view(), cells.view()).unwrap()).displacement("x")
    };
    let material =
        |keys| Folder::new().describe(&format!("{SQUARE}initial.u = 'x'\nmaterial = {{ {keys} }}"));
    let points = ndarray::array![[0.0, 0.0], [-1.0, -1.0], [0.0, 2.0], [1.0, -1.0]];
    let dart = Mesh::new(points.view(), ndarray::array![[0, 2, 1], [0, 3, 2]].view()).unwrap();
    let pulse = "source = { shape = 1, signal = '1e4*exp(-((t - 0.0313)/1e-5)^2)' }";
    let cases = [
        (fan(16), "polygon"),
        (fan(4), ""),
        (Problem::on_mesh(dart).displacement("x"), "corners"),
        (Folder::new().describe(&format!("{SQUARE}{pulse}")), "steps"),
        (material("where = 'y < 0.4', speed = 2"), "staircase"),
        (material("where = 'y < 0.5', speed = 2"), ""),
        (material("speed = '1 + (x > 0.4)'"), "staircase"),
        (material("speed = '1 + (x > 0.5) + sin(9*y)^2'"), ""),
    ];
    for (problem, expected) in cases {
        let problem = problem.until(0.1, crate::Steps::default()).accuracy(Accuracy::estimate());
        let unseen = problem.run().unwrap().estimate().unwrap().unseen.concat();
        assert_eq!(unseen.split(':').next(), Some(expected));
    }
}

#[test]
fn a_tolerance_is_met_in_truth_for_little_more_than_its_last_pair() {
    for (lines, tolerance) in [
        (format!("{LINE}mesh.square = 2\nspace = {{ degree = 1, element = 'simplex' }}"), 1e-3),
        (format!("{LINE}mesh.square = 2\nspace.degree = 1"), 1e-3),
        (format!("{LINE}mesh.square = 3"), 1e-6),
        (format!("{LINE}mesh.square = 4\ntime.q = 0.25\ntime.steps = 5"), 3e-3),
        (format!("{LINE}mesh.square = 3\ntime.tolerance = 1e-3"), 1e-2),
        ("mesh.square = 3\ntime.steps = 1000".to_owned(), 1e-2),
    ] {
        let problem = Folder::new().describe(&format!("{DRUM}{lines}"));
        let (results, errors) = run_against_exact(problem.accuracy(Accuracy::tolerance(tolerance)));
        let (summary, estimate) = (results.summary(), results.estimate().unwrap());
        let search = summary.accuracy.as_ref().unwrap();
        let [estimated, error] = match estimate.traces {
            Some(traces) => [traces, errors[0]],
            None => [estimate.energy.unwrap(), errors[1]]
                .map(|it| it / summary.largest_energy_norm.unwrap()),
        };
        assert!(
            search.met && estimated <= tolerance && error <= 1.25 * tolerance,
            "{lines}\n{summary}"
        );
        assert!(search.attempts.len() > 1 && search.cost_ratio <= Some(3.0), "{search:?}");
        let last = search.attempts.last().unwrap();
        assert_eq!((last.dofs, last.steps, summary.order), (summary.dofs, summary.steps, Some(4)));
        assert!(
            summary.tolerance.as_ref().is_none_or(|it| summary.relative_bound <= Some(it.value))
        );
    }
}

#[test]
fn a_tolerance_out_of_reach_ends_early_with_the_best_run() {
    let problem =
        Folder::new().describe(&format!("{DRUM}{LINE}mesh.square = 3\nspace.element = 'simplex'"));
    let accuracy = Accuracy::tolerance(1e-9).at_most(500);
    let results = problem.accuracy(accuracy).build().unwrap().run_with(&mut ()).unwrap();
    let (summary, reason) = (results.summary(), results.summary().reason.clone().unwrap());
    assert_eq!(summary.status, Status::ToleranceMissed);
    assert!(reason.contains("meeting it would take about"), "{reason}");
    assert!(reason.ends_with("`accuracy.max_unknowns` is 500"), "{reason}");
    assert!(summary.dofs <= 500 && results.estimate().unwrap().traces < Some(0.01), "{summary}");
    assert!(summary.accuracy.as_ref().is_some_and(|it| !it.met && it.attempts.len() == 2));
}

#[test]
fn twins_fit_their_steps_to_a_jump_of_the_load() {
    let mode = "sin(pi*x)*sin(pi*y)";
    for (jump, scheme) in [(0.3, ""), (0.33, ""), (0.33, ", implicit = true, steps = 8")] {
        let rise = |from: f64| format!("(t > {from})*(1 - cos(sqrt(2)*pi*(t - {from})))");
        let lines = format!(
            "{LINE}mesh.square = 6\nspace.degree = 3\nboundary.kind = 'dirichlet'
            source = {{ shape = '2*pi^2*{mode}', signal = 't < {jump}' }}
            exact.u = '{mode}*({} - {})'
            time = {{ end = 1, order = 4{scheme} }}",
            rise(0.0),
            rise(jump)
        );
        let problem = Folder::new().describe(&lines).accuracy(Accuracy::estimate());
        let (results, [traces, ..]) = run_against_exact(problem);
        assert_close(results.estimate().unwrap().traces.unwrap(), traces, 0.05, &lines);
    }
}

#[test]
fn a_run_that_overflows_has_no_estimate() {
    let problem = Folder::new().describe(&format!("{DRUM}{LINE}mesh.square = 3"));
    let problem = problem.until(100.0, crate::Steps::count(200)).accuracy(Accuracy::estimate());
    let results = problem.build().unwrap().run_with(&mut ()).unwrap();
    assert!(results.summary().status == Status::Overflow && results.estimate().is_none());
}

#[test]
fn a_check_and_a_suite_know_of_the_twin() {
    let problem = Folder::new().describe(&format!("{DRUM}{LINE}mesh.square = 4"));
    let estimated = problem.clone().accuracy(Accuracy::estimate().degree(4));
    let alone = estimated.clone().run().unwrap();
    let (twin, traces) = alone.estimate().map(|it| (it.twin, it.traces)).unwrap();
    let checked = Report::new(&estimated.clone().build().unwrap()).unwrap().twin.unwrap();
    assert_eq!((checked.degree, checked.dofs, checked.steps), (4, twin.dofs, twin.steps));

    let suite = Suite::new().case("plain", problem).case("estimated", estimated).run().unwrap();
    let errors = Vec::from_iter(suite.summary().cases.iter().map(|case| case.estimated_error));
    assert_eq!(errors, [None, traces]);
    assert_eq!(suite.summary().case_table()[0][3], "whole error");
}

#[test]
fn what_has_no_twin_is_refused_by_name() {
    let point = "source = { point = [0.5, 0.5], signal = 1 }\n";
    for (base, lines, expected) in [
        (CHAIN, "accuracy.estimate = true", "accuracy.estimate: needs a [mesh]"),
        (
            SQUARE,
            "accuracy = { estimate = true, degree = 1 }",
            "accuracy.degree: leaves the twin no",
        ),
        (SQUARE, "accuracy = { estimate = true, degree = 2, refine = 0 }", "no better"),
        (SQUARE, "accuracy = { estimate = false, tolerance = 0.1 }", "turns off"),
        (SQUARE, "accuracy.tolerance = 1", "1 % is written 0.01"),
        (SQUARE, &format!("{point}accuracy.tolerance = 0.1"), "needs a [[receiver]]"),
        (SQUARE, "accuracy.estimate = true\nreceiver.vector = 1", "receiver[0].vector: goes by"),
        (
            "mesh.cube = 1\ntime.end = 1\n",
            "accuracy = { estimate = true, degree = 4 }",
            "only triangles",
        ),
    ] {
        let error = Folder::new().describe(&format!("{base}{lines}")).build().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(expected), "{error}");
    }
}
