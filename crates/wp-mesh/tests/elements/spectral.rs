//! Gauss–Lobatto elements, and their nodes on cells that are turned every way.

use wp_mesh::vector::{difference, length};
use wp_mesh::vtu::Piece;
use wp_mesh::{Basis, Element, Mesh, Space};

#[test]
fn the_nodes_are_a_rule_of_degree_2p_less_1_and_differentiate_their_polynomials() {
    for degree in 1..=10 {
        let basis = Basis::new(Element::spectral(degree), 2).unwrap();
        let (line, p) = (basis.line().unwrap(), degree as i32);
        let mean = |power| {
            line.points().iter().zip(line.weights()).map(|(x, w)| w * x.powi(power)).sum::<f64>()
        };
        assert!((0..2 * p).all(|power| (mean(power) * f64::from(power + 1) - 1.0).abs() < 1e-14));
        for (row, x) in line.derivatives().chunks(degree + 1).zip(line.points()) {
            let slope: f64 = row.iter().zip(line.points()).map(|(d, x)| d * x.powi(p)).sum();
            assert!((slope - f64::from(p) * x.powi(p - 1)).abs() < 1e-12);
        }
        let (at, mut slopes) = ([0.3, 0.8, 0.0, 0.0], vec![[0.0; 4]; basis.len()]);
        basis.derivatives(&at, &mut slopes);
        let terms = basis.nodes().iter().zip(slopes);
        let found: f64 = terms.map(|(node, by)| (node[0] * node[1]).powi(p) * by[1]).sum();
        assert!((found - f64::from(p) * 0.3 * 0.24f64.powi(p - 1)).abs() < 1e-13);
    }
    assert!(Basis::new(Element::spectral(11), 2).is_err());
    let refusal = Space::new(Mesh::unit_cube(1).unwrap(), Element::spectral(2)).unwrap_err();
    assert!(refusal.to_string().contains("for hexahedra, and the mesh has tetrahedra"));
}

#[test]
fn cells_share_exactly_the_nodes_that_coincide() {
    for (name, degree) in [("quads-2", 1), ("quads-2", 7), ("hexes-1", 2), ("hexes-2", 4)] {
        let mesh = Mesh::read_gmsh(format!("tests/mesh/files/{name}.msh")).unwrap();
        let space = Space::new(mesh, Element::spectral(degree)).unwrap();
        let (mesh, points) = (space.mesh(), space.node_points());
        for (position, &cell) in space.cell_order().iter().enumerate() {
            for (&node, at) in space.nodes_at(position).iter().zip(space.basis().nodes()) {
                let miss = difference(mesh.point(cell as usize, at), points[node as usize]);
                assert!(length(miss) < 1e-13, "{name}");
            }
        }
        let mut places =
            Vec::from_iter(points.iter().map(|it| it.map(|x| (x * 1e7 + 0.371).floor() as i64)));
        places.sort_unstable();
        places.dedup();
        assert_eq!(places.len(), space.node_count(), "{name}");

        let mut canonical = space.canonical_nodes();
        assert!(
            (0..mesh.vertex_count()).all(|it| points[canonical[it] as usize] == mesh.vertex(it))
        );
        canonical.sort_unstable();
        assert!(canonical.into_iter().eq(0..space.node_count() as u32));

        let mut text = Vec::new();
        Piece::new(&space).write(&mut text, 0.0, &[]).unwrap();
        let cells = mesh.cell_count() * degree.pow(mesh.dimension() as u32);
        let counts = format!("NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\"", points.len());
        assert!(String::from_utf8(text).unwrap().contains(&counts));
    }
}
