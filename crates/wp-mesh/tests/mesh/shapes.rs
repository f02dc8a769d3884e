//! Generated meshes, refinement and point location.

use ndarray::{Array2, array};
use proptest::prelude::*;
use wp_mesh::Mesh;
use wp_mesh::vector::{cross, difference, dot, length};

use crate::writer::File;
use crate::{assert_close, boundary_size, group, group_size, seeded, size};

fn is_positive(mesh: &Mesh, cell: usize) -> bool {
    let corners = mesh.corners(cell);
    let edge = |corner: usize| difference(corners[corner], corners[0]);
    dot(cross(edge(1), edge(2)), mesh.plane_normal().unwrap_or(edge(3))) > 0.0
}

fn moved(mesh: &Mesh, place: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let points = Array2::from_shape_fn((mesh.vertex_count(), 3), |(v, i)| place(mesh.vertex(v))[i]);
    let shape = (mesh.cell_count(), mesh.dimension() + 1);
    let cells = Array2::from_shape_fn(shape, |(cell, corner)| mesh.cell(cell)[corner] as usize);
    Mesh::new(points.view(), cells.view()).unwrap()
}

#[test]
fn the_square_and_cube_are_whole_before_and_after_refinement() {
    for coarse in [Mesh::unit_square(3).unwrap(), Mesh::unit_cube(3).unwrap()] {
        let (dimension, fine) = (coarse.dimension(), coarse.refined().unwrap());
        assert_eq!(fine.vertex_count(), 7usize.pow(dimension as u32));
        for mesh in [coarse, fine] {
            assert_close(size(&mesh), 1.0);
            assert_close(boundary_size(&mesh), 2.0 * dimension as f64);
            assert!((0..mesh.cell_count()).all(|cell| is_positive(&mesh, cell)));
            let names = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
            for (side, name) in names[..2 * dimension].iter().enumerate() {
                assert_close(group_size(&mesh, name), 1.0);
                for &vertex in group(&mesh, name).faces().flatten() {
                    assert_eq!(mesh.vertex(vertex as usize)[side / 2], (side % 2) as f64);
                }
            }
        }
    }
}

#[test]
fn children_inherit_tags_and_groups() {
    let mesh = File::square().read().refined().unwrap().refined().unwrap();
    assert_eq!((mesh.cell_tag(15), mesh.cell_tag(16)), (102, 103));
    assert_eq!(group(&mesh, "water").cells(), (0..16).collect::<Vec<_>>());
    assert!((0..16).map(|cell| mesh.centroid(cell)).all(|[x, y, _]| x > y));
}

#[test]
fn refined_tetrahedra_keep_their_quality() {
    let worst = |mesh: &Mesh| {
        let slimness = |cell| mesh.diameter(cell) / mesh.geometry(cell).smallest_height();
        (0..mesh.cell_count()).map(slimness).fold(0.0, f64::max)
    };
    let cube = Mesh::unit_cube(1).unwrap();
    let sheared = moved(&cube, |[x, y, z]| [x + 0.7 * y, y - 0.4 * z * x, -2.0 * z]);
    for start in [cube, sheared] {
        let fine = (0..4).fold(start.clone(), |mesh, _| mesh.refined().unwrap());
        assert!(worst(&fine) <= 1.001 * worst(&start), "{} {}", worst(&fine), worst(&start));
        assert!((0..fine.cell_count()).all(|cell| is_positive(&fine, cell)));
        assert_close(boundary_size(&fine), boundary_size(&start));
    }
}

#[test]
fn bad_arrays_and_sizes_are_refused() {
    let points = array![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [f64::NAN, 0.0]];
    for (cells, word) in [
        (array![[0, 1, 4]], "point 4"),
        (array![[0, 1, 3]], "finite"),
        (array![[0, 1, 2], [2, 1, 0]], "element 1 repeats"),
        (array![[0, 1, 2, 3, 0]], "5 corners"),
        (Array2::zeros((0, 3)), "no triangles"),
    ] {
        let message = Mesh::new(points.view(), cells.view()).unwrap_err().to_string();
        assert!(message.contains(word), "{message}");
    }
    assert!(Mesh::unit_square(0).is_err());
    assert!(Mesh::unit_cube(usize::MAX).unwrap_err().to_string().contains("limit"));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn points_are_found_at_any_scale_and_place(
        solid: bool,
        (scale, shift) in prop::sample::select(&[(1.0, 0.0), (1e-6, 0.0), (1e6, 0.0), (1.0, 5e6)]),
        mut point in prop::array::uniform3(prop_oneof![0.0..1.0, Just(0.0), Just(1.0 + 1e-12)]),
    ) {
        let place = |point: [f64; 3]| point.map(|x| x * scale + shift);
        let unit = if solid { Mesh::unit_cube(3) } else { Mesh::unit_square(9) }.unwrap();
        let mesh = moved(&unit, |[x, y, z]| place([x * x, 1.0 - y, z]));
        point[2] *= f64::from(solid);
        let found = mesh.locate(place(point)).unwrap();
        let miss = length(difference(mesh.point(found.cell(), found.barycentric()), place(point)));
        prop_assert!(miss <= 1e-11 * scale + 1e-15 * shift);
        prop_assert!(found.barycentric().iter().all(|&weight| weight >= 0.0));
        for outside in [-1e-4, 1.0001, f64::NAN, f64::INFINITY] {
            prop_assert!(mesh.locate(place([outside, point[1], point[2]])).is_none());
        }
    }
}

#[test]
fn the_nearest_point_of_a_box_is_the_clamped_one() {
    for mesh in [Mesh::unit_square(13).unwrap(), Mesh::unit_cube(5).unwrap()] {
        let [low, high] = mesh.bounding_box();
        let steps = [-3.0, -0.001, 0.0, 0.37, 0.81, 1.02];
        for index in 0..216 {
            let point = [index % 6, index / 6 % 6, index / 36].map(|step| steps[step]);
            let (at, distance) = mesh.nearest(point).unwrap();
            let (found, mut squared) = (mesh.point(at.cell(), at.barycentric()), 0.0);
            for axis in 0..3 {
                let clamped = f64::clamp(point[axis], low[axis], high[axis]);
                assert!((found[axis] - clamped).abs() < 1e-12, "{point:?}: {found:?}");
                squared += (point[axis] - clamped).powi(2);
            }
            assert_close(distance, f64::sqrt(squared));
        }
        assert!(mesh.nearest([f64::NAN, 0.0, 0.0]).is_none());
    }
}

#[test]
fn groups_made_in_code_survive_refinement_and_bad_ones_are_refused() {
    let square = || Mesh::unit_square(2).unwrap();
    let mesh = (square().with_cell_group("corner", [1, 0, 1]))
        .and_then(|mesh| mesh.with_face_group("diagonal", ndarray::aview2(&[[0, 4], [4, 8]])))
        .and_then(|mesh| mesh.with_boundary_group("low", |[_, y, _]| y < 0.5))
        .and_then(|mesh| mesh.refined())
        .unwrap();
    assert_eq!(crate::group(&mesh, "corner").cells(), Vec::from_iter(0..8));
    assert_close(group_size(&mesh, "diagonal"), 2f64.sqrt());
    assert_close(group_size(&mesh, "low"), 2.0);
    assert_eq!(Vec::from_iter(mesh.groups().iter().map(|it| it.number())), [1, 2, 3, 4, 6, 7, 5]);
    for (outcome, words) in [
        (square().with_cell_group("xmin", [0]), "already has"),
        (square().with_cell_group("a", [8]), "cell 8, but the last is 7"),
        (square().with_face_group("a", ndarray::aview2(&[[0, 8]])), "not part of any cell"),
        (square().with_face_group("a", ndarray::aview2(&[[0, 1, 4]])), "must have 1 to 2"),
        (square().with_boundary_group("a", |_| false), "no members"),
    ] {
        assert!(outcome.unwrap_err().to_string().contains(words), "{words}");
    }
}
