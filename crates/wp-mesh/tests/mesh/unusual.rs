//! Well-formed files whose mesh is odd or unusable.

use wp_mesh::Mesh;

use crate::writer::{File, LAYOUTS};
use crate::{assert_close, assert_refused, assert_warns, boundary_size, group, size};

fn square_with(points: &[[f64; 3]], elements: &[(i32, i32, &[u64])]) -> File {
    let mut file = File::square();
    file.nodes.extend((5..).zip(points.iter().copied()));
    file.elements.extend(File::new(&[], elements).elements);
    file
}

#[test]
fn unused_nodes_are_dropped_and_groups_on_them_refused() {
    let mesh = square_with(&[[9.0; 3]], &[(15, 4, &[5]), (1, 5, &[2, 4])]).read();
    assert_eq!((mesh.vertex_count(), mesh.bounding_box()[1]), (4, [1.0, 1.0, 0.0]));
    for mesh in [mesh.refined().unwrap(), mesh] {
        for loose in mesh.groups().iter().filter(|group| group.number() >= 4) {
            let message = mesh.faces_of(loose).unwrap_err().to_string();
            assert!(message.contains("not part of any cell"), "{message}");
        }
    }
}

#[test]
fn a_repeated_element_counts_once_and_keeps_its_groups() {
    let mesh = square_with(&[], &[(2, 1, &[4, 3, 1]), (1, 1, &[2, 1])]).read();
    assert_eq!((mesh.cell_count(), mesh.boundary().len()), (2, 4));
    assert_eq!((group(&mesh, "water").cells(), mesh.groups()[2].cells()), (&[0, 1][..], &[1][..]));
    assert_eq!(mesh.faces_of(group(&mesh, "sea bed")).unwrap().len(), 1);
    assert!(mesh.warnings().is_empty());
}

#[test]
fn flat_and_overlapping_cells_are_named() {
    let flat = square_with(&[[0.1 + 0.2, 0.3, 0.0]], &[(2, 1, &[1, 3, 5])]);
    assert_refused(flat.text(), &["line 22", "element 104", "flat"]);
    assert_refused(flat.bytes(LAYOUTS[4]), &["at byte", "element 104", "flat"]);
    assert_refused(square_with(&[], &[(2, 1, &[1, 2, 2])]).text(), &["element 104", "flat"]);
    assert_refused(square_with(&[], &[(4, 1, &[1, 2, 3, 4])]).text(), &["104", "volume is zero"]);
    let third = square_with(&[[0.9, 0.1, 0.0]], &[(2, 1, &[1, 3, 5])]);
    assert_refused(third.text(), &["line 22", "102, 103 and 104", "share one side"]);
    let folded = square_with(&[[0.5, 0.1, 0.0]], &[(2, 1, &[1, 2, 5])]);
    assert_warns(&folded.read(), &["102 and 104", "overlap"]);
}

#[test]
fn other_shapes_are_counted_and_refused() {
    let file = square_with(&[], &[(3, 1, &[1, 2, 3, 4]), (6, 1, &[1, 2, 3, 4, 1, 2])]);
    for layout in LAYOUTS {
        assert_refused(file.bytes(layout), &["1 prisms, 1 quadrilaterals", "2 tri", "Recombine"]);
    }
}

#[test]
fn missing_cells_are_explained() {
    assert_refused(square_with(&[[0.5, 0.0, 1.0]], &[(2, 1, &[1, 2, 5])]).text(), &["Volume"]);
    let mut lines = File::square();
    lines.elements.truncate(1);
    assert_refused(lines.text(), &["Physical Surface"]);
    let floor = File::square().text().replace("2 1 \"water\"", "3 1 \"air\"");
    assert_warns(&Mesh::parse_gmsh(floor.as_bytes(), "floor").unwrap(), &["no tetrahedra"]);
}

#[test]
fn a_flat_mesh_may_lie_in_any_plane() {
    let planes: [fn(f64, f64) -> [f64; 3]; 4] =
        [|a, b| [a, b, 5.0], |a, b| [a, -2.0, b], |a, b| [3.0, a, b], |a, b| [0.6 * a, b, 0.8 * a]];
    for place in planes {
        let mut file = File::square();
        file.nodes.iter_mut().for_each(|(_, point)| *point = place(point[0], point[1]));
        let mesh = file.read();
        assert_close(size(&mesh), 1.0);
        assert_close(boundary_size(&mesh), 4.0);
        let (inside, normal) = (place(0.2, 0.7), mesh.plane_normal().unwrap());
        assert_eq!(mesh.locate(inside).unwrap().cell(), 1);
        assert!(mesh.locate([0, 1, 2].map(|axis| inside[axis] + 1e-3 * normal[axis])).is_none());
    }
}

#[test]
fn rounded_coordinates_are_not_curvature() {
    let roundings: [fn(f64) -> f64; 3] = [
        |x| format!("{x:.6}").parse().unwrap(),
        |x| format!("{x:.5e}").parse().unwrap(),
        |x| f64::from(x as f32),
    ];
    for (round, bulge) in roundings.into_iter().flat_map(|round| [(round, 0.0), (round, 1e-4)]) {
        let plane = [[0.0, 0.0], [2.0, 0.4], [0.6, 2.0], [1.0, 0.2], [1.3, 1.2], [0.3, 1.0]];
        let mut points = plane.map(|[x, y]| [1.0 / 3.0 + x / 700.0, 0.7 + y / 900.0, 0.0]);
        points[5][0] -= bulge;
        let points = points.map(|point| point.map(round));
        let mesh = File::new(&points, &[(9, 1, &[1, 2, 3, 4, 5, 6])]).read();
        assert_eq!(mesh.curved_count(), usize::from(bulge > 0.0), "{points:?}");
    }
}

#[test]
fn a_seam_gets_a_warning() {
    let mut file = square_with(&[[0.0; 3], [1.0, 1.0 + 1e-13, 0.0]], &[]);
    file.elements[2].2 = vec![5, 6, 4];
    assert_warns(&file.read(), &["2 pieces", "2 nodes coincide"]);
}
