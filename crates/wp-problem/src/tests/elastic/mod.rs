//! Elastic problems: their keys, and what holds in any frame.

mod waves;

use ndarray::Array2;
use wp_mesh::vector::dot;

use super::{Folder, assert_all_close, assert_close, load_at};
use crate::{
    Boundary, Component, Damping, MassKind, Material, Mesh, Physics, Problem, Quantity, Receiver,
    Region, Scheme, Source, Steps, Values,
};

const SOLID: &str = "mesh.square = 2\nspace.physics = 'elastic'\ntime.end = 1\n";
const STEEL: &str = "material = { density = 2, vp = 3, vs = 1 }\n";

/// ρ = μ = λ = 1.
fn rock(problem: Problem) -> Problem {
    problem
        .physics(Physics::Elastic)
        .material(Region::rest(), Material::elastic(1.0, "sqrt(3)", 1.0))
}

fn mapped(mesh: wp_mesh::Result<Mesh>, map: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let mesh = mesh.unwrap();
    let points = Array2::from_shape_fn((mesh.vertex_count(), 3), |(at, i)| map(mesh.vertex(at))[i]);
    let shape = (mesh.cell_count(), mesh.dimension() + 1);
    let cells = Array2::from_shape_fn(shape, |(cell, corner)| mesh.cell(cell)[corner] as usize);
    Mesh::new(points.view(), cells.view()).unwrap()
}

/// A square with every kind of side and source, turned so that its first edge is along (c, s).
fn turned(c: f64, s: f64) -> Problem {
    let place = move |x: f64, y: f64| [c * x - s * y, s * x + c * y];
    let mesh = mapped(Mesh::unit_square(3), |[x, y, _]| [place(x, y)[0], place(x, y)[1], 0.0]);
    let (x, y) = (format!("({c}*x + {s}*y)"), format!("({c}*y - {s}*x)"));
    let side = |test: String| Region::matching(test);
    let piston = Boundary::holding([Component::Normal]).value(format!("0.1*t^3*(1 + {y})"));
    rock(Problem::on_mesh(mesh))
        .boundary(side(format!("{x} < 1e-9")), piston)
        .boundary(side(format!("{y} > 0.999")), Boundary::neumann().pressure(format!("t*{x}")))
        .boundary(Region::rest(), Boundary::absorbing())
        .source(Source::point(place(0.3, 0.45), "sin(4*t)").force(place(0.2, -0.1)))
        .source(Source::shape(format!("{x}^2"), "t").moment([[c * c, c * s], [c * s, s * s]]))
        .source(Source::base_excitation(place(0.0, 1.0), "t*t"))
        .velocity(Values::components([c, s].map(|it| format!("{it}*{x}^2"))))
        .receiver("corner", Receiver::point(place(0.95, 0.05)).direction(place(3.0, 4.0)))
        .receiver("piston", Receiver::point(place(0.05, 0.02)).direction(place(1.0, 1.0)))
}

#[test]
fn a_turned_problem_reads_the_same_and_its_bars_hold() {
    for (mass, q) in [(MassKind::Lumped, 0.0), (MassKind::Consistent, 0.25)] {
        let run = |[c, s]: [f64; 2], steps| {
            let problem = turned(c, s).mass(mass).scheme(Scheme::cosine(q).unwrap());
            let simulation =
                problem.until(0.5, Steps::count(steps)).read_every(0.1).build().unwrap();
            assert_eq!(simulation.solves_each_step, q > 0.0);
            simulation.run_with(&mut ()).unwrap()
        };
        let (upright, slanted, fine) =
            (run([1.0, 0.0], 40), run([0.8, 0.6], 40), run([1.0, 0.0], 320));
        let traces = [&upright, &slanted].map(|it| Vec::from_iter(it.traces().iter().copied()));
        assert_all_close(&traces[1], &traces[0], "traces");
        assert_close(slanted.bound(), upright.bound(), 1e-6, "bound");
        assert!(slanted.summary().guaranteed);
        let (errors, bars) = (&slanted.traces() - &fine.traces(), slanted.error_bars().unwrap());
        assert!(errors.iter().zip(bars).all(|(error, bar)| error.abs() <= bar + 1e-14));
    }
}

#[test]
fn the_export_is_the_same_system_along_its_directions() {
    let steps = || Steps::count(40);
    let damped = || turned(0.8, 0.6).damping(Damping::modal([0.05]));
    let simulation = damped().until(0.5, steps()).build().unwrap();
    let system = simulation.export();
    let ([u, v], points, directions) =
        (system.initial_state(), system.points().unwrap(), system.directions().unwrap());
    for ((point, direction), found) in points.rows().into_iter().zip(directions.rows()).zip(&v) {
        let (along, direction) = (0.8 * point[0] + 0.6 * point[1], [0, 1, 2].map(|i| direction[i]));
        assert_eq!(direction.contains(&1.0), along > 1e-9, "only a sliding node leaves the axes");
        assert!((found - along * along * dot(direction, [0.8, 0.6, 0.0])).abs() < 1e-9);
    }
    let unloaded = |problem: Problem| {
        let mut simulation = problem.until(0.5, steps()).build().unwrap();
        simulation.load = Default::default();
        simulation.run_with(&mut ()).unwrap()
    };
    let given = Problem::on_damped_matrices(system.mass(), system.stiffness(), system.damping());
    let (own, other) =
        (unloaded(damped().velocity(v.clone())), unloaded(given.displacement(u).velocity(v)));
    assert_all_close(own.displacement().unwrap(), other.displacement().unwrap(), "end state");
}

#[test]
fn different_keys_for_one_load_agree() {
    let folder = Folder::new();
    let top = "[[boundary]]\non = 'ymax'\nkind";
    for (one, other) in [
        (
            "source = { shape = 'x', force = [2, -1], signal = 't' }",
            "source.value = ['2*x*t', '-x*t']",
        ),
        ("source = { value = 'sin(x*t)', force = [0, 3] }", "source.value = [0, '3*sin(x*t)']"),
        (
            "source = { influence = [1, 0], signal = 't' }",
            "source = { shape = [-2, 0], signal = 't' }",
        ),
        (
            &format!("{top} = 'neumann'\npressure = 'x*t'"),
            &format!("{top} = 'neumann'\nvalue = [0, '-x*t']"),
        ),
        (
            &format!("{top} = 'dirichlet'\ncomponents = 'normal'\nsignal = 't'"),
            &format!("{top} = 'dirichlet'\ncomponents = ['y']\nvalue = [0, 't']"),
        ),
        // A uniform moment only pulls at the sides.
        (
            "source = { shape = 1, moment = [[1, 0], [0, 1]], signal = 't' }",
            "boundary = { kind = 'neumann', pressure = '-t' }",
        ),
    ] {
        let [one, other] =
            [one, other].map(|it| (load_at(&folder.load(&format!("{SOLID}{STEEL}"), it), 0.7), it));
        assert!(one.0.iter().any(|&entry| entry != 0.0));
        assert_all_close(&one.0, &other.0, one.1);
    }
}

#[test]
fn a_free_body_stays_behind_when_its_base_moves() {
    let absolute =
        Receiver::line([0.2, 0.3], [0.9, 0.3], 2).quantity(Quantity::AbsoluteAcceleration);
    let results = rock(Problem::on_square(2))
        .source(Source::base_excitation([2.0, -1.0], 1.0))
        .receiver("a", [0.5, 0.4])
        .receiver("b", absolute)
        .until(1.0, Steps::cfl(0.9))
        .snapshot_every(1.0)
        .run()
        .unwrap();
    let last = |name| results.receiver(name).unwrap().values()[results.times().len() - 1];
    let found = ["a_x", "a_y", "b_1_x", "b_1_y", "b_2_x", "b_2_y"].map(last);
    assert_all_close(&found, &[-1.0, 0.5, 0.0, 0.0, 0.0, 0.0], "readings");
    assert_all_close(&results.snapshots()[1].displacement()[..4], &[-1.0, 0.5, -1.0, 0.5], "nodes");
    assert!(results.summary().warnings.concat().contains("the body will drift"));
    assert!(results.summary().caveats.concat().contains("semi-norm"));
}

#[test]
fn only_an_unbalanced_load_on_a_free_motion_drifts() {
    let folder = Folder::new();
    let rollers = "boundary = { on = 'ymin', kind = 'dirichlet', components = ['y'] }\n";
    // These leave a rotation about a corner.
    let tangents = "boundary = [{ on = 'xmin', kind = 'dirichlet', components = ['y'] }, \
        { on = 'ymin', kind = 'dirichlet', components = ['x'] }]\n";
    for (lines, drifts) in [
        (format!("{tangents}source = {{ point = [0.5, 0.5], force = [1, -1], signal = 1 }}"), true),
        (format!("{tangents}source = {{ point = [0.5, 0.5], force = [1, 1], signal = 1 }}"), false),
        ("source = { point = [0.5, 0.5], force = [1, -1], signal = 1 }".to_owned(), true),
        ("source = { shape = ['0.5 - y', 'x - 0.5'], signal = 1 }".to_owned(), true),
        (
            "source = { point = [0.4, 0.3], moment = [[0, 1], [1, 0]], signal = 1 }".to_owned(),
            false,
        ),
        (format!("{rollers}source = {{ point = [0.5, 0.5], force = [0, 1], signal = 1 }}"), false),
    ] {
        let warnings = folder.load(&format!("{SOLID}{STEEL}"), &lines).warnings.concat();
        assert_eq!(warnings.contains("drift"), drifts, "{lines}");
    }
}

#[test]
fn the_resolution_is_that_of_the_slowest_wave() {
    let folder = Folder::new();
    let source = "source = { point = [0.5, 0.5], force = [1, 0], signal = { ricker = 2 } }\n";
    // The second is slowest at 45°, where ρc² = (C11 − C12)/2.
    for material in
        [STEEL, "material = { density = 2, voigt = [[9, 5, 0], [5, 9, 0], [0, 0, 4]] }\n"]
    {
        let resolution = folder.load(SOLID, &format!("{material}{source}")).resolution.unwrap();
        assert_close(resolution.points_per_wavelength, 2.0 / 5.0 / 0.5_f64.sqrt(), 1e-9, material);
    }
}

#[test]
fn faulty_solids_are_refused_by_key() {
    let folder = Folder::new();
    let water = ndarray::arr1(&[1.0, 0.0]);
    ndarray_npy::WriteNpyExt::write_npy(
        &water,
        std::fs::File::create(folder.path("vs.npy")).unwrap(),
    )
    .unwrap();
    let (steel, scalar) = (&*format!("{SOLID}{STEEL}"), super::SQUARE);
    for (base, lines, expected) in [
        (SOLID, "", "no material covers"),
        (SOLID, "material = { vp = 2, vs = 0 }", "material[0].vs: vs = 0 is a fluid"),
        (SOLID, "material = { vp = 2, vs = { file = 'vs.npy', spacing = 1 } }", "is a fluid"),
        (SOLID, "material = { vp = 2, vs = 'x > 0.5' }", "material[0]: vs is 0 at ("),
        (SOLID, "material = { vp = 2, young = 1 }", "give `vp` and `vs`, or"),
        (SOLID, "material = { young = 1, poisson = 'x' }", "positive definite"),
        (SOLID, "material = { speed = 2 }", "material[0].speed: is for the scalar equation"),
        (SOLID, "material.voigt = [[1, 0], [0, 1]]", "material[0].voigt: give 6 rows"),
        (
            steel,
            "boundary = { kind = 'dirichlet', components = ['z'] }",
            "components: a plane mesh",
        ),
        (
            steel,
            "boundary = { kind = 'neumann', components = ['x'] }",
            "needs kind = \"dirichlet\"",
        ),
        (steel, "boundary = { kind = 'dirichlet', pressure = 1 }", "pressure: is a load"),
        (steel, "boundary = { kind = 'neumann', value = 1 }", "value: give a list of 2"),
        (steel, "boundary = { kind = 'neumann', signal = 't' }", "signal: has no direction"),
        (steel, "initial.u = 'x'", "initial.u: give a list of 2"),
        (steel, "source = { point = [0, 0], signal = 1 }", "needs a `force` or a `moment`"),
        (steel, "source = { shape = 1, force = [1, 0, 1], signal = 1 }", "force: give a list of 2"),
        (steel, "source = { shape = 1, moment = [[0, 1], [0, 0]], signal = 1 }", "symmetric"),
        (
            steel,
            "source = { value = 'sin(x*t)', moment = [[1, 0], [0, 0]] }",
            "shapes times signals",
        ),
        (steel, "source = { influence = 1, signal = 1 }", "influence: give a list of 2"),
        (steel, "receiver = { point = [0, 0], direction = [0, 0] }", "direction: is zero"),
        (scalar, "material = { vp = 2, vs = 1 }", "material[0].vp: needs `physics"),
        (scalar, "space.plane = 'stress'", "space.plane: needs `physics"),
        (scalar, "initial.u = ['x', 'y']", "initial.u: give one expression"),
        (scalar, "receiver = { point = [0, 0], direction = [1, 0] }", "needs `physics"),
    ] {
        let error = folder.describe(&format!("{base}{lines}")).build().unwrap_err().to_string();
        assert!(error.contains(expected), "{lines}\n{error}");
    }
}
