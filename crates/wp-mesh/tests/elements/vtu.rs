use std::collections::HashSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use wp_mesh::vtu::{self, Piece};
use wp_mesh::{Element, Mesh, Space};

fn array<T, const SIZE: usize>(text: &str, name: &str, decode: fn([u8; SIZE]) -> T) -> Vec<T> {
    let element = text.split_once(&format!("Name=\"{name}\"")).unwrap().1;
    let bytes = STANDARD.decode(element.split(['>', '<']).nth(1).unwrap()).unwrap();
    let (length, data) = bytes.split_first_chunk().unwrap();
    assert_eq!(u64::from_le_bytes(*length), data.len() as u64);
    data.as_chunks().0.iter().copied().map(decode).collect()
}

/// Each of a cell's points after its corners, as the corners whose mean it is, in the order of
/// VTK's `GetParametricCoords`.
const CELLS: [(usize, u8, bool, u8, &str); 12] = [
    (2, 1, false, 5, ""),
    (2, 2, false, 22, "01 12 20"),
    (2, 2, true, 69, "001 011 112 122 220 200 012"),
    (2, 3, false, 69, "001 011 112 122 220 200 012"),
    (2, 3, true, 69, "0001 01 0111 1112 12 1222 2220 20 2000 0012 0112 0122"),
    (2, 4, false, 69, "0001 01 0111 1112 12 1222 2220 20 2000 0012 0112 0122"),
    (
        2,
        4,
        true,
        69,
        "00001 00011 00111 01111 11112 11122 11222 12222 02222 00222 00022 00002 \
         00012 01112 01222 00112 01122 00122",
    ),
    (3, 1, false, 10, ""),
    (3, 2, false, 71, "01 12 20 03 13 23"),
    (
        3,
        2,
        true,
        71,
        "0001 0011 0111 1112 1122 1222 0222 0022 0002 0003 0033 0333 1113 1133 1333 2223 2233 2333 \
         0013 0113 0133 1223 1233 1123 0023 0233 0223 0012 0122 0112 0123",
    ),
    (3, 3, false, 71, "001 011 112 122 220 200 003 033 113 133 223 233 013 123 023 012"),
    (
        3,
        3,
        true,
        71,
        "00001 00011 00111 01111 11112 11122 11222 12222 02222 00222 00022 00002 \
         00003 00033 00333 03333 11113 11133 11333 13333 22223 22233 22333 23333 \
         00013 01113 01333 00113 01133 00133 12223 12333 11123 12233 11233 11223 \
         00023 02333 02223 00233 02233 00223 00012 01222 01112 00122 01122 00112 \
         00123 01123 01223 01233",
    ),
];

#[test]
fn every_element_is_written_in_vtk_order_with_its_field() {
    for (dimension, degree, lumped, cell_type, order) in CELLS {
        let mesh = if dimension == 2 { Mesh::unit_square(3) } else { Mesh::unit_cube(2) };
        let element = if lumped { Element::lumped } else { Element::lagrange }(degree.into());
        let space = Space::new(mesh.unwrap(), element).unwrap();
        let field = |[x, y, z]: [f64; 3]| (x - 2.0 * y + 0.5 * z).powi(degree.into());
        let nodes = space.node_points();
        let nodal: Vec<f64> = nodes.iter().copied().map(field).collect();
        let mut bytes = Vec::new();
        Piece::new(&space).write(&mut bytes, 0.5, &[("u<\"", &nodal)]).unwrap();
        let text = String::from_utf8(bytes).unwrap();

        let points = array(&text, "Points", f64::from_le_bytes).as_chunks::<3>().0.to_vec();
        let canonical = space.canonical_nodes().into_iter().map(|node| nodes[node as usize]);
        assert!(lumped || canonical.eq(points.iter().copied()));
        let values = array(&text, "u&lt;&quot;", f64::from_le_bytes);
        assert_eq!(values.len(), points.len());
        assert!(
            points.iter().zip(values).all(|(&point, value)| (field(point) - value).abs() < 1e-12)
        );

        let cells = space.mesh().cell_count();
        assert_eq!(array(&text, "types", u8::from_le_bytes), vec![cell_type; cells]);
        let connectivity = array(&text, "connectivity", i32::from_le_bytes);
        assert_eq!(connectivity.iter().collect::<HashSet<_>>().len(), points.len());
        let width = dimension + 1 + order.split_whitespace().count();
        assert_eq!(connectivity.len(), cells * width);
        for cell in connectivity.chunks(width) {
            let point = |place: usize| points[cell[place] as usize];
            for (place, corners) in (dimension + 1..).zip(order.split_whitespace()) {
                for axis in 0..3 {
                    let sum: f64 =
                        corners.bytes().map(|c| point(usize::from(c - b'0'))[axis]).sum();
                    assert!((sum / corners.len() as f64 - point(place)[axis]).abs() < 1e-12);
                }
            }
        }
    }
}

#[test]
fn curved_cells_keep_their_shape_under_any_element() {
    let bend = |[x, y, z]: [f64; 3]| [x, y + 0.3 * x.powi(3), z];
    for element in [Element::lumped(1), Element::lagrange(2), Element::lumped(3)] {
        let mesh = Mesh::unit_square(1).unwrap().mapped(3, bend).unwrap();
        let space = Space::new(mesh, element).unwrap();
        let unbent = |[x, y, _]: [f64; 3]| y - 0.3 * x.powi(3);
        let nodal: Vec<f64> = space.node_points().into_iter().map(unbent).collect();
        let mut bytes = Vec::new();
        Piece::new(&space).write(&mut bytes, 0.0, &[("u", &nodal)]).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        let [points, values] = ["Points", "u"].map(|name| array(&text, name, f64::from_le_bytes));
        assert_eq!(values.len(), if element.degree() == 3 { 25 } else { 16 });
        for (&point, value) in points.as_chunks().0.iter().zip(values) {
            assert!((unbent(point) - value).abs() < 1e-12);
        }
    }
}

#[test]
fn an_array_of_the_wrong_length_is_refused_before_anything_is_written() {
    let space = Space::new(Mesh::unit_square(1).unwrap(), Element::lagrange(1)).unwrap();
    let mut bytes = Vec::new();
    let error = Piece::new(&space).write(&mut bytes, 0.0, &[("u", &[0.0; 3])]).unwrap_err();
    assert!(error.to_string().contains("3 values for 4 nodes") && bytes.is_empty());
}

#[test]
fn the_index_lists_times_and_escapes_names() {
    let mut bytes = Vec::new();
    vtu::write_index(&mut bytes, &[(1e-9, "a&b/0.vtu".into())]).unwrap();
    let entry = r#"<DataSet timestep="1e-9" part="0" file="a&amp;b/0.vtu"/>"#;
    assert!(String::from_utf8(bytes).unwrap().contains(entry));
}
