//! Curved cells, against Gmsh's own sizes and against maps that are known.

use std::f64::consts::PI;

use proptest::prelude::*;
use wp_mesh::vector::{difference, dot, length, scaled};
use wp_mesh::{Mesh, Quadrature};

use crate::writer::File;
use crate::{assert_close, assert_refused, assert_warns, group_size, seeded, size};

type Point = [f64; 3];

/// Sizes by Gmsh's Jacobians, as `files/make.py` prints them.
const FILES: [(&str, usize, f64); 6] = [
    ("disc-2", 2, 3.141437716703824),
    ("disc-3", 3, 3.141615468908933),
    ("disc-4", 4, 3.141600934981021),
    ("disc-3-incomplete", 3, 3.1421877025305025),
    ("octant-2", 2, 0.5200102427446687),
    ("octant-3", 3, 0.5247848265906426),
];

pub fn read(name: &str) -> Mesh {
    Mesh::read_gmsh(format!("tests/mesh/files/{name}.msh")).unwrap()
}

/// ∮ x·n / d, which is the size by the divergence theorem.
pub fn size_from_boundary(mesh: &Mesh) -> f64 {
    let (rule, mut flux) = (Quadrature::on(mesh.shape(), mesh.dimension() - 1, 14), 0.0);
    for &side in mesh.boundary() {
        for (on_side, weight) in rule.points().iter().zip(rule.weights()) {
            let at = mesh.shape().on_side(mesh.shape().side_number(side), *on_side);
            let height = dot(mesh.point(side.cell(), &at), mesh.normal(side, &at));
            flux += weight * mesh.local_face_size(side, &at) * height;
        }
    }
    flux / mesh.dimension() as f64
}

/// The triangle with unit legs, of order 2 or 3, with its nodes where `map` takes them.
fn triangle(order: usize, map: impl Fn([f64; 2]) -> [f64; 2]) -> File {
    let (kind, steps) =
        if order == 2 { (9, "00 20 02 10 11 01") } else { (21, "00 30 03 10 20 21 12 02 01 11") };
    let place = |step: &str| [0, 1].map(|i| f64::from(step.as_bytes()[i] - b'0') / order as f64);
    let points: Vec<_> = steps.split(' ').map(place).map(map).map(|[x, y]| [x, y, 0.0]).collect();
    File::new(&points, &[(kind, 1, &Vec::from_iter(1..=points.len() as u64))])
}

#[test]
fn files_have_the_size_that_gmsh_gives_them_and_keep_it_when_refined() {
    for (name, degree, expected) in FILES {
        let coarse = read(name);
        assert_eq!((coarse.geometry_degree(), coarse.warnings()), (degree, &[][..]), "{name}");
        for mesh in [coarse.refined().unwrap().refined().unwrap(), coarse] {
            assert_close(size(&mesh), expected);
            assert_close(size_from_boundary(&mesh), expected);
        }
    }
    let disc = read("disc-3");
    assert_eq!((disc.curved_count(), disc.cell_count()), (16, 64));
    assert!((group_size(&disc, "rim") / (2.0 * PI) - 1.0).abs() < 1e-5);
    // Gmsh's own incomplete cubics lack some quadratics, and are 4.5 % short.
    assert!((size(&read("octant-3-incomplete")) / (PI / 6.0) - 1.0).abs() < 0.01);
}

#[test]
fn straightened_cells_and_higher_orders_give_the_polygon_and_a_warning() {
    let polygon = |edges: f64| edges / 2.0 * (2.0 * PI / edges).sin();
    let direct = Mesh::read_gmsh_straightened("tests/mesh/files/disc-3.msh").unwrap();
    let later = read("disc-3").straightened().unwrap();
    for (mesh, edges) in [(direct, 16.0), (later, 16.0), (read("disc-5"), 7.0)] {
        assert_close(size(&mesh), polygon(edges));
        assert_eq!((mesh.curved_count(), mesh.warnings().len()), (0, 1));
        assert_warns(&mesh, &[&format!("{edges} elements have curved edges")]);
    }
}

#[test]
fn a_cell_follows_its_map_when_it_is_turned_or_repeated() {
    for mirror in [1.0, -1.0] {
        let map = |[x, y]: [f64; 2]| [mirror * (x + 0.3 * x * y * (x - y)), y - 0.2 * x * x];
        let mut file = triangle(3, map);
        file.elements.push(file.elements[0].clone());
        let mesh = file.read();
        let vertices = mesh.cell(0);
        let at =
            [0, 1, 2, 3].map(|i| vertices.get(i).map_or(0.0, |&v| [0.5, 0.2, 0.3][v as usize]));
        let [x, y] = map([0.2, 0.3]);
        assert!(length(difference(mesh.point(0, &at), [x, y, 0.0])) < 1e-15);
        assert_eq!((mesh.cell_count(), mesh.curved_count()), (1, 1));
    }
}

#[test]
fn an_inner_node_is_blended_from_the_edges_where_that_is_sound() {
    let centre = |sag: f64, shift: f64| {
        let map = |[x, y]: [f64; 2]| [x, y + x * (1.0 - x - y) * (sag + 27.0 * shift * y)];
        triangle(3, map).read().centroid(0)[1] - (1.0 / 3.0 + sag / 9.0)
    };
    assert!(centre(0.3, 0.02).abs() < 1e-15);
    assert!((centre(0.9, 0.02) - 0.02).abs() < 1e-15);
    let tangled = triangle(3, |[x, y]| [x, y + 9.0 * x * y * (1.0 - x - y)]);
    assert_refused(tangled.text(), &["element 101", "tangled"]);
}

#[test]
fn a_tangle_is_found_however_thin() {
    // The Jacobian is (x − 0.4137)² + gap, which is positive at all nodes.
    let fold = |gap: f64| triangle(3, move |[x, y]| [(x - 0.4137).powi(3) / 3.0 + gap * x, y]);
    assert_refused(fold(-1e-6).text(), &["line 24", "element 101", "tangled", "curved = false"]);
    assert_refused(fold(0.0).text(), &["element 101", "tangled", "zero, or nearly so"]);
    assert_eq!(fold(1e-6).read().curved_count(), 1);

    let pushed = triangle(2, |[x, y]| [x, y + 3.0 * x * (1.0 - x - y)]);
    assert_refused(pushed.text(), &["element 101", "tangled", "negative"]);
    for bend in [0.99, 1.01] {
        let map = |[x, y, z]: Point| [x, y, z + bend * z * (1.0 - z)];
        let outcome = Mesh::unit_cube(1).unwrap().mapped(2, map).map_err(|e| e.to_string());
        assert_eq!(outcome.is_err_and(|message| message.contains("tangled")), bend > 1.0);
    }
}

#[test]
fn a_gap_and_a_bend_out_of_the_plane_are_refused() {
    let mut file = triangle(2, |[x, y]| [x + 0.2 * x * y, y]);
    file.nodes.push((7, [1.0, 1.0, 0.0]));
    file.elements.push((2, 1, vec![2, 7, 3]));
    assert_refused(file.text(), &["element 102", "element 101", "not its curve"]);
    let mut file = triangle(2, |point| point);
    file.nodes[4].1[2] = 0.1;
    assert_refused(file.text(), &["element 101", "out of the mesh's plane"]);
    file.nodes[4].1 = [1e308, -1e308, 0.0];
    assert_refused(file.text(), &["element 101", "tangled"]);
}

#[test]
fn the_bounding_box_holds_the_bulges_closely() {
    let mesh = triangle(2, |[x, y]| [x, y - 0.7 * x * (1.0 - x) + 0.1 * x]).read();
    for mesh in [mesh.refined().unwrap(), mesh] {
        let below = -0.36 / 2.8 - mesh.bounding_box()[0][1];
        assert!((0.0..1e-11).contains(&below), "{below}");
    }
}

#[test]
fn the_nearest_point_lies_on_the_curve() {
    for (name, gap) in [("disc-3", 1e-4), ("octant-3", 5e-3)] {
        let mesh = read(name);
        for step in 1..30 {
            let (angle, z) = (0.05 * f64::from(step), 0.4 * (mesh.dimension() - 2) as f64);
            let direction = scaled([angle.cos(), angle.sin(), z], z.hypot(1.0).recip());
            assert!(mesh.locate(scaled(direction, 1.0 - gap)).is_some());
            for radius in [1.0 + gap, 1.1, 30.0] {
                let (at, distance) = mesh.nearest(scaled(direction, radius)).unwrap();
                assert!(distance > 0.0 && (distance - (radius - 1.0)).abs() < gap, "{distance}");
                assert!((length(mesh.point(at.cell(), at.barycentric())) - 1.0).abs() < gap);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Cells bent almost until they tangle, thin or far from the origin.
    #[test]
    fn every_point_of_a_cell_that_is_accepted_is_found(
        (dimension, degree) in (2..=3usize, 2..=3usize),
        bends in prop::array::uniform6(-0.9..0.9f64),
        (thin, far) in (any::<bool>(), any::<bool>()),
        shares in prop::array::uniform4(prop_oneof![Just(1e-300), 1e-3..1.0f64]),
    ) {
        let map = |[x, y, z]: Point| {
            let ([a, b, c, d, e, f], y) = (bends, if thin { y / 100.0 } else { y });
            let across = x + a * y * y + b * x * y * (1.0 - x) + 1e4 * f64::from(far);
            [across, y + 2.0 * c * x * x + d * x * y + e * z * z * x, z + f * z * x]
        };
        let grid = if dimension == 2 { Mesh::unit_square(1) } else { Mesh::unit_cube(1) };
        let Ok(mesh) = grid.unwrap().mapped(degree, map) else { return Ok(()) };
        let mut at = shares;
        at[3] *= (dimension - 2) as f64;
        let at = at.map(|share| share / at.iter().sum::<f64>());
        for cell in 0..mesh.cell_count() {
            let point = mesh.point(cell, &at);
            let found = mesh.locate(point).ok_or(TestCaseError::fail("lost"))?;
            let miss = length(difference(mesh.point(found.cell(), found.barycentric()), point));
            prop_assert!(miss < 1e-9, "{miss}");
            let [low, high] = mesh.bounding_box();
            prop_assert!((0..3).all(|i| (low[i] - 1e-11..=high[i] + 1e-11).contains(&point[i])));
        }
    }
}
