use std::f64::consts::{SQRT_2, TAU};

use crate::check::Report;

use super::{CHAIN, Folder, GAPPED, SQUARE, assert_close};

#[test]
fn a_mesh_problem_is_described() {
    let lines = "space.degree = 1\nmaterial.speed = 2\nboundary = { on = 'xmin', kind = 'dirichlet' }\n\
                 source = { point = [0.5, 0.5], signal = { ricker = 4, scale = -3 } }";
    let report = Report::new(&Folder::new().load(SQUARE, lines)).unwrap();
    let mesh = report.mesh.as_ref().unwrap();
    assert_eq!((report.dofs, mesh.fixed_nodes, mesh.cells, mesh.groups.len()), (20, 5, 32, 4));
    assert_close(mesh.crossing_time[0], SQRT_2 / 2.0, 1e-12, "crossing time");
    // The wavelength at 2.5 × 4 is 0.2, and the longest edge √2/4.
    assert_close(
        report.resolution.as_ref().unwrap().points_per_wavelength,
        0.8 / SQRT_2,
        1e-12,
        "resolution",
    );
    assert!(report.expected.memory_bytes > 0 && report.expected.seconds.is_some());

    let text = report.to_string();
    for expected in [
        "1 \"xmin\": 4 lines",
        "25 % dirichlet",
        "75 % neumann",
        "peak -3 at t = 0.375",
        "set by element",
    ] {
        assert!(text.contains(expected), "{expected}\n{text}");
    }
    assert_eq!(serde_json::to_value(&report).unwrap()["mesh"]["bounding_box"][1][0], 1.0);
}

#[test]
fn a_matrix_problem_is_described() {
    let folder = Folder::new();
    let report = Report::new(&folder.load(GAPPED, "time.q = 0.25\ntime.tolerance = 1e-3")).unwrap();
    assert_eq!(
        (report.dofs, report.condensed, report.steps, report.stable_step),
        (2, 1, None, None)
    );
    assert!(report.to_string().contains("2 with mass, 1 without"));

    let fast = folder.load(CHAIN, "source = { vector = 1, signal = 'sin(30000*t)' }");
    assert_close(fast.signals[0].frequency, 30000.0 / TAU, 0.01, "frequency");
}
