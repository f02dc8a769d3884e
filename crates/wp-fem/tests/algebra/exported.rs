//! Matrices as Abaqus and CalculiX write them.

use ndarray::array;
use wp_fem::matrix_market::{MatrixSet, parse_matrix, parse_system};

fn system(mass: &str, stiffness: &str, names: Option<&str>) -> wp_fem::Result<MatrixSet> {
    let files = [(mass.as_bytes(), "M"), (stiffness.as_bytes(), "K")];
    parse_system(&files, names.map(|names| (names.as_bytes(), "job.dof")))
}

#[test]
fn five_columns_are_numbered_by_node_with_internal_nodes_last() {
    let stiffness = "-2,1, -2,1,  5.0e+00\n-1,1, -1,1,  4.0e+00\n10,6, -1,1, -1.0e+00\n\
                     2,1, 2,1,  1.000000000000000e+36\n10,2, 2,1, -5.0e-01\n10,2, 10,2,  2.0e+00\n\
                     10,6, 10,6,  3.0e+00\n";
    let set = system("10,2, 10,2,  7.0e+00\n", stiffness, None).unwrap();
    assert_eq!(set.supports(), [0]);
    assert!(set.notes()[0].contains("the last is node -2, degree of freedom 1"), "{set:?}");
    let matrices = set.into_matrices();
    assert_eq!(matrices[0].to_dense().diag().to_vec(), [0.0, 7.0, 0.0, 0.0, 0.0]);
    let expected = array![
        [1e36, -0.5, 0.0, 0.0, 0.0],
        [-0.5, 2.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 3.0, -1.0, 0.0],
        [0.0, 0.0, -1.0, 4.0, 0.0],
        [0.0, 0.0, 0.0, 0.0, 5.0]
    ];
    assert_eq!(matrices[1].to_dense(), expected);
}

#[test]
fn one_triangle_or_both_in_any_spelling_give_the_same_matrix() {
    for text in [
        "1 1  2.0000000000000e+00\n1 2 -1.0000000000000e+00\n2 2  3.0000000000000e+00\n",
        "1 1 2\n2 1 -1\n1 2 -1\n2 2 3",
        "\u{feff}row;column;value\r\n1;1;2\r\n;;\r\n2;1;-1\r\n2;2;3D0\r\n",
        "** a comment\n*MATRIX INPUT, NAME=K\n7,1, 7,1, 2.\n7,3, 7,1, -1.\n7,3, 7,3, 3.,\n",
        "7 1 7 1 2\n7 1 7 3 -1\n7 3 7 1 -1\n7 3 7 3 3\n",
    ] {
        let matrix = parse_matrix(text.as_bytes(), "K").expect(text).0;
        assert_eq!(matrix.to_dense(), array![[2.0, -1.0], [-1.0, 3.0]], "{text}");
    }
}

#[test]
fn a_mass_without_its_last_rows_gets_them_unless_calculix_wrote_it() {
    let (mass, stiffness) = ("1 1 1.5\n", "1 1 2.0\n1 2 -1.0\n2 2 3.0\n");
    assert_eq!(system(mass, stiffness, None).unwrap().into_matrices()[0].shape(), (2, 2));
    let cut = system(mass, stiffness, Some("5.1\n5.3\n")).unwrap_err().to_string();
    assert!(cut.starts_with("M, line 1") && cut.contains("cut short"), "{cut}");
    let set = system("1 1 1.5\n2 2 0.0\n", stiffness, Some("5.1\n5.3\n")).unwrap();
    assert!(set.notes()[0].contains("the last is node 5, degree of freedom 3"));
    assert!(system(stiffness, stiffness, Some("5.1\n")).is_err());
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    for (stiffness, line, cause) in [
        ("1 1 2.0\n2 2 1.0\n1 1 2.0\n", 3, "given on line 1"),
        ("1 1 2.0\n1 2 1.0\n2 1 1.5\n2 2 3.0\n", 2, "not symmetric"),
        ("1 1 2.0\n1 2 1.0\n2 1 1.0\n3 1 1.0\n", 4, "not symmetric"),
        ("0 0 2.0\n", 1, "count from 0"),
        ("1 1 2.O\n2 2 1.0\n", 1, "not a number"),
        ("1 1 2.0\n2 2 1,5\n", 2, "expected row, column and value"),
        ("1 1 2.0\n#DIV/0! 2 1.0\n", 2, "#DIV/0!"),
        ("1 1 2.0\n900000000 1 1.0\n", 2, "limit"),
        ("1,1, 1,1, 2.0\n1,2, 1,2\n", 2, "expected a node"),
        ("1,1, 1,0, 2.0\n", 1, "degree of freedom"),
        ("*MATRIX INPUT, SCALE FACTOR=2\n1,1, 1,1, 2.0\n", 1, "SCALE FACTOR"),
    ] {
        let message = system("1 1 1.5\n", stiffness, None).unwrap_err().to_string();
        assert!(message.starts_with(&format!("K, line {line}: ")), "{message}");
        assert!(message.contains(cause), "`{cause}` is not in: {message}");
    }
    let mixed = system("1 1 1.5\n", "1,1, 1,1, 2.0\n", None).unwrap_err().to_string();
    assert!(mixed.contains("one format"), "{mixed}");
}
