//! The guarantee on the whole error, against exact solutions and an independent implementation.

mod spectral;

use std::f64::consts::{PI, SQRT_2};

use ndarray::Array2;
use wp_fem::Field;

use super::{Folder, SQUARE};
use crate::summary::Summary;
use crate::{BoundKind, Material, Raster, Region, Simulation};

const HELD: &str = "boundary.kind = 'dirichlet'\n";
const TOTAL: &str = "bound.kinds = ['total']\n";
const SQUARES: [&str; 3] = [
    SQUARE,
    "mesh.square = 4\ntime.end = 0.2\nspace = { element = 'spectral', degree = 3 }\n",
    "mesh.square = 2\ntime.end = 0.2\nspace = { element = 'spectral', degree = 9 }\n",
];
const QUARTIC_TWIN: &str = "accuracy = { estimate = true, degree = 4 }\n";

/// `reference/total.json`: c, the mode, n and N; then the true error and the bound.
const STANDING: [([usize; 4], [f64; 2]); 3] = [
    ([1, 1, 8, 128], [0.0472169, 0.18411]),
    ([1, 3, 12, 191], [0.605376, 5.50706]),
    ([5, 1, 8, 510], [0.243126, 3.74149]),
];
/// The degree and n; then the same.
const SHOTS: [([usize; 2], [f64; 2]); 3] = [
    ([2, 24], [0.000217644, 0.0069079]),
    ([3, 12], [0.000149291, 0.00472603]),
    ([4, 12], [2.20633e-05, 0.000770515]),
];

fn standing([speed, mode, cells, steps]: [usize; 4]) -> String {
    let shape = format!("sin({mode}*pi*x)*sin({mode}*pi*y)");
    format!(
        "{HELD}mesh.square = {cells}\nspace = {{ degree = 2, mass = 'consistent' }}\n\
         material = {{ mass = 1, stiffness = {} }}\ntime = {{ end = 1, steps = {steps} }}\n\
         initial = {{ u = '{shape}', v = '{}*{shape}' }}\n",
        speed * speed,
        SQRT_2 * PI * (speed * mode) as f64
    )
}

fn shot([degree, cells]: [usize; 2]) -> String {
    format!(
        "{HELD}mesh.square = {cells}\nspace = {{ degree = {degree}, mass = 'lumped' }}\n\
         time = {{ end = 2, steps = 480, order = 4 }}\nsource.signal.ricker = 3\n\
         source.shape = 'exp(-((x - 0.43)^2 + (y - 0.54)^2)/(2*0.06^2))'\n"
    )
}

fn summary(text: &str) -> Summary {
    Folder::new().load(TOTAL, text).run_with(&mut ()).unwrap().summary().clone()
}

/// The lower bound if there is one, the largest error at some times against ∇u and u′, and the bound.
fn measure(simulation: Simulation, exact: impl Fn([f64; 3], f64) -> [f64; 4] + Sync) -> [f64; 3] {
    let model = simulation.shared_model().unwrap();
    let results = simulation.run_with(&mut ()).unwrap();
    let errors = results.snapshots().iter().map(|snapshot| {
        let (exact, time) = (&exact, snapshot.time());
        let [x, y, z, rate] = [0, 1, 2, 3].map(|part| move |at| exact(at, time)[part]);
        let fields = [([&x as &dyn Field, &y, &z], &rate as &dyn Field)];
        let state = [snapshot.displacement(), snapshot.velocity()];
        model.energy_distance_by_components(state, &fields).unwrap()
    });
    let summary = results.summary();
    assert!(summary.total_guaranteed, "{:?}", summary.total_caveats);
    [
        summary.total_lower_bound.unwrap_or(0.0),
        errors.fold(0.0, f64::max),
        summary.total_bound.unwrap(),
    ]
}

#[test]
fn the_reference_rows_are_met() {
    let standing = STANDING.map(|(row, values)| (standing(row), values));
    for (text, [error, reference]) in
        standing.into_iter().chain(SHOTS.map(|(row, it)| (shot(row), it)))
    {
        let summary = summary(&text);
        let bound = summary.total_bound.unwrap();
        assert!(error < bound && bound < 1.3 * reference, "{text}: {bound}");
        assert!(summary.total_guaranteed && summary.total_lower_bound.is_none());
        assert!(summary.total_caveats.iter().any(|caveat| caveat.contains("quadrature")));
    }
}

#[test]
fn a_quartic_twin_holds_the_error_from_both_sides() {
    let standing = STANDING.map(|(row, values)| (standing(row), values));
    for (text, [error, _]) in standing.into_iter().chain([(shot(SHOTS[0].0), SHOTS[0].1)]) {
        let summary = summary(&format!("{QUARTIC_TWIN}{text}"));
        let [lower, upper] =
            [summary.total_lower_bound, summary.total_bound].map(|it| it.unwrap() / error);
        assert!(
            (0.5..=1.0).contains(&lower) && (1.0..=1.5).contains(&upper),
            "{text}: {lower} {upper}"
        );
        assert!(summary.total_guaranteed);
    }
}

/// A mode of the square or cube, which swings freely or is driven from rest. Lumped elements are
/// driven, as projected data would excite their fastest modes, whose residual has one order less.
fn mode(shape: &str, cells: u32, degree: u32, is_lumped: bool) -> [f64; 2] {
    let height = f64::from(shape == "cube") * PI;
    let (omega, form) =
        ((2.0 * PI * PI + height * height).sqrt(), "'sin(pi*x)*cos(pi*y)*cos(pi*z)'");
    let exact = |[x, y, z]: [f64; 3], t: f64| {
        let [(sx, cx), (sy, cy), (sz, cz), (st, ct)] =
            [PI * x, PI * y, height * z, omega * t].map(f64::sin_cos);
        let [u, v] = if is_lumped { [t.powi(4), 4.0 * t.powi(3)] } else { [ct, -omega * st] };
        [
            PI * cx * cy * cz * u,
            -PI * sx * sy * cz * u,
            -height * sx * cy * sz * u,
            sx * cy * cz * v,
        ]
    };
    let data = match is_lumped {
        true => format!(
            "space.mass = 'lumped'\nsource = {{ shape = {form}, signal = '12*t^2 + {}*t^4' }}",
            omega * omega
        ),
        false => format!("space.mass = 'consistent'\ninitial.u = {form}"),
    };
    let text = format!(
        "mesh.{shape} = {cells}\nspace.degree = {degree}\ntime = {{ end = 0.4, order = 4, cfl = 0.5 }}\n\
         boundary = {{ on = ['xmin', 'xmax'], kind = 'dirichlet' }}\noutput.snapshots = 0.1\n{data}"
    );
    let [_, error, bound] = measure(Folder::new().load(TOTAL, &text), exact);
    [bound, error]
}

#[test]
fn the_bound_has_the_order_of_each_element() {
    let triangles = [(1, [8, 16]), (2, [6, 12]), (3, [4, 8]), (4, [3, 6])].map(|it| ("square", it));
    let tetrahedra = [(1, [4, 8]), (2, [3, 5]), (3, [3, 4])].map(|it| ("cube", it));
    for (shape, (degree, meshes)) in triangles.into_iter().chain(tetrahedra) {
        for is_lumped in [true, false] {
            let [coarse, fine] = meshes.map(|cells| mode(shape, cells, degree, is_lumped));
            let order =
                (coarse[0] / fine[0]).ln() / (f64::from(meshes[1]) / f64::from(meshes[0])).ln();
            let case = format!(
                "P{degree} on a {shape}, {is_lumped}: {coarse:?} {fine:?}, order {order:.2}"
            );
            assert!(
                coarse[1] < coarse[0] && fine[1] < fine[0] && fine[0] < 12.0 * fine[1],
                "{case}"
            );
            assert!((order - f64::from(degree)).abs() < 0.35, "{case}");
        }
    }
}

fn pulse_at_a_jump(space: &str) -> [f64; 3] {
    // The impedance triples and the speed halves, so half the pulse comes back, upside down.
    let pulse = |s: f64| -2.0 * s / 0.005 * (-s * s / 0.005).exp();
    let exact = |[x, ..]: [f64; 3], time: f64| {
        let [onward, back, beyond] =
            [x - 0.25 - time, 0.75 - x - time, 2.0 * x - 0.75 - time].map(pulse);
        if x < 0.5 {
            [onward + back / 2.0, 0.0, 0.0, back / 2.0 - onward]
        } else {
            [beyond, 0.0, 0.0, -beyond / 2.0]
        }
    };
    let text = "time = { end = 1.2, order = 4 }\noutput.snapshots = 0.1\n\
        material = [{ where = 'x < 0.5', mass = 1, stiffness = 1 }, { where = 'x > 0.5', mass = 6, stiffness = 1.5 }]\n\
        boundary = { on = ['xmin', 'xmax'], kind = 'absorbing' }\ninitial.u = 'exp(-(x - 0.25)^2/0.005)'\n\
        initial.v = '2*(x - 0.25)/0.005*exp(-(x - 0.25)^2/0.005)'\n";
    measure(Folder::new().load(TOTAL, &format!("{text}{space}")), exact)
}

#[test]
fn a_pulse_splits_at_a_jump_and_leaves_through_absorbing_sides() {
    let [_, error, bound] = pulse_at_a_jump("mesh.square = 16\nspace.degree = 4");
    assert!(error < bound && bound < 40.0 * error, "{bound} {error}");
}

#[test]
fn what_is_not_covered_is_refused_by_name_with_the_estimate_offered() {
    let folder = Folder::new();
    for (lines, name) in [
        ("source = { point = [0.3, 0.3], signal.ricker = 2 }", "a point source"),
        ("source.value = 'exp(-(x - t)^2)'", "no sum of shapes times signals"),
        ("boundary = { kind = 'dirichlet', value = 't^3' }", "a boundary value"),
        ("boundary = { kind = 'neumann', value = 1 }", "a boundary value"),
        ("damping.rayleigh = { mass = 1, stiffness = 0.1 }", "in proportion to the stiffness"),
        ("space.physics = 'elastic'\nmaterial = { density = 1, vp = 2, vs = 1 }", "elasticity"),
        ("initial.u = 'x < 0.5'", "a displacement that jumps"),
        ("initial.u = 'if((x - 0.4)^2 + (y - 0.4)^2 < 0.05, 1, 0)'", "a displacement that jumps"),
    ] {
        let error =
            folder.describe(&format!("{SQUARE}{TOTAL}{lines}")).build().unwrap_err().to_string();
        assert!(error.contains(name) && error.contains("accuracy.estimate"), "{lines}: {error}");
    }
    folder.load(SQUARE, &format!("{TOTAL}initial.u = 'if(x < 0.3, (x - 0.3)^2, 0)'"));
}

#[test]
fn data_that_the_quadrature_cannot_follow_void_the_guarantee() {
    let (spike, wave) = ("exp(-((x - 0.31)^2 + (y - 0.42)^2)/1e-6)", "initial.u = 'cos(pi*x)'\n");
    for (lines, why) in [
        (format!("source = {{ shape = '1 + 0.2*{spike}', signal = 1 }}"), "of a source"),
        (format!("initial.u = '{spike}'"), "of the initial data"),
        ("initial.u = 'cos(pi*x) + 0.3*tanh((x - 0.5)/1e-4)'".to_owned(), "of the initial data"),
        ("initial.u = 'cos(pi*x) + 0.01*tanh((x - 0.43)/1e-5)'".to_owned(), "of the initial data"),
        (format!("{wave}material.stiffness = 'if(x < 0.4, 1, 4)'"), "a material"),
        (format!("{wave}material.mass = 'if(x < 0.001, 1000, 1)'"), "a material"),
        (format!("{wave}material.stiffness = 'if(abs(x - 0.5) < 1e-3, 1e-6, 1)'"), "a material"),
        (format!("{wave}material.mass = '1 + 1e3*exp(-((x + y - 0.77)/1e-4)^2)'"), "a material"),
        (
            format!("{wave}sponge = {{ sides = ['xmin'], width = 0.001, strength = 1e4 }}"),
            "a sponge",
        ),
        (format!("{wave}sponge.rate = 'if(abs(x - 0.3) < 1e-4, 1e4, 0)'"), "a sponge"),
    ] {
        for text in SQUARES.map(|square| format!("{square}{lines}")) {
            let summary = summary(&text);
            assert!(!summary.total_guaranteed, "{text}");
            assert!(summary.total_caveats[0].contains(why), "{text}: {:?}", summary.total_caveats);
        }
    }
    for lines in [
        "initial.u = 1".to_owned(),
        format!("{wave}material.stiffness = 'if(x < 0.5, 1, 4)'"),
        format!("{wave}material.speed = '1 + abs(x - y)'"),
        format!("{wave}sponge = {{ sides = ['xmin'], width = 0.4, strength = 5 }}"),
    ] {
        for text in SQUARES.map(|square| format!("{square}{lines}")) {
            let summary = summary(&text);
            assert!(summary.total_guaranteed, "{text}: {:?}", summary.total_caveats);
        }
    }
}

#[test]
fn a_grid_is_trusted_unless_it_has_a_layer_between_the_points() {
    for (layer, is_trusted) in [(1.0, true), (50.0, false)] {
        let value = |(i, _)| if i == 200 { layer } else { 1.0 } + 1e-3 * i as f64;
        let grid = Raster::new(Array2::from_shape_fn((401, 2), value)).extent([[0.0, 1.0]; 2]);
        for square in SQUARES {
            let material = Material::new(grid.clone(), 1.0);
            let problem = Folder::new().describe(square).material(Region::rest(), material);
            let results =
                problem.displacement("cos(pi*x)").bounds([BoundKind::Total]).run().unwrap();
            assert_eq!(results.total_bound().is_finite(), is_trusted, "{square}");
        }
    }
}
