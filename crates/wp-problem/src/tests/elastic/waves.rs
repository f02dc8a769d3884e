//! Solids against the classical solutions. `docs/elasticity.md` quotes what `--nocapture` shows.

use std::f64::consts::PI;

use super::{mapped, rock};
use crate::Component::{X, Y};
use crate::converge::{Direction, study};
use crate::{
    Boundary, MassKind, Material, Mesh, Physics, Plane, Problem, Region, Results, Scheme, Signal,
    Source, Steps, Values,
};

/// vs/vp of the [`rock`].
const RATIO: f64 = 0.577_350_269_189_625_8;

fn ricker(frequency: f64, time: f64) -> f64 {
    let a = (PI * frequency * time).powi(2);
    (1.0 - 2.0 * a) * (-a).exp()
}

fn midpoint_rule(from: f64, to: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    let width = (to - from) / 2000.0;
    (0..2000).map(|piece| width * integrand(from + (f64::from(piece) + 0.5) * width)).sum()
}

/// The largest distance of a trace from the exact one, over the peak of that.
#[track_caller]
fn assert_misfit(results: &Results, name: &str, limit: f64, exact: impl Fn(f64) -> f64) {
    let (exact, found) = (results.times().mapv(exact), results.receiver(name).unwrap().values());
    let peak = |values: &ndarray::Array1<f64>| values.fold(0.0, |most: f64, it| most.max(it.abs()));
    let misfit = peak(&(&exact - &found)) / peak(&exact);
    println!("{name}: {misfit:.2e}");
    assert!(misfit < limit, "{name}: {misfit}");
}

fn side(test: &str) -> Region {
    Region::matching(test)
}

#[test]
fn a_line_load_on_a_half_plane_makes_lambs_rayleigh_wave() {
    // The right half, finer towards the surface.
    let mesh = mapped(Mesh::unit_square(20), |[x, y, _]| [5.0 * x, -y * (1.8 + 1.7 * y), 0.0]);
    let results = (rock(Problem::on_mesh(mesh)).degree(3))
        .boundary(side("x < 1e-9"), Boundary::holding([X]))
        .boundary(side("(x > 4.999) + (y < -3.499)"), Boundary::absorbing())
        .source(Source::point([0.0, 0.0], Signal::ricker(0.8, 1.5)).force([0.0, 0.5]))
        .receiver("lamb", [2.5, 0.0])
        .until(5.4, Steps::count(810))
        .read_every(0.04)
        .bounds([])
        .run()
        .unwrap();
    // The response to an impulse, in τ = t vs/x. It has a pole at the Rayleigh wave's slowness.
    let response = |tau: f64| {
        let (p, bend) = ((tau * tau - RATIO * RATIO).sqrt(), (2.0 * tau * tau - 1.0).powi(2));
        let coupling = 4.0 * tau * tau * p * (tau * tau - 1.0).abs().sqrt();
        -p * if tau < 1.0 {
            bend / (bend * bend + coupling * coupling)
        } else {
            1.0 / (bend - coupling)
        }
    };
    let pole = (2.0 - 2.0 / 3f64.sqrt()).sqrt().recip();
    assert_misfit(&results, "lamb_y", 0.01, |time| {
        let term = |tau: f64| response(tau) * ricker(0.8, time - 1.5 - 2.5 * tau) / PI;
        // The piece round the pole is symmetric, which takes its principal value.
        let ends = [RATIO, 1.0, 2.0 * pole - 1.0, 2.5];
        ends.windows(2).map(|piece| midpoint_rule(piece[0], piece[1], term)).sum()
    });
}

#[test]
fn a_point_force_in_space_makes_stokess_waves() {
    // An octant, finer towards the force. The run ends before the far sides' echoes matter.
    let mesh = mapped(Mesh::unit_cube(6), |point| point.map(|x| 1.5 * x * (1.0 + x)));
    let (place, distance) = ([0.48, 0.36, 0.8], 1.0);
    let results = (rock(Problem::on_mesh(mesh)).degree(3).mass(MassKind::Lumped))
        .boundary(side("x < 1e-9"), Boundary::holding([X]))
        .boundary(side("y < 1e-9"), Boundary::holding([Y]))
        .boundary(side("z < 1e-9"), Boundary::holding([X, Y]))
        .boundary(Region::rest(), Boundary::absorbing())
        .source(Source::point([0.0; 3], Signal::ricker(0.5, 2.2)).force([0.0, 0.0, 0.125]))
        .receiver("stokes", place)
        .scheme(Scheme::fourth_order())
        .until(4.0, Steps::cfl(0.95))
        .read_every(0.05)
        .bounds([])
        .run()
        .unwrap();
    for (axis, name) in ["stokes_x", "stokes_y", "stokes_z"].into_iter().enumerate() {
        let (cosines, along) = (place[axis] * place[2] / distance / distance, f64::from(axis == 2));
        assert_misfit(&results, name, 0.01, |time| {
            let force = |slowness: f64| ricker(0.5, time - 2.2 - slowness * distance);
            let near = midpoint_rule(RATIO, 1.0, |slowness| slowness * force(slowness));
            let (p, s) = (RATIO * RATIO * force(RATIO), force(1.0));
            ((3.0 * cosines - along) * near + cosines * p + (along - cosines) * s)
                / (4.0 * PI * distance)
        });
    }
}

#[test]
fn a_cantilever_has_the_frequencies_of_beam_theory() {
    const THICKNESS: f64 = 0.01;
    let strip = |dimension: usize| {
        let cell = if dimension == 2 { Mesh::unit_square(1) } else { Mesh::unit_cube(1) }.unwrap();
        // Vertices run fastest in x, so copies along it share them.
        let (count, across) = (24, cell.vertex_count() / 2);
        let points = ndarray::Array2::from_shape_fn(((count + 1) * across, 3), |(vertex, axis)| {
            let along = ((vertex / across) as f64 / count as f64).powi(2);
            if axis == 0 { along } else { THICKNESS * cell.vertex(2 * (vertex % across))[axis] }
        });
        let cells = ndarray::Array2::from_shape_fn(
            (count * cell.cell_count(), dimension + 1),
            |(at, corner)| {
                let vertex = cell.cell(at % cell.cell_count())[corner] as usize;
                (at / cell.cell_count() + vertex % 2) * across + vertex / 2
            },
        );
        Problem::on_mesh(Mesh::new(points.view(), cells.view()).unwrap())
    };
    for (problem, twins) in [(strip(2).plane(Plane::Stress), 1), (strip(3), 2)] {
        let simulation = (problem.physics(Physics::Elastic).degree(3))
            .material(Region::rest(), Material::young(7850.0, 2.1e11, 0.3))
            .boundary(side("x < 1e-9"), Boundary::dirichlet())
            .until(1e-6, Steps::count(10))
            .build()
            .unwrap();
        let modes = simulation.operator().lowest_modes(3 * twins).unwrap();
        for (mode, square) in modes.eigenvalues().iter().enumerate() {
            let root: f64 = [1.875_104, 4.694_091, 7.854_757][mode / twins];
            let beam = root * root * THICKNESS * (2.1e11 / 7850.0 / 12.0_f64).sqrt();
            println!("cantilever, mode {mode}: {:.2e}", square.sqrt() / beam - 1.0);
            super::super::assert_close(square.sqrt(), beam, 0.003, "cantilever");
        }
    }
}

/// A P mode and an S mode of a square whose sides slide.
#[test]
fn exact_modes_converge_at_the_elements_order() {
    let (p, s) = ("cos(sqrt(6)*pi*t)", "cos(sqrt(2)*pi*t)");
    let exact = [
        format!("sin(pi*x)*cos(pi*y)*({p} + 2*{s})"),
        format!("cos(pi*x)*sin(pi*y)*({p} - 2*{s})"),
    ];
    for (degree, mass) in [(1, MassKind::Lumped), (2, MassKind::Consistent), (3, MassKind::Lumped)]
    {
        let simulation = (rock(Problem::on_square(6 - degree)).degree(degree).mass(mass))
            .boundary(Region::rest(), Boundary::holding([crate::Component::Normal]))
            .displacement(Values::components(["3*sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]))
            .exact(exact.clone())
            .until(0.2, Steps::count(100))
            .build()
            .unwrap();
        assert_eq!(simulation.warnings(), [""; 0]);
        let found =
            study(&simulation, Direction::Space, 2, &std::env::temp_dir(), &mut ()).unwrap();
        let order = found.levels[1].error_eoc.unwrap();
        println!("degree {degree}: order {order:.2}");
        assert!((order - degree as f64).abs() < 0.25, "order {order} for degree {degree}");
    }
}
