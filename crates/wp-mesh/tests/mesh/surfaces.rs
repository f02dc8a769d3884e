use wp_mesh::vector::{difference, length};
use wp_mesh::{Face, Mesh, Shape, Surface};

fn block(dimension: usize, shape: Shape) -> Mesh {
    Mesh::grid(&vec![&[0.0, 0.3, 0.5, 1.0][..]; dimension], shape).unwrap()
}

/// The side on which the last coordinate is largest.
fn top(mesh: &Mesh) -> Vec<Face> {
    let name = ["ymax", "zmax"][mesh.dimension() - 2];
    mesh.faces_of(mesh.groups().iter().find(|it| it.name() == Some(name)).unwrap()).unwrap()
}

#[test]
fn the_nearest_place_on_a_flat_side_is_exact() {
    for shape in [Shape::Simplex, Shape::Tensor] {
        let (square, cube) = (block(2, shape), block(3, shape));
        let nearest = |mesh, point| Surface::new(mesh, &top(mesh), None).nearest(point).unwrap().0;
        assert_eq!(nearest(&square, [0.37, 0.2, 0.0]), [0.37, 1.0, 0.0]);
        assert_eq!(nearest(&square, [7.0, 3.0, 0.0]), [1.0, 1.0, 0.0]);
        assert_eq!(nearest(&cube, [0.37, 0.81, 9.0]), [0.37, 0.81, 1.0]);
        assert_eq!(nearest(&cube, [0.9, -2.0, 0.5]), [0.9, 0.0, 1.0]);
    }
}

/// Cells of these degrees hold the hills exactly. Those of degree 1 are warped.
#[test]
fn a_point_goes_back_along_the_normal_of_a_hill_or_straight_down() {
    for (dimension, shape, degree) in [
        (2, Shape::Simplex, 3),
        (2, Shape::Tensor, 2),
        (3, Shape::Simplex, 3),
        (3, Shape::Tensor, 2),
        (3, Shape::Tensor, 1),
    ] {
        let (up, bend) = (dimension - 1, if degree > 1 { 0.4 } else { 0.0 });
        let twist = if dimension == 3 { 0.3 } else { 0.0 };
        let height = |x: f64, y: f64| 1.0 + bend * x * (1.0 - x) + twist * x * y;
        let raise = |mut point: [f64; 3]| {
            point[up] *= height(point[0], point[1]);
            point
        };
        let mesh = block(dimension, shape).mapped(degree, raise).unwrap();
        let [near, below] = [None, Some(up)].map(|axis| Surface::new(&mesh, &top(&mesh), axis));
        for (x, y, gap) in
            [(0.11, 0.62, 0.3), (0.5, 0.3, -0.2), (0.83, 0.07, 4.0), (0.31, 0.9, 0.0)]
        {
            let (mut foot, mut normal) = ([x, y, 0.0], [0.0, -twist * x, 0.0]);
            (foot[up], normal[up]) = (height(x, y), 1.0);
            normal[0] = -bend * (1.0 - 2.0 * x) - twist * y;
            let gap = if dimension == 3 { f64::min(gap, 0.5) } else { gap };
            let point = [0, 1, 2].map(|i| foot[i] + gap * normal[i] / length(normal));
            let (place, distance) = near.nearest(point).unwrap();
            let case = format!("{dimension} {shape:?} {degree}: {place:?} for {foot:?}");
            assert!(length(difference(place, foot)) < 1e-6, "{case}");
            assert!((distance - gap.abs()).abs() < 1e-10, "{case}");
            assert!(mesh.locate(place).is_some(), "{case}");
            let mut above = foot;
            above[up] = 50.0;
            assert!(length(difference(below.nearest(above).unwrap().0, foot)) < 1e-8, "{case}");
        }
    }
}
