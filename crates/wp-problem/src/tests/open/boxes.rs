//! `[mesh] box`, `size` and `top`.

use std::f64::consts::PI;

use super::{ELASTIC, SHEAR, SHOT, assert_refused};
use crate::tests::{Folder, assert_close};

#[test]
fn the_size_is_the_longest_side_of_a_brick() {
    for (lines, cells) in [
        ("mesh = { box = [[0.1, 0.7], [-1, 0]], size = 0.3 }", 2 * 2 * 4),
        ("mesh = { box = [[0.1, 0.7], [-1, 0]], size = 0.3, refine = 1 }", 2 * 4 * 8),
        ("mesh = { box = [[0, 1], [0, 1]], size = 0.5, top = '1 + x' }", 2 * 2 * 4),
        ("mesh = { box = [[0, 1], [0, 2], [5, 6]], size = 1 }", 5 * 2),
        ("mesh = { box = [[0, 1], [0, 2], [5, 6]], size = 1 }\nspace.element = 'spectral'", 2),
    ] {
        let simulation = Folder::new().load("time.end = 1\n", lines);
        assert_eq!(simulation.model().unwrap().space().mesh().cell_count(), cells, "{lines}");
    }
}

#[test]
fn without_a_size_the_slowest_wave_is_just_resolved() {
    let simplices = (1..=4).map(|degree| format!("space.degree = {degree}\n"));
    let spectral =
        (1..=10).map(|degree| format!("space.degree = {degree}\nspace.element = 'spectral'\n"));
    let slow = "material = [{ where = 'y > 1.5', speed = '0.5 + (2 - y)/9' }, { speed = 3 }]\n";
    let solid = format!("{ELASTIC}mesh.top = '2 + 0.3*sin(x)'\n");
    for (space, (medium, slowest)) in
        simplices.chain(spectral).zip([(slow, 0.5), (&solid, SHEAR)].iter().cycle())
    {
        let force = if medium.contains("elastic") { ", force = [1, 0]" } else { "" };
        let base =
            format!("mesh.box = [[0, 2], [0, 2]]\n{}", SHOT.replace(" }", &format!("{force} }}")));
        let simulation = Folder::new().load(&base, &format!("{space}{medium}"));
        let resolution = simulation.resolution.as_ref().unwrap();
        let surplus = resolution.points_per_wavelength / resolution.wanted;
        assert!((1.0..2.2).contains(&surplus), "{space}: {surplus}");
        let speed = format!("a speed of {}", crate::text::rounded(*slowest));
        assert!(simulation.notes.iter().any(|it| it.contains(&speed)), "{:?}", simulation.notes);
    }
}

/// The mode cos(πx) cos(πy) + ½ cos(√2πx) is zero along this top.
#[test]
fn a_curved_top_keeps_the_elements_order() {
    let mode = "(cos(pi*x)*cos(pi*y) + 0.5*cos(sqrt(2)*pi*x))*cos(sqrt(2)*pi*t)";
    let base = format!(
        "mesh.box = [[0, 0.3], [0, 1]]\nmesh.top = 'acos(-0.5*cos(sqrt(2)*pi*x)/cos(pi*x))/pi'\n\
         boundary = [{{ on = 'ymax', kind = 'dirichlet' }}, {{ on = 'xmax', kind = 'dirichlet', value = '{mode}' }}]\n\
         initial.u = '{}'\nreceiver = {{ name = 'a', point = [0.1, 0.4] }}\n\
         time = {{ end = 0.5, order = 4, cfl = 0.5 }}\noutput.interval = 0.05\nspace.degree = 3\n",
        mode.replace("*t", "*0")
    );
    let error = |lines: &str| {
        let results = Folder::new().load(&base, lines).run_with(&mut ()).unwrap();
        let root = 2f64.sqrt() * PI;
        let shape = (0.1 * PI).cos() * (0.4 * PI).cos() + 0.5 * (0.1 * root).cos();
        let exact = results.times().mapv(|time| shape * (root * time).cos());
        (&exact - &results.receiver("a").unwrap().values()).pow2().sum().sqrt()
    };
    for element in ["", "space.element = 'spectral'\n"] {
        let [coarse, fine, straight] =
            ["mesh.size = 0.15", "mesh.size = 0.05", "mesh.size = 0.05\nmesh.curved = false"]
                .map(|lines| error(&format!("{element}{lines}")));
        assert!(
            (coarse / fine).log(3.0) > 3.5 && straight > 100.0 * fine,
            "{coarse} {fine} {straight}"
        );
    }
}

#[test]
fn a_top_may_be_a_grid() {
    let folder = Folder::new();
    ndarray_npy::write_npy(folder.path("dem.npy"), &ndarray::array![[-1.0, -1.0], [0.0, 2.0]])
        .unwrap();
    let top = "time.end = 1\nmesh.size = 1\nmesh.top = { file = 'dem.npy', spacing = 2 }\n";
    let simulation = folder.load(top, "mesh.box = [[0, 2], [0, 2], [-3, 0]]");
    let mesh = simulation.model().unwrap().space().mesh();
    assert_close(
        (0..mesh.cell_count()).map(|cell| mesh.cell_size(cell)).sum(),
        12.0,
        1e-12,
        "volume",
    );
    let flat = folder.describe(&format!("{top}mesh.box = [[0, 2], [-3, 0]]")).build().unwrap_err();
    assert!(flat.to_string().contains("x alone"), "{flat}");
}

#[test]
fn faulty_boxes_are_refused_by_name() {
    for (lines, words) in [
        ("mesh.box = [[0, 1]]", &["mesh.box", "2 or 3 axes"][..]),
        ("mesh.box = [[0, 0], [3, 1]]", &["mesh.box", "x runs from 0 to 0"]),
        ("mesh.box = [[0, 1], [0, 1]]", &["give a `size`"]),
        ("mesh = { box = [[0, 1], [0, 1]], square = 3 }", &["only one of"]),
        ("mesh = { square = 3, size = 1 }", &["mesh.size", "needs a `box`"]),
        ("mesh = { box = [[0, 1], [0, 1]], size = 1e-9 }", &["mesh.size", "above the limit"]),
        (
            "mesh.box = [[0, 1e7], [0, 1e7]]\nsource = { point = [1, 1], signal.ricker = 9 }",
            &["above the limit", "`size` of"],
        ),
        (
            "mesh = { box = [[0, 1], [0, 1]], size = 0.5, top = '1 - 2*x' }",
            &["mesh.top", "must be above"],
        ),
        (
            "mesh = { box = [[0, 1], [0, 1]], size = 0.5, top = 'sqrt(x - 0.2)' }",
            &["mesh.top", "NaN"],
        ),
        ("mesh = { box = [[0, 1], [0, 1]], size = 0.5, top = '1 + y' }", &["mesh.top", "x alone"]),
        (
            "mesh = { box = [[0, 1], [0, 1]], size = 0.25, top = '1 - 0.9*sin(4*pi*x)^2' }",
            &["mesh.top", "too rough"],
        ),
    ] {
        assert_refused(&format!("time.end = 1\n{lines}"), words);
    }
}
