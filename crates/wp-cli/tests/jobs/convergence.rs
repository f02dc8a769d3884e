//! Modes and manufactured solutions: the error in L² falls like h^(degree + 1).

use std::f64::consts::PI;
use std::path::Path;

use wp_mesh::Quadrature;
use wp_time::Grid;

use crate::{Job, assert_at_most};

const END: f64 = 0.4;

type Solution<'a> = &'a dyn Fn([f64; 3], f64) -> f64;

fn error_at_the_end(text: &str, steps: usize, exact: Solution<'_>) -> f64 {
    let text = format!("time.end = {END}\ntime.steps = {steps}\nbound.kinds = []\n{text}");
    let problem =
        wp_cli::file::parse(&text, Path::new("problem.toml"), &[]).unwrap().build().unwrap();
    assert!(!problem.warnings().concat().contains("Dirichlet"), "{:?}", problem.warnings());
    let mut run = problem.start(Grid::uniform(END, steps).unwrap()).unwrap();
    run.advance_to(END).unwrap();
    let nodal = problem.nodal_displacement(&run);

    let space = problem.model().unwrap().space();
    let (mesh, rule) = (space.mesh(), Quadrature::new(space.mesh().dimension(), 8));
    let (mut square, mut shapes) = (0.0, vec![0.0; space.basis().len()]);
    for (at, weight) in rule.points().iter().zip(rule.weights()) {
        space.basis().values(at, &mut shapes);
        for cell in 0..mesh.cell_count() {
            let corners = || mesh.cell(cell).iter().map(|&it| mesh.vertex(it as usize)).zip(at);
            let point = [0, 1, 2].map(|axis| corners().map(|(it, share)| it[axis] * share).sum());
            let nodes = space.nodes_at(space.position_of_cell(cell)).iter().zip(&shapes);
            let value: f64 = nodes.map(|(&node, shape)| nodal[node as usize] * shape).sum();
            square += weight * mesh.geometry(cell).size() * (value - exact(point, END)).powi(2);
        }
    }
    square.sqrt()
}

/// `mesh` is "square" or "cube", and `cells` the coarser of two counts per side.
#[track_caller]
fn assert_order(
    what: &str,
    (mesh, cells): (&str, usize),
    (degree, mass): (u8, &str),
    lines: &str,
    exact: Solution<'_>,
) {
    let [coarse, fine] = [cells, 2 * cells].map(|cells| {
        let space = format!("space = {{ degree = {degree}, mass = '{mass}' }}");
        // Short enough for the mesh's error to dominate.
        let steps = cells * usize::from(degree).pow(2) * if mesh == "cube" { 3 } else { 6 };
        let time = if degree == 4 { "time.order = 4" } else { "" };
        error_at_the_end(&format!("{time}\nmesh.{mesh} = {cells}\n{space}\n{lines}"), steps, exact)
    });
    let order = (coarse / fine).log2();
    println!("{what}, {mesh}, {mass} P{degree}: order {order:.2}, error {fine:.1e}");
    assert!(order > f64::from(degree) + 0.75, "{what}, {mass} P{degree}: order {order}");
}

/// Nothing is fixed, so K is singular, and the Ritz projection must keep the mean.
#[test]
fn a_rigid_box_keeps_its_mode_and_its_drifting_mean() {
    let lines = "initial = { u = '2 + cos(pi*x)*cos(pi*y)*cos(pi*z)', v = '0.5' }";
    let exact = |point: [f64; 3], t: f64| {
        let mode: f64 = point.iter().map(|x| (PI * x).cos()).product();
        2.0 + 0.5 * t + mode * (3.0_f64.sqrt() * PI * t).cos()
    };
    for (cells, element) in [
        (8, (1, "consistent")),
        (8, (1, "lumped")),
        (4, (2, "consistent")),
        (4, (2, "lumped")),
        (3, (3, "consistent")),
        (2, (3, "lumped")),
    ] {
        assert_order("rigid box", ("cube", cells), element, lines, &exact);
    }
}

#[test]
fn cubic_and_quartic_triangles_keep_their_order() {
    let exact = |[x, y, _]: [f64; 3], t: f64| {
        (PI * x).cos() * (2.0 * PI * y).cos() * (5.0_f64.sqrt() * PI * t).cos()
    };
    let lines = "initial.u = 'cos(pi*x)*cos(2*pi*y)'";
    for (cells, element) in [(6, (3, "lumped")), (3, (4, "lumped")), (3, (4, "consistent"))] {
        assert_order("rigid box", ("square", cells), element, lines, &exact);
    }
}

/// The mode is the real part of cosh(sx) exp(st), where s = iπ − d and tanh d = 1/impedance.
#[test]
fn an_impedance_wall_damps_a_mode_of_the_box() {
    let d = f64::atanh(1.0 / 3.0);
    let lines = format!(
        "boundary = [{{ on = 'xmax', kind = 'absorbing', impedance = 3 }}]\n\
         initial.u = 'cosh({d}*x)*cos(pi*x)'\n\
         initial.v = 'pi*sinh({d}*x)*sin(pi*x) - {d}*cosh({d}*x)*cos(pi*x)'"
    );
    let exact = |[x, ..]: [f64; 3], t: f64| {
        let standing = (d * x).cosh() * (PI * x).cos() * (PI * t).cos();
        (-d * t).exp() * (standing + (d * x).sinh() * (PI * x).sin() * (PI * t).sin())
    };
    for (mesh, degree) in [(("cube", 4), 2), (("cube", 2), 3), (("square", 4), 4)] {
        assert_order("impedance wall", mesh, (degree, "lumped"), &lines, &exact);
    }
}

/// A wave that is too fast for the medium, and so needs a source.
const WAVE: &str = "source = [{ value = '-4*sin(2*x + y - 3*t)' }]\n\
    initial = { u = 'sin(2*x + y)', v = '-3*cos(2*x + y)' }\n";

fn wave([x, y, _]: [f64; 3], t: f64) -> f64 {
    (2.0 * x + y - 3.0 * t).sin()
}

#[test]
fn a_moving_dirichlet_value_keeps_the_order() {
    let separable =
        format!("{WAVE}boundary = [{{ kind = 'dirichlet', value = 'sin(2*x + y - 3*t)' }}]");
    let passing = "boundary = [{ kind = 'dirichlet', value = 'exp(-4*(0.6*x + 0.8*y - t)^2)' }]\n\
        initial.u = 'exp(-4*(0.6*x + 0.8*y)^2)'\n\
        initial.v = '8*(0.6*x + 0.8*y)*exp(-4*(0.6*x + 0.8*y)^2)'";
    let pulse = |[x, y, _]: [f64; 3], t: f64| (-4.0 * (0.6 * x + 0.8 * y - t).powi(2)).exp();
    for element in [(2, "lumped"), (2, "consistent")] {
        assert_order("Dirichlet, separable", ("square", 6), element, &separable, &wave);
        assert_order("Dirichlet, not separable", ("square", 6), element, passing, &pulse);
    }
}

#[test]
fn neumann_values_keep_the_order() {
    let sides = [("xmin", -2), ("xmax", 2), ("ymin", -1), ("ymax", 1)].map(|(side, slope)| {
        format!("{{ on = '{side}', kind = 'neumann', value = '{slope}*cos(2*x + y - 3*t)' }}")
    });
    let lines = format!("{WAVE}boundary = [{}]", sides.join(","));
    for element in [(2, "lumped"), (2, "consistent")] {
        assert_order("Neumann", ("square", 6), element, &lines, &wave);
    }
}

#[test]
fn the_shipped_membrane_carries_a_manufactured_wave() {
    let phase = "10*pi*(0.8*x + 0.6*y - t)";
    let start = phase.replace(" - t", "");
    let outcome = Job::example("membrane")
        .set(format!("boundary=[{{ kind = 'dirichlet', value = 'sin({phase})' }}]"))
        .set(format!("initial={{ u = 'sin({start})', v = '-10*pi*cos({start})' }}"))
        .set("time={ end = 1, step = 1e-3 }")
        .set("output={ report = false }")
        .run();
    for (receiver, y) in [0.5, 0.7].into_iter().enumerate() {
        let misfit = outcome.misfit(receiver, |t| (10.0 * PI * (0.8 + 0.6 * y - t)).sin());
        assert_at_most("membrane: misfit", misfit, 0.01);
    }
}
