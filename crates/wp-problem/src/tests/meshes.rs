use std::f64::consts::PI;

use crate::expression::{Expression, Variable};
use crate::simulation::{Part, Simulation};
use ndarray::{Array2, array};

use super::{Folder, SQUARE, assert_all_close, assert_close, load_at, public_data};

fn nodal(problem: &Simulation, formula: &Expression, time: f64) -> Vec<f64> {
    let model = problem.model.as_ref().unwrap();
    model.project(wp_fem::Projection::Interpolate, &formula.at_time(time)).unwrap()
}

fn product(problem: &Simulation, weights: [f64; 3], vector: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; vector.len()];
    problem.operator.clone().apply(weights, vector, &mut result);
    result
}

/// The sum of all entries of a matrix, which is the integral of its coefficient.
fn total(problem: &Simulation, weights: [f64; 3]) -> f64 {
    product(problem, weights, &vec![1.0; problem.operator.unknowns()]).iter().sum()
}

/// u = p(x, y) g(t) with a quadratic p lies in the space, so it solves the discrete system too.
/// Here p = x² + xy + 1, and the damping is 0.3 M + 0.2 K and a sponge of rate 0.5.
#[test]
fn a_manufactured_solution_satisfies_the_system() {
    let folder = Folder::new();
    let (g, rate, acceleration) = ("sin(2*t)", "2*cos(2*t)", "-4*sin(2*t)");
    // The second form has the same values, but cannot be separated.
    for hide in ["", "max(1, x*t - 9)*"] {
        for space in ["mass = 'consistent'", "mass = 'lumped'", "operator = 'assembled'"] {
            let lines = format!(
                "space = {{ {space} }}\ndamping.rayleigh = {{ mass = 0.3, stiffness = 0.2 }}\nsponge.rate = 0.5\n\
                 source.value = '{hide}((x^2 + x*y + 1)*({acceleration} + 0.8*{rate}) - 2*({g} + 0.2*{rate}))'\n\
                 boundary = [{{ kind = 'dirichlet', value = '{hide}(x^2 + x*y + 1)*{g}' }},\
                             {{ kind = 'neumann', where = 'x > 1 - 1e-9', value = '{hide}(2 + y)*({g} + 0.2*{rate})' }}]\n\
                 receiver = [{{ point = [0.1, 0.3] }}, {{ point = [0.1, 0.3], quantity = 'velocity' }},\
                             {{ point = [0.1, 0.3], quantity = 'acceleration' }}]\n\
                 initial.v = '2*(x^2 + x*y + 1)'"
            );
            let (problem, time) = (folder.load(SQUARE, &lines), 0.4);
            assert_eq!(problem.load.has_field(), !hide.is_empty());
            let u = Expression::parse(&format!("(x^2 + x*y + 1)*{g}")).unwrap();
            let v = u.derivative(Variable::T);
            let formulas = [u, v.clone(), v.derivative(Variable::T)];
            let states = formulas.each_ref().map(|formula| nodal(&problem, formula, time));
            let weights = [[0.0, 0.0, 1.0], [0.3, 1.0, 0.2], [1.0, 0.0, 0.0]];
            let [ku, cv, ma] =
                [0, 1, 2].map(|order| product(&problem, weights[order], &states[order]));
            let left: Vec<f64> = (0..ku.len()).map(|i| ku[i] + cv[i] + ma[i]).collect();
            assert_all_close(&load_at(&problem, time), &left, &lines);
            assert_all_close(&problem.velocity, &nodal(&problem, &v, 0.0), "initial velocity");

            for order in 0..3 {
                let expected = formulas[order].value([0.1, 0.3, 0.0], time);
                assert_close(
                    problem.receivers[order].read(&states[order], time).unwrap(),
                    expected,
                    1e-12,
                    "reading",
                );
            }
            let points = problem.model.as_ref().unwrap().space().node_points();
            let expected: Vec<f64> = points.iter().map(|&point| v.value(point, time)).collect();
            assert_all_close(
                &problem.nodal_values(&states[1], time, Part::Velocity),
                &expected,
                "nodal values",
            );
        }
    }
}

#[test]
fn a_ricker_boundary_value_has_the_derivatives_of_its_formula() {
    let folder = Folder::new();
    let load = |signal: &str| {
        let lines = format!(
            "space.mass = 'consistent'\nboundary = {{ kind = 'dirichlet', value = 'x', signal = {signal} }}"
        );
        load_at(&folder.load(SQUARE, &lines), 0.4)
    };
    let a = format!("({}*(t - 0.5))^2", 3.0 * PI);
    assert_all_close(
        &load("{ ricker = 3, scale = -2 }"),
        &load(&format!("'-2*(1 - 2*{a})*exp(-{a})'")),
        "Ricker",
    );
}

#[test]
fn a_steep_exponential_is_not_split_into_overflowing_factors() {
    let problem = Folder::new().load(SQUARE, "source.value = 'exp(1000*(t - x - 1))'");
    assert!(load_at(&problem, 1.0).iter().all(|entry| entry.is_finite()));
    assert!(load_at(&problem, 1.0).iter().sum::<f64>() > 0.0);
}

#[test]
fn coefficients_integrate_to_what_the_file_says() {
    let folder = Folder::new();
    let [mass, damping] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    for (lines, matrix, expected) in [
        ("material = { speed = 2, density = 5 }", mass, 0.05),
        (
            "material = [{ mass = '1 + x' }, { where = 'y < 0.25', mass = 7 }]",
            mass,
            0.75 * 1.5 + 0.25 * 7.0,
        ),
        ("boundary = { on = ['xmin', 2], kind = 'absorbing', impedance = 4 }", damping, 0.5),
        ("sponge = { sides = ['xmin', 'ymax'], width = 0.5, strength = 12 }", damping, 4.0),
    ] {
        assert_close(total(&folder.load(SQUARE, lines), matrix), expected, 1e-12, lines);
    }
}

#[test]
fn grids_follow_their_axes() {
    let folder = Folder::new();
    let save =
        |name, array: &Array2<f64>| ndarray_npy::write_npy(folder.path(name), array).unwrap();
    let by_x =
        Array2::from_shape_fn((3, 5), |(i, j)| 1.0 + i as f64 / 2.0 * (2.0 + j as f64 / 4.0));
    save("xy.npy", &by_x);
    save("yx.npy", &by_x.t().to_owned());
    save("down.npy", &by_x.slice(ndarray::s![.., ..;-1]).to_owned());
    save("layers.npy", &array![[1.0, 3.0]]);
    save("holed.npy", &array![[1.0, 0.0]]);
    let bilinear = "'1 + x*(2 + y)'";
    for (grid, formula) in [
        ("file = 'xy.npy', spacing = [0.5, 0.25]", bilinear),
        ("file = 'yx.npy', axes = 'yx', extent = [[0, 1], [0, 1]]", bilinear),
        ("file = 'down.npy', origin = [0, 1], spacing = [0.5, -0.25]", bilinear),
        (
            "file = 'layers.npy', spacing = 1, interpolation = 'nearest', scale = 2",
            "'if(y < 0.5, 2, 6)'",
        ),
    ] {
        let problems = [&format!("{{ {grid} }}"), formula]
            .map(|mass| folder.load(SQUARE, &format!("material.mass = {mass}")));
        let [found, expected] =
            problems.each_ref().map(|problem| problem.operator.mass_diagonal().unwrap());
        assert_all_close(found, expected, grid);
        assert!(!problems[0].warnings.concat().contains("beyond the grid"));
    }
    let small = folder.load(SQUARE, "material.mass = { file = 'xy.npy', spacing = 0.001 }");
    assert!(small.warnings.concat().contains("beyond the grid"));
    let holed = folder
        .describe(&format!("{SQUARE}material.mass = {{ file = 'holed.npy', spacing = 1 }}"))
        .build();
    assert!(holed.is_err_and(|error| error.to_string().contains("entry [0, 1] is 0")));
}

#[test]
fn point_sources_with_one_signal_are_one_term() {
    let lines = "source = [{ point = [0.3, 0.3], signal = 't' }, { point = [0.6, 0.3], signal = '2' },\
                           { point = [0.31, 0.3], signal = 't' }]";
    let problem = Folder::new().load(SQUARE, lines);
    assert_eq!(problem.load.terms().len(), 2);
    assert_close(load_at(&problem, 0.25).iter().sum(), 2.5, 1e-12, "total strength");
}

#[test]
fn a_load_that_does_not_separate_still_names_its_jumps() {
    let problem = Folder::new().load(SQUARE, "source.value = 'sin(x*t)*step(t - 0.05)'");
    let (_, signal) = problem.load.terms().next().unwrap();
    assert_all_close(signal.breakpoints_between(0.0, 1.0), &[0.05], "breakpoints");
    assert!(crate::check::Report::new(&problem).is_ok());
}

#[test]
fn a_line_of_receivers_is_evenly_spaced() {
    let lines = "initial.u = 'x + 10*y'\nreceiver = { name = 'g', line = { from = [0, 1], to = [1, 0.5], count = 3 } }";
    let problem = Folder::new().load(SQUARE, lines);
    let readings: Vec<f64> = problem
        .receivers
        .iter()
        .map(|receiver| receiver.read(&problem.displacement, 0.0).unwrap())
        .collect();
    assert_all_close(&readings, &[10.0, 8.0, 6.0], "line");
    assert_eq!(problem.receivers[2].name, "g_3");
}

#[test]
fn the_documented_order_starts_with_the_vertices() {
    let folder = Folder::new();
    let problem = folder.load(SQUARE, "space.degree = 1\ninitial.u = '4*x + 20*y'");
    let documented = problem.to_documented_order(&problem.displacement, 0.0, Part::Displacement);
    assert_all_close(&documented, &(0..25).map(f64::from).collect::<Vec<_>>(), "order");
    assert_eq!(problem.from_documented_order(&documented), problem.displacement);
    let listed = folder.load(SQUARE, &format!("space.degree = 1\ninitial.u = {documented:?}"));
    assert_eq!(listed.displacement, problem.displacement);

    let finer = problem.refined(1).unwrap();
    assert_eq!(finer.operator.unknowns(), 81);
    assert_ne!(finer.fingerprint(), problem.fingerprint());
}

#[test]
#[ignore = "needs ../shared/data"]
fn public_meshes_keep_their_size() {
    let data = public_data();
    for (name, size) in [
        ("tagged_gmsh4.msh", 0.55),
        ("cylinder_stokes.msh", 48.45047094),
        ("pleuel_7000.msh", 3.503261523),
    ] {
        let problem =
            Folder::new().load("time.end = 1\n", &format!("mesh.file = {:?}", data.join(name)));
        assert_close(total(&problem, [1.0, 0.0, 0.0]), size, 1e-9, name);
    }
}
