//! Boxes, their tops, and layers outside a mesh.

use wp_mesh::vector::{difference, length};
use wp_mesh::{Face, Layer, Mesh, Shape};

use crate::{assert_close, boundary_size, group, group_size, size};

const KINDS: [(usize, Shape); 4] =
    [(2, Shape::Simplex), (3, Shape::Simplex), (2, Shape::Tensor), (3, Shape::Tensor)];

fn unit_box(dimension: usize, count: u32, shape: Shape) -> Mesh {
    let line: Vec<f64> = (0..=count).map(|i| f64::from(i) / f64::from(count)).collect();
    Mesh::bricks(&[&line[..]; 3][..dimension], &[[0; 2]; 3][..dimension], shape).unwrap()
}

fn sides(mesh: &Mesh, name: &str) -> Vec<Face> {
    mesh.faces_of(group(mesh, name)).unwrap()
}

/// Along the normal of a flat group.
fn layer(mesh: &Mesh, name: &str, depths: &[f64]) -> Layer {
    let sides = sides(mesh, name);
    let normal = mesh.normal(sides[0], &mesh.shape().corner(sides[0].corners().next().unwrap()));
    Layer::new(sides, normal, depths.to_vec())
}

fn inner_size(mesh: &Mesh) -> f64 {
    (0..mesh.inner_cell_count()).map(|cell| mesh.cell_size(cell)).sum()
}

#[test]
fn bricks_fill_their_box_without_seams_and_list_the_layers_last() {
    let lines: [&[f64]; 3] = [&[-3.0, 0.0, 1.0, 2.0, 4.0], &[0.0, 1.0, 3.0], &[-1.0, 0.0, 0.5]];
    for (dimension, shape) in KINDS {
        let rows = &[[1, 1], [0, 0], [1, 0]][..dimension];
        let mesh = Mesh::bricks(&lines[..dimension], rows, shape).unwrap();
        let [whole, inner, rim, side] =
            if dimension == 2 { [21.0, 6.0, 20.0, 3.0] } else { [31.5, 3.0, 72.0, 4.5] };
        assert_eq!(mesh.cell_count(), [8, 16][dimension - 2] * shape.cells_per_brick(dimension));
        for mesh in [mesh.refined().unwrap(), mesh] {
            assert_close(size(&mesh), whole);
            assert_close(inner_size(&mesh), inner);
            assert_close(boundary_size(&mesh), rim);
            assert_close(group_size(&mesh, "xmax"), side);
            assert!(sides(&mesh, "xmax").iter().all(|&side| mesh.face_centre(side)[0] == 2.0));
        }
    }
    assert!(Mesh::bricks(&lines[..2], &[[2, 2], [0, 0]], Shape::Tensor).is_err());
}

#[test]
fn layers_fill_their_corners_and_continue_the_groups() {
    for (dimension, shape) in KINDS {
        let mesh = unit_box(dimension, 2, shape);
        let low = Vec::from_iter((0..mesh.cell_count()).filter(|&it| mesh.centroid(it)[1] < 0.5));
        let mesh = mesh.with_cell_group("low", low).unwrap().refined().unwrap();
        let names = &["xmin", "ymin", "xmax", "zmax"][..dimension + 1];
        let layers = Vec::from_iter(names.iter().map(|name| layer(&mesh, name, &[0.25, 1.0])));
        let whole = mesh.with_layers(&layers).unwrap();
        let depth = dimension as f64 - 1.0;
        assert_eq!((whole.inner_cell_count(), whole.warnings()), (mesh.cell_count(), &[][..]));
        assert_close(size(&whole), 6.0 * depth);
        assert_close(boundary_size(&whole), if dimension == 2 { 10.0 } else { 32.0 });
        assert_close(group_size(&whole, "ymax"), 3.0 * depth);
        let low = group(&whole, "low").cells().iter().map(|&it| whole.cell_size(it as usize));
        assert_close(low.sum(), 4.5 * depth);
        assert_close(inner_size(&whole.refined().unwrap()), 1.0);

        assert!(mesh.with_layers(&[layers[0].clone(), layers[0].clone()]).is_err());
        assert!(mesh.with_layers(&[layer(&mesh, "xmin", &[1.0, 0.5])]).is_err());
    }
}

#[test]
fn an_oblique_corner_gets_a_parallelogram() {
    for shape in [Shape::Simplex, Shape::Tensor] {
        let mesh = unit_box(2, 3, shape).mapped(1, |[x, y, _]| [x + y, y, 0.0]).unwrap();
        let layers = ["xmin", "xmax", "ymin", "ymax"].map(|name| layer(&mesh, name, &[1.0, 2.0]));
        let (whole, root) = (mesh.with_layers(&layers).unwrap(), 2f64.sqrt());
        assert_close(size(&whole), 1.0 + 2.0 * (2.0 + 2.0 * root) + 4.0 * 4.0 / root);
        assert_close(boundary_size(&whole), 2.0 + 2.0 * root + 16.0);
        assert_eq!(whole.warnings(), [""; 0]);
    }
}

#[test]
fn a_top_is_met_to_the_cells_order_and_goes_on_through_a_layer() {
    let height = |[x, y, _]: [f64; 3], dimension: usize| {
        1.0 + 0.1 * (3.0 * x).sin() + if dimension == 3 { 0.2 * y * (1.0 - y) } else { 0.0 }
    };
    for (dimension, shape) in KINDS {
        let bent = |count, degree| {
            unit_box(dimension, count, shape)
                .with_top(0.0, degree, |it| height(it, dimension))
                .unwrap()
        };
        let miss = |mesh: &Mesh| {
            let off = |&side: &Face| {
                let point = mesh.face_centre(side);
                (point[dimension - 1] - height(point, dimension)).abs()
            };
            sides(mesh, ["ymax", "zmax"][dimension - 2]).iter().map(off).fold(0.0, f64::max)
        };
        assert!((3.0..5.0).contains(&(miss(&bent(4, 1)) / miss(&bent(8, 1)))), "{shape:?}");
        let mesh = bent(4, 3);
        assert!(miss(&mesh) < 3e-5, "{shape:?}: {}", miss(&mesh));
        let exact = 1.0 + 0.1 * (1.0 - 3f64.cos()) / 3.0 + 0.2 / 6.0 * (dimension as f64 - 2.0);
        assert!((size(&mesh) - exact).abs() < 1e-5, "{shape:?}: {}", size(&mesh) - exact);
        if shape == Shape::Simplex {
            assert!(mesh.curved_count() <= mesh.cell_count() / 4, "only the top row is curved");
        }

        let whole = mesh.with_layers(&[layer(&mesh, "xmin", &[0.5, 2.0])]).unwrap();
        assert_close(size(&whole) - size(&mesh), 2.0 * group_size(&mesh, "xmin"));
        let moved = |cell| length(difference(whole.centroid(cell), mesh.centroid(cell)));
        assert!((0..mesh.cell_count()).all(|cell| moved(cell) < 1e-14));
    }
    let sunk = unit_box(2, 2, Shape::Tensor).with_top(0.0, 2, |[x, ..]| 0.9 - x).unwrap_err();
    assert!(sunk.to_string().contains("must be above (1, 0, 0)"), "{sunk}");
}
