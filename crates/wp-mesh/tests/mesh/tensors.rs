//! Quadrilaterals and hexahedra, against Gmsh's own sizes and against maps that are known.

use wp_mesh::ndarray::array;
use wp_mesh::vector::{difference, length, scaled};
use wp_mesh::{Mesh, Shape};

use crate::curved::{read, size_from_boundary};
use crate::writer::File;
use crate::{assert_close, assert_warns, group_size, size};

/// The degree, and the size by Gmsh's Jacobians, as `files/make.py` prints it.
const FILES: [(&str, usize, f64); 8] = [
    ("quads-1", 1, 3.0371861738229113),
    ("quads-2", 2, 3.141328709243571),
    ("quads-6", 6, 3.1415926535437726),
    ("quads-3-incomplete", 3, 3.141631448629372),
    ("hexes-1", 1, 0.4946278618195137),
    ("hexes-2", 2, 0.5235532535985118),
    ("hexes-4", 4, 0.5235989143043748),
    ("hexes-2-incomplete", 2, 0.5243052637353127),
];

#[test]
fn files_have_the_size_that_gmsh_finds_also_when_refined() {
    for (name, degree, expected) in FILES {
        let mesh = read(name);
        assert_eq!((mesh.shape(), mesh.geometry_degree()), (Shape::Tensor, degree), "{name}");
        assert_eq!(mesh.warnings(), [""; 0], "{name}");
        let finer = mesh.refined().unwrap();
        assert_eq!(finer.boundary().len(), mesh.boundary().len() << (mesh.dimension() - 1));
        assert_close(group_size(&finer, "rim"), group_size(&mesh, "rim"));
        for found in [size(&mesh), size_from_boundary(&mesh), size_from_boundary(&finer)] {
            assert_close(found, expected);
        }
    }
}

#[test]
fn straightening_keeps_the_corners() {
    let mesh = Mesh::read_gmsh_straightened("tests/mesh/files/hexes-2.msh").unwrap();
    for mesh in [mesh, read("hexes-2").straightened().unwrap()] {
        assert_close(size(&mesh), FILES[4].2);
        assert_warns(&mesh, &["curved edges"]);
    }
}

#[test]
fn points_are_found_in_their_cells_and_the_nearest_is_on_the_rim() {
    for name in ["quads-1", "quads-6", "hexes-1", "hexes-4"] {
        let mesh = read(name);
        let third = if mesh.dimension() == 3 { 0.61 } else { 0.0 };
        for cell in 0..mesh.cell_count() {
            let at = [0.02, 0.97, third, 0.0];
            let found = mesh.locate(mesh.point(cell, &at)).unwrap();
            assert_eq!(found.cell(), cell, "{name}");
            assert!((0..4).all(|i| (found.barycentric()[i] - at[i]).abs() < 1e-9), "{name}");
        }
        let outside = [1.1, 0.7, third];
        assert!(mesh.locate(outside).is_none());
        let (found, _) = mesh.nearest(outside).unwrap();
        let foot = mesh.point(found.cell(), found.barycentric());
        let miss = length(difference(foot, scaled(outside, length(outside).recip())));
        assert!(miss < if mesh.bent_count() > 0 { 1e-3 } else { 0.2 }, "{name}: {miss}");
    }
    let [low, high] = read("quads-6").bounding_box();
    assert!([-low[0], -low[1], high[0], high[1]].iter().all(|end| (end - 1.0).abs() < 1e-6));
}

#[test]
fn grids_are_parallelograms_until_they_are_bent() {
    let lines: [&[f64]; 3] = [&[0.0, 0.3, 1.0], &[-1.0, 1.0], &[0.0, 1.0, 2.0, 4.0]];
    for shape in [Shape::Simplex, Shape::Tensor] {
        let mesh = Mesh::grid(&lines, shape).unwrap();
        assert_close(size(&mesh), 8.0);
        assert_close(group_size(&mesh, "ymax"), 4.0);
        let mirrored = mesh.clone().mapped(2, |[x, y, z]| [0.3 * y - x, y, z]).unwrap();
        assert_eq!((mirrored.curved_count(), mirrored.warnings().len()), (0, 0));
        let bent = mesh.mapped(2, |[x, y, z]| [-x, y, z + 0.2 * x * x]).unwrap();
        assert_eq!(bent.bent_count(), bent.cell_count());
        assert_close(size_from_boundary(&bent), 8.0);
    }
    let flat = Mesh::grid(&[&[0.0, 1.0], &[1.0, 1.0]], Shape::Tensor).unwrap_err();
    assert!(flat.to_string().contains("rising coordinates along y"));
}

#[test]
fn dented_tangled_and_folded_cells_are_named() {
    let quad = |third: [f64; 2]| {
        Mesh::new(
            array![[0.0, 0.0], [1.0, 0.0], third, [0.0, 1.0]].view(),
            array![[0, 1, 2, 3]].view(),
        )
    };
    assert_close(size(&quad([0.6, 0.6]).unwrap()), 0.6);
    let message = quad([0.4, 0.4]).unwrap_err().to_string();
    assert!(message.contains("near (0.4, 0.4, 0), is not convex"), "{message}");

    // The Jacobian is 1 − 4 a x (1 − x), which is 1 at the corners.
    let square = Mesh::grid(&[&[0.0, 1.0][..]; 2], Shape::Tensor).unwrap();
    let pinched =
        |a: f64| square.clone().mapped(2, |[x, y, _]| [x, y - 4.0 * a * x * (1.0 - x) * y, 0.0]);
    assert_close(size(&pinched(0.99).unwrap()), 0.34);
    assert!(pinched(1.01).unwrap_err().to_string().contains("tangled"));

    let points = array![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.0], [0.5, 1.0]];
    assert_warns(
        &Mesh::new(points.view(), array![[0, 1, 2, 3], [1, 4, 5, 2]].view()).unwrap(),
        &["folded"],
    );
}

#[test]
fn a_lattice_with_gmshs_noise_is_made_of_rectangles() {
    let curved_count = |noise: f64| {
        let points =
            [[0.0, 0.0], [0.3, 0.0], [1.0, 0.0], [0.0, 1.0], [0.3 + noise, 1.0], [1.0, 1.0]];
        let file = File {
            nodes: (1..).zip(points.map(|[x, y]| [x, y, 0.0])).collect(),
            elements: vec![(3, 1, vec![1, 2, 5, 4]), (3, 1, vec![2, 3, 6, 5])],
        };
        Mesh::parse_gmsh(file.text().as_bytes(), "graded.msh").unwrap().curved_count()
    };
    assert_eq!([1e-8, 1e-4].map(curved_count), [0, 2]);
}
