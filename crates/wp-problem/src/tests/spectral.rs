//! Spectral elements in whole problems, against exact solutions and an independent implementation.

use std::f64::consts::PI;

use wp_mesh::{Mesh, Shape};

use super::accuracy::{DRUM, LINE, SHEAR, SOLID, run_against_exact};
use super::open::echo::free_space;
use super::{Folder, SQUARE, assert_close};
use crate::check::Report;
use crate::{Accuracy, ElementKind, Problem, Receiver, Signal, Source, Steps};

const SPECTRAL: &str = "space.element = 'spectral'\n";

fn bent_square(side: usize) -> Mesh {
    let line = Vec::from_iter((0..=side).map(|i| i as f64 / side as f64));
    let bend = |a: f64, b: f64| a + a * (1.0 - a) * (0.7 * b - 0.3);
    let grid = Mesh::grid(&[&line, &line], Shape::Tensor).unwrap();
    grid.mapped(2, |[x, y, z]| [bend(x, y), bend(y, x), z]).unwrap()
}

/// The misfits are those of an independent implementation in NumPy.
#[test]
fn a_shot_over_twelve_wavelengths_has_the_reference_misfits() {
    let source = [14.03, 13.96];
    for (degree, side, steps, unknowns, expected) in [
        (4, 110, 540, 194_481, 1.29e-3),
        (6, 62, 520, 139_129, 1.06e-3),
        (8, 32, 420, 66_049, 7.96e-3),
        (8, 42, 540, 113_569, 7.52e-4),
    ] {
        let text = format!(
            "{SPECTRAL}space.degree = {degree}
            mesh = {{ box = [[0, 28], [0, 28]], size = {} }}
            source = {{ point = {source:?}, signal = {{ ricker = 1, delay = 1.5 }} }}
            bound.kinds = []
            time = {{ end = 15.5, order = 4, steps = {steps} }}",
            28.0 / f64::from(side)
        );
        let problem = (0..16).fold(Folder::new().describe(&text), |problem, index| {
            let (sin, cos) = (0.1 + f64::from(index) * PI / 8.0).sin_cos();
            problem.receiver(
                &format!("r{index}"),
                Receiver::point([source[0] + 12.0 * cos, source[1] + 12.0 * sin]),
            )
        });
        let results = problem.run().unwrap();
        let [mut misses, mut squares] = [0.0; 2];
        for (&time, row) in results.times().iter().zip(results.traces().rows()) {
            let exact = free_space(&[12.0, 0.0], None, time);
            misses += row.iter().map(|value| (value - exact).powi(2)).sum::<f64>();
            squares += 16.0 * exact * exact;
        }
        assert_eq!(results.summary().dofs, unknowns);
        assert_close((misses / squares).sqrt(), expected, 0.02, &text);
    }
}

#[test]
fn waves_converge_exponentially_in_the_degree_and_the_estimate_follows() {
    let [x, y] = SHEAR;
    let solid = format!(
        "{SOLID}initial.u = ['{x}', '{y}']
        exact.u = ['{x}*cos(sqrt(2)*pi*t)', '-cos(pi*x)*sin(pi*y)*cos(sqrt(2)*pi*t)']\n"
    );
    for (base, highest) in [(DRUM, 9), (&*solid, 5)] {
        let errors = Vec::from_iter((3..=highest).step_by(2).map(|degree| {
            let text = format!("{base}{LINE}time.order = 4\ntime.steps = {}", 130 * degree);
            let mut problem = Folder::new().describe(&text).degree(degree);
            problem.schema.mesh = Problem::on_mesh(bent_square(3)).schema.mesh;
            let (results, [_, error, _]) =
                run_against_exact(problem.accuracy(Accuracy::estimate()));
            assert_close(results.estimate().unwrap().energy.unwrap(), error, 0.25, &text);
            error
        }));
        assert!(errors.windows(2).all(|pair| pair[1] < pair[0] / 15.0), "{errors:?}");
    }
}

#[test]
fn every_scheme_stays_within_its_bound_of_a_far_finer_run() {
    let base = format!(
        "{SPECTRAL}mesh.square = 2
        material.speed = '1 + x*y'
        boundary = [{{ on = 'xmin', kind = 'absorbing' }}, {{ on = 'ymax', kind = 'dirichlet' }}]
        source = {{ point = [0.4, 0.6], signal.ricker = 2 }}
        time.end = 1\n"
    );
    let run = |lines: &str| Folder::new().load(&base, lines).run_with(&mut ()).unwrap();
    let fine = run("time.order = 4\ntime.steps = 4000");
    for lines in [
        "time.steps = 200",
        "time.steps = 100\ntime.q = 0.25",
        "time.steps = 100\ntime.order = 4",
        "time.steps = 50\ntime.order = 4\ntime.implicit = true",
    ] {
        let (results, mut operator) = (run(lines), fine.model().unwrap().operator());
        let simulation = Folder::new().load(&base, lines);
        let energy = |(weights, own, other): ([f64; 3], &[f64], &[f64])| {
            let (mut miss, model) = (vec![0.0; own.len()], simulation.model().unwrap());
            let places = model.canonical_unknowns().into_iter().zip(own.iter().zip(other));
            places.for_each(|(unknown, (a, b))| miss[unknown as usize] = a - b);
            let mut product = miss.clone();
            operator.apply(weights, &miss, &mut product);
            miss.iter().zip(product).map(|(a, b)| a * b).sum::<f64>()
        };
        let parts = [
            ([0.0, 0.0, 1.0], results.displacement().unwrap(), fine.displacement().unwrap()),
            ([1.0, 0.0, 0.0], results.velocity().unwrap(), fine.velocity().unwrap()),
        ];
        let error = parts.into_iter().map(energy).sum::<f64>().sqrt();
        assert!(
            error <= results.bound() && results.bound() < 50.0 * error,
            "{lines}: {error} {}",
            results.bound()
        );
    }
}

#[test]
fn a_tolerance_picks_them_unless_something_speaks_against_it() {
    for (lines, is_picked) in [
        ("", true),
        ("material = { where = 'x < 0.5', speed = 2 }", true),
        ("material = { where = 'x < y', speed = 2 }", false),
        ("space.element = 'simplex'", false),
        ("space.mass = 'consistent'", false),
        ("time.q = 0.25\ntime.steps = 10", false),
    ] {
        let simulation = Folder::new().load(SQUARE, &format!("accuracy.tolerance = 0.1\n{lines}"));
        assert_eq!(simulation.is_spectral(), is_picked, "{lines}");
    }
}

#[test]
fn check_points_to_them_where_waves_travel_far() {
    let notes = |element, end: f64| {
        let problem = Problem::on_square(64).element(element).degree(2);
        let problem = problem.source(Source::point([0.4, 0.6], Signal::ricker(5.0, 0.3)));
        let report = Report::new(&problem.until(end, Steps::cfl(0.9)).build().unwrap()).unwrap();
        report.notes.iter().any(|note| note.contains("`space.element = \"spectral\"`"))
    };
    assert!(notes(ElementKind::Simplex, 1.0));
    assert!(!notes(ElementKind::Simplex, 0.5) && !notes(ElementKind::Spectral, 1.0));
}

#[test]
fn what_they_cannot_do_is_refused_by_name() {
    let folder = Folder::new();
    ndarray_npy::write_npy(folder.path("speed.npy"), &ndarray::array![[1.0, 2.0], [3.0, 4.0]])
        .unwrap();
    let quads = concat!(env!("CARGO_MANIFEST_DIR"), "/../wp-mesh/tests/mesh/files/quads-2.msh");
    for (lines, words) in [
        (format!("{SQUARE}{SPECTRAL}space.mass = 'consistent'"), "must be \"lumped\""),
        (format!("{SQUARE}space.degree = 5"), "only spectral elements have; triangles have 1 to 4"),
        (
            format!("time.end = 1\nmesh.file = {quads:?}\nspace.element = 'simplex'"),
            "the mesh has quadrilaterals",
        ),
        (
            format!(
                "{SQUARE}{SPECTRAL}material.speed = {{ file = 'speed.npy', spacing = 1, interpolation = 'average' }}"
            ),
            "cannot average",
        ),
    ] {
        let message = folder.describe(&lines).build().err().unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_faint_wave_is_followed_or_else_the_estimate_shows_its_loss() {
    let base = "space.element = 'spectral'\nmesh = { box = [[0, 5], [0, 0.5]], size = 0.0625 }
        receiver.point = [4.2, 0.25]\ntime = { end = 1.2, order = 4, steps = 130 }\nbound.readings = false\n";
    let shot = "{ point = [0.5, 0.25], signal.ricker = 5 }";
    let faint =
        format!("source = [{shot}, {{ point = [3.8, 0.25], signal = '1e-9*sin(9*t)^4' }}]\n");
    let run = |lines: &str| {
        Folder::new().load(base, &format!("{faint}{lines}")).run_with(&mut ()).unwrap()
    };
    let [default, assembled] = ["", "space.operator = 'assembled'"].map(run);
    let traces =
        [&default, &assembled].map(|results| Vec::from_iter(results.traces().iter().copied()));
    assert!(traces[1].iter().any(|value| value.abs() > 1e-11));
    super::assert_all_close(&traces[0], &traces[1], "two sources");
    let skipping = run("solver.skip = true\naccuracy.estimate = true");
    assert!(skipping.estimate().unwrap().traces > Some(0.1));

    for (lines, may_skip) in
        [("", true), ("material = { speed = 1, density = 'if(2 < x < 3, 1e4, 1)' }", false)]
    {
        let simulation = Folder::new().load(base, &format!("source = {shot}\n{lines}"));
        assert_eq!(!simulation.operator.coupled_blocks().is_empty(), may_skip, "{lines}");
    }
}
