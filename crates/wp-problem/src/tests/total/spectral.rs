//! The same with spectral elements. `--nocapture` shows the ratios that the manual quotes.

use std::f64::consts::{PI, SQRT_2};

use ndarray::Array2;
use wp_mesh::{Mesh, Shape};

use super::{Folder, HELD, TOTAL, measure, pulse_at_a_jump, summary};
use crate::{Problem, Simulation};

const SPECTRAL: &str = "space.element = 'spectral'\n";

/// The image of the unit square or cube in bricks of uneven sizes, which are turned every way.
fn bricks(dimension: usize, cells: usize, map: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let even = (0..=cells).map(|at| at as f64 / cells as f64);
    let lines =
        [0.4, -0.3, 0.2].map(|by| Vec::from_iter(even.clone().map(|x| x + by * x * (1.0 - x))));
    let grid =
        Mesh::grid(&lines.each_ref().map(Vec::as_slice)[..dimension], Shape::Tensor).unwrap();
    let points = Array2::from_shape_fn((grid.vertex_count(), dimension), |(vertex, axis)| {
        map(grid.vertex(vertex))[axis]
    });
    let corners = Array2::from_shape_fn((grid.cell_count(), 1 << dimension), |(cell, place)| {
        let (corner, corners) = (place ^ (place >> 1 & 1), grid.cell(cell));
        let turned = (corner * (1 + corners.len())) >> (cell % dimension);
        corners[(turned ^ (cell * cell / 3)) % corners.len()] as usize
    });
    Mesh::new(points.view(), corners.view()).unwrap()
}

fn on(mesh: Mesh, text: &str) -> Problem {
    let mut problem = Folder::new().describe(&format!("{TOTAL}{text}"));
    problem.schema.mesh = Problem::on_mesh(mesh).schema.mesh;
    problem
}

/// u = t⁴ sin πx sin π(y − κx) cos πz, on a box with the shear κ.
fn driven(dimension: usize, cells: usize, shear: f64, lines: &str) -> [f64; 3] {
    let (height, solid) = (format!("(y - {shear}*x)"), (dimension - 2) as f64);
    let shape = format!("sin(pi*x)*sin(pi*{height})*cos(pi*z)");
    let text = format!(
        "{lines}\ntime = {{ end = 0.4, order = 4, step = 0.002 }}\noutput.snapshots = 0.1\n\
         boundary = {{ where = 'max(abs(x - 0.5), abs({height} - 0.5)) > 0.4999', kind = 'dirichlet' }}\n\
         source = [{{ shape = '{shape}', signal = '12*t^2 + {}*pi^2*t^4' }},\
         {{ shape = 'cos(pi*x)*cos(pi*{height})*cos(pi*z)', signal = '{}*pi^2*t^4' }}]",
        2.0 + shear * shear + solid,
        2.0 * shear
    );
    let exact = |[x, y, z]: [f64; 3], t: f64| {
        let [(sx, cx), (sy, cy), (sz, cz)] = [x, y - shear * x, z].map(|it| (PI * it).sin_cos());
        let [along, up, out] =
            [cx * sy * cz, sx * cy * cz, -sx * sy * sz].map(|it| PI * t.powi(4) * it);
        [along - shear * up, up, out, 4.0 * t.powi(3) * sx * sy * cz]
    };
    let mesh = bricks(dimension, cells, |[x, y, z]| [x, y + shear * x, z]);
    measure(on(mesh, &text).build().unwrap(), exact)
}

#[test]
fn the_bound_has_the_order_of_the_element_on_sheared_and_graded_cells() {
    let squares =
        [(1, [8, 16]), (2, [5, 10]), (3, [4, 8]), (4, [3, 6]), (7, [2, 4])].map(|it| (2, it));
    let cubes = [(1, [4, 8]), (2, [3, 5]), (4, [2, 3])].map(|it| (3, it));
    for (dimension, (degree, meshes)) in squares.into_iter().chain(cubes) {
        let lines = format!("space.degree = {degree}");
        let [coarse, fine] = meshes.map(|cells| driven(dimension, cells, 0.5, &lines));
        let order = (coarse[2] / fine[2]).ln() / (meshes[1] as f64 / meshes[0] as f64).ln();
        let case =
            format!("degree {degree} in {dimension}D: {coarse:?} {fine:?}, order {order:.2}");
        println!("{case}, ratio {:.2}", fine[2] / fine[1]);
        assert!(coarse[1] < coarse[2] && fine[1] < fine[2] && fine[2] < 2.8 * fine[1], "{case}");
        assert!((order - f64::from(degree)).abs() < 0.5, "{case}");
    }
}

#[test]
fn the_bound_falls_exponentially_with_the_degree_and_stays_as_sharp() {
    for (shear, most) in [(0.0, 2.5), (0.5, 2.8), (2.0, 5.5)] {
        let mut before = f64::INFINITY;
        for degree in 1..=10 {
            let [_, error, bound] = driven(2, 2, shear, &format!("space.degree = {degree}"));
            println!("shear {shear}, degree {degree}: {error:.2e}, ratio {:.2}", bound / error);
            assert!(error < bound && bound < most * error && bound < 0.4 * before, "{degree}");
            before = bound;
        }
    }
}

#[test]
fn a_twin_holds_the_error_from_both_sides() {
    for (dimension, degree, twin) in
        [(2, 2, "degree = 5"), (2, 6, "degree = 8"), (2, 4, "degree = 4"), (3, 2, "degree = 4")]
    {
        let lines = format!("space.degree = {degree}\naccuracy = {{ estimate = true, {twin} }}");
        let [lower, error, upper] = driven(dimension, 2, 0.5, &lines);
        println!("{lines}: {:.3} {:.3}", lower / error, upper / error);
        assert!(
            0.7 * error < lower && lower < error && error < upper && upper < 1.3 * error,
            "{lines}"
        );
    }
}

/// The paper's Example 1. A square of equal cells has a kernel of its own.
#[test]
fn a_standing_wave_is_bounded_as_sharply_at_any_degree() {
    let exact = |[x, y, _]: [f64; 3], t: f64| {
        let [(sx, cx), (sy, cy), (st, ct)] = [x, y, SQRT_2 * t].map(|it| (PI * it).sin_cos());
        let [u, v] = [PI * (ct + st), SQRT_2 * PI * (ct - st)];
        [cx * sy * u, sx * cy * u, 0.0, sx * sy * v]
    };
    for (degree, cells) in [(2, 8), (4, 4), (7, 2), (8, 2)] {
        let text = format!(
            "{HELD}{SPECTRAL}mesh.square = {cells}\nspace.degree = {degree}\noutput.snapshots = 0.025\n\
             time = {{ end = 1, order = 4, steps = 400 }}\n\
             initial = {{ u = 'sin(pi*x)*sin(pi*y)', v = 'sqrt(2)*pi*sin(pi*x)*sin(pi*y)' }}"
        );
        let [_, error, bound] = measure(Folder::new().load(TOTAL, &text), exact);
        println!("degree {degree}: {:.2e} of the norm, ratio {:.1}", error / PI, bound / error);
        assert!(error < bound && bound < 12.0 * error, "{degree}: {bound} {error}");
    }
}

#[test]
fn a_pulse_splits_at_a_jump_and_leaves_through_absorbing_sides() {
    let [_, error, bound] =
        pulse_at_a_jump(&format!("{SPECTRAL}mesh.square = 8\nspace.degree = 8"));
    println!("{error:.2e}, ratio {:.1}", bound / error);
    assert!(error < bound && bound < 20.0 * error, "{bound} {error}");
}

#[test]
fn other_cells_are_refused_by_name() {
    let refusal = |mesh: Mesh| {
        on(mesh, "time.end = 1").build().map(|_: Simulation| ()).unwrap_err().to_string()
    };
    let tapered = |dimension| bricks(dimension, 2, |[x, y, z]| [x, y * (1.0 + 1e-6 * x), z]);
    let bent = bricks(2, 2, |it| it).mapped(2, |[x, y, z]| [x, y + 0.1 * x * x, z]).unwrap();
    for (mesh, name) in [
        (tapered(2), "no parallelograms"),
        (tapered(3), "no parallelepipeds"),
        (bent, "no parallelograms"),
    ] {
        let error = refusal(mesh);
        assert!(error.contains(name) && error.contains("accuracy.estimate"), "{error}");
    }
    for disc in ["(x - 0.4)^2 + (y - 0.4)^2 < 0.05", "(x - 0.13)^2 + (y - 0.27)^2 < 0.001"] {
        let text = format!(
            "{TOTAL}{SPECTRAL}mesh.square = 2\nspace.degree = 8\ntime.end = 1\ninitial.u = '{disc}'"
        );
        let error = Folder::new().describe(&text).build().unwrap_err().to_string();
        assert!(error.contains("a displacement that jumps"), "{error}");
    }
}

#[test]
fn a_tolerance_picks_them_only_where_they_keep_the_bound() {
    for (top, is_picked) in [("", true), (", top = 'x/2'", false)] {
        let text = format!(
            "mesh = {{ box = [[0, 4], [-2, 0]], size = 1{top} }}\ntime.end = 1\naccuracy.tolerance = 0.1"
        );
        assert_eq!(Folder::new().load(TOTAL, &text).is_spectral(), is_picked);
    }
}

#[test]
fn a_spike_stands_out_from_the_waves_that_share_its_cell() {
    let base = format!("{SPECTRAL}{HELD}mesh.square = 1\nspace.degree = 10\ntime.end = 0.1\n");
    for (height, is_trusted) in [(0.0, true), (0.8, false)] {
        let shape = format!("cos(pi*x) + {height}*exp(-((x - 0.11)^2 + (y - 0.42)^2)/1e-6)");
        let summary = summary(&format!("{base}source = {{ shape = '{shape}', signal = 1 }}"));
        assert_eq!(summary.total_guaranteed, is_trusted, "{:?}", summary.total_caveats);
    }
}
