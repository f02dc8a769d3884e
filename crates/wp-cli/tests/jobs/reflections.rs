//! A plane pulse runs along a strip at unit speed, and meets something at x = 2.

use std::fmt::Write;
use std::fs;

use ndarray::array;

use crate::{Job, assert_at_most, peak};

const CELL: f64 = 0.05;

fn pulse(x: f64) -> f64 {
    (-25.0 * (x - 1.0).powi(2)).exp()
}

/// One row of squares, each cut in two, with a receiver at x = 1.
fn strip(length: f64, lines: &str) -> Job {
    let squares = (length / CELL).round() as usize;
    let mut mesh = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", 2 * squares + 2);
    for node in 0..2 * squares + 2 {
        let [x, y] = [node / 2, node % 2].map(|index| index as f64 * CELL);
        writeln!(mesh, "{} {x} {y} 0", node + 1).unwrap();
    }
    writeln!(mesh, "$EndNodes\n$Elements\n{}", 2 * squares).unwrap();
    for cell in 1..=2 * squares {
        writeln!(mesh, "{cell} 2 2 1 1 {cell} {} {}", cell + 1, cell + 2).unwrap();
    }
    let job = Job::new(&format!(
        "mesh.file = 'strip.msh'\nspace.degree = 3\ntime = {{ end = 2.9, step = 1e-3 }}\n\
         initial = {{ u = 'exp(-25*(x-1)^2)', v = '50*(x-1)*exp(-25*(x-1)^2)' }}\n\
         receiver = [{{ point = [1, 0.02] }}]\n{lines}"
    ));
    fs::write(job.path("strip.msh"), mesh + "$EndElements\n").unwrap();
    job
}

#[track_caller]
fn assert_reflects(what: &str, job: &Job, coefficient: f64) {
    let exact = |time: f64| pulse(1.0 - time) + coefficient * pulse(3.0 - time);
    assert_at_most(&format!("{what}: misfit"), job.run().misfit(0, exact), 1e-3);
}

#[test]
fn an_interface_reflects_by_the_contrast_of_impedances() {
    let pressure =
        "material = [{ where = 'x > 2', speed = 1.5, density = 4 }, { speed = 1, density = 2 }]";
    assert_reflects("interface, pressure", &strip(4.0, pressure), (6.0 - 2.0) / (6.0 + 2.0));
    // The same rock: m = ρ and s = ρc². A displacement reflects with the other sign.
    let shear =
        "material = [{ where = 'x > 2', mass = 4, stiffness = 9 }, { mass = 2, stiffness = 2 }]";
    assert_reflects("interface, shear", &strip(4.0, shear), (2.0 - 6.0) / (6.0 + 2.0));
}

#[test]
fn a_free_surface_inverts_pressure_and_keeps_shear() {
    for (material, kind, sign) in
        [("speed = 1, density = 2", "dirichlet", -1.0), ("mass = 2, stiffness = 2", "neumann", 1.0)]
    {
        let lines = format!(
            "material = [{{ {material} }}]\nboundary = [{{ where = 'x > 1.999', kind = '{kind}' }}]"
        );
        assert_reflects(&format!("free surface, {kind}"), &strip(2.0, &lines), sign);
    }
}

#[test]
fn a_wall_reflects_by_its_impedance() {
    for (impedance, mass) in
        [(1.0, "lumped"), (5.83, "lumped"), (0.4, "lumped"), (3.0, "consistent")]
    {
        let lines = format!(
            "space.mass = '{mass}'\nmaterial = [{{ speed = 1, density = 2 }}]\n\
             boundary = [{{ where = 'x > 1.999', kind = 'absorbing', impedance = {impedance} }}]"
        );
        let coefficient = (impedance - 1.0) / (impedance + 1.0);
        assert_reflects(&format!("impedance {impedance}"), &strip(2.0, &lines), coefficient);
    }
}

#[test]
fn a_sponge_weakens_short_waves_as_documented() {
    let outcome = strip(3.5, "sponge = [{ sides = ['xmax'], width = 1.5, strength = 4 }]")
        .set("initial.u=exp(-25*(x-1)^2) * cos(25*(x-1))")
        .set("initial.v=exp(-25*(x-1)^2) * (50*(x-1)*cos(25*(x-1)) + 25*sin(25*(x-1)))")
        .set("time.end=5.7")
        .run();
    let echo = peak(&outcome.readings[0][outcome.times.len() / 2..]);
    let expected = f64::exp(-4.0 * 1.5 / 3.0);
    assert_at_most("sponge: error of the echo", (echo / expected - 1.0).abs(), 0.02);
}

#[test]
fn a_gridded_model_puts_its_interface_in_the_right_place() {
    // Stored as (y, x) with x falling, so the samples stand at x = 3.5, 2.5, 1.5 and 0.5.
    let grid = "file = 'speed.npy', axes = 'yx', origin = [3.5, 0], spacing = [-1, 1]";
    let job = strip(
        4.0,
        &format!("material = [{{ speed = {{ {grid}, interpolation = 'nearest', scale = 0.5 }} }}]"),
    );
    let speeds = array![[3.0, 3.0, 2.0, 2.0], [7.0, 7.0, 7.0, 7.0]];
    ndarray_npy::write_npy(job.path("speed.npy"), &speeds).unwrap();
    assert_reflects("gridded interface", &job, (1.5 - 1.0) / (1.5 + 1.0));
}

#[test]
fn a_gridded_gradient_delays_the_pulse_by_its_travel_time() {
    // With ρc constant nothing reflects, and c = x - 1 takes ln(x - 1) from x = 2 on.
    let speed = "{ file = 'speed.npy', spacing = 2 }";
    let job = strip(4.0, &format!("material = [{{ speed = {speed}, density = '1/max(1, x-1)' }}]"))
        .set("receiver.point=[3, 0.02]")
        .set("time={ end = 1.8, step = 4e-4 }");
    ndarray_npy::write_npy(job.path("speed.npy"), &array![1.0, 1.0, 3.0]).unwrap();
    let misfit = job.run().misfit(0, |time| pulse(2.0 + f64::ln(2.0) - time));
    assert_at_most("gridded gradient: misfit", misfit, 1e-3);
}
