//! Matrix Market files as they really come.

use std::path::Path;

use ndarray::{Array2, array};
use proptest::prelude::*;
use wp_fem::Operator;
use wp_fem::matrix_market::*;

use crate::eigenvalues::check_bounds;
use crate::matrices::*;

const CLEAN: &str = "%%MatrixMarket matrix coordinate real symmetric\n% a comment\n3 3 5\n\
                     1 1 1000\n2 1 -0.5\n2 2 3\n3 2 2\n3 3 1000000\n";

fn file(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{}\n", body.replace(", ", "\n"))
}

#[test]
fn every_spelling_gives_the_same_matrix() {
    let expected = array![[1e3, -0.5, 0.0], [-0.5, 3.0, 2.0], [0.0, 2.0, 1e6]];
    let texts = [
        CLEAN.to_owned(),
        CLEAN.to_lowercase().replace("%%", "%"),
        CLEAN.to_uppercase().replace('\n', "\r\n\r\n  ").replace(' ', "\t "),
        CLEAN.replace('\n', "\r"),
        format!("\u{feff}{}", CLEAN.trim_end()),
        format!("Frame, second try\n\n{CLEAN}% the end\n"),
        file(
            "coordinate real symmetric",
            "3 3 6, 1 1 1D+03, 1 2 -.5, 2 2 +3., 2 3 2, 1 3 0, 3 3 1e6",
        ),
        file(
            "coordinate real symmetric",
            "3 3 6, 1 1 400, 1 1 600, 2 1 -.5, 2 2 3, 2 3 2, 3.0 3e0 1e6",
        ),
        file(
            "coordinate real general",
            "3 3 7, 1 1 1e3, 1 2 -.5, 2 1 -.5, 2 2 3, 2 3 2, 3 2 2, 3 3 1e6",
        ),
        file("array real symmetric", "3 3, 1e3, -.5, 0, 3, 2, 1e6"),
        file("array real general", "3 3, 1e3, -.5, 0, -.5, 3, 2, 0, 2, 1e6"),
    ];
    let utf16 = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let text = String::from_utf8_lossy(&bytes);
        assert_eq!(parse_matrix(&bytes, "K.mtx").expect(&text).0.to_dense(), expected, "{text}");
        assert_eq!(parse_array(&bytes, "K.mtx").unwrap(), expected);
    }
}

#[test]
fn changes_to_a_matrix_are_reported() {
    let text = file("coordinate real general", "2 2 5, 1 1 1, 1 1 3, 2 2 1, 1 2 1, 2 1 1.00000002");
    let (matrix, notes) = parse_matrix(text.as_bytes(), "K.mtx").unwrap();
    assert_eq!(matrix.get(0, 1), matrix.get(1, 0));
    assert_close(matrix.data(), &[4.0, 1.00000001, 1.00000001, 1.0], 1e-15);
    assert!(notes[0].contains("repeated") && notes[1].contains("1.0e-8"), "{notes:?}");
}

#[test]
fn vectors_are_columns_or_rows_and_arrays_run_down_the_columns() {
    for text in [
        file("array integer general", "3 1, 1, 0, -2"),
        file("array real general", "1 3, 1 0 -2"),
        file("coordinate real general", "3 1 3, 3 1 -1, 1 1 1, 3 1 -1"),
    ] {
        assert_eq!(parse_vector(text.as_bytes(), "F.mtx").unwrap(), [1.0, 0.0, -2.0]);
    }
    let text = file("array real general", "2 3, 1, 2, 3, 4, 5, 6");
    assert_eq!(parse_array(text.as_bytes(), "U.mtx").unwrap(), array![[1., 3., 5.], [2., 4., 6.]]);
    assert!(parse_vector(text.as_bytes(), "U.mtx").unwrap_err().to_string().contains("2 × 3"));
    let huge = file("coordinate real general", "1000000 1000000 0");
    assert!(parse_array(huge.as_bytes(), "U.mtx").unwrap_err().to_string().contains("at most"));
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    let symmetric = |body| file("coordinate real symmetric", body);
    let general = |body| file("coordinate real general", body);
    let cases = [
        (String::new(), 1, "empty"),
        ("2 2 1\n1 1 1\n".into(), 1, "%%MatrixMarket"),
        ("2 2\n1\n0\n1\n".into(), 1, "%%MatrixMarket"),
        ("version https://git-lfs\n".into(), 1, "Git LFS"),
        ("1FRAME   KEY\n 4 1 1 2\nRSA  2 2 3 0\n".into(), 1, "Harwell-Boeing"),
        ("PK\u{3}\u{4} indices.npy".into(), 1, "scipy.sparse.load_npz"),
        (file("coordinate pattern symmetric", "1 1 1, 1 1"), 1, "no values"),
        (file("coordinate complex hermitian", "1 1 1, 1 1 1 0"), 1, "complex"),
        (file("coordinate real skew-symmetric", "2 2 1, 2 1 1"), 1, "skew"),
        (file("coordinate real", "1 1 1, 1 1 1"), 1, "the banner has"),
        (symmetric("2 2"), 2, "rows, columns and entries"),
        (symmetric("1000000000000 1000000000000 1, 1 1 1"), 2, "limit"),
        (symmetric("2 2 1000000000000, 1 1 1"), 2, "promises 1000000000000 entries"),
        (general("2 3 0"), 2, "square"),
        (symmetric("2 2 3, 1 1 1, 2 2 1"), 4, "after 2 of the 3"),
        (symmetric("2 2 1, 1 1 1, 2 2 1"), 4, "more entries"),
        (symmetric("2 2 2, 1 1 1, 0 0 1"), 4, "count from 0"),
        (symmetric("2 2 1, 3 1 1"), 3, "row 3 is beyond"),
        (symmetric("2 2 1, 1.5 1 1"), 3, "whole number"),
        (symmetric("2 2 1, 1 1 NaN"), 3, "not a finite number"),
        (symmetric("2 2 1, 1 1 1,5"), 3, "decimal mark"),
        (symmetric("2 2 1, 1 1 1 1 5"), 3, "Abaqus"),
        (symmetric("2 2 2, 1 1 1e308, 1 1 1e308"), 4, "overflow"),
        (symmetric("2 2 2, 2 1 1, 1 2 1"), 4, "`general` fits"),
        (general("2 2 3, 1 1 2, 2 1 1, 2 2 2"), 4, "`symmetric` fits"),
        (general("2 2 2, 1 2 1, 2 1 1.01"), 3, "not symmetric"),
        (file("array real symmetric", "2 2, 2, 1, 1, 2"), 6, "`general` fits"),
        (file("array real general", "2 2, 2, 1, 2"), 5, "`symmetric` fits"),
        (file("array real general", "2 2, 2 1, 1 2"), 3, "down the columns"),
    ];
    let cases = cases.map(|(text, line, cause)| (text.into_bytes(), line, cause));
    for (bytes, line, cause) in cases.into_iter().chain([(vec![0x1f, 0x8b, 8, 0], 1, "gzip")]) {
        let message = parse_matrix(&bytes, "K.mtx").unwrap_err().to_string();
        assert!(message.starts_with(&format!("K.mtx, line {line}: ")), "{message}");
        assert!(message.contains(cause), "`{cause}` is not in: {message}");
    }
    assert!(read_matrix("absent.mtx").unwrap_err().to_string().contains("absent.mtx"));
}

#[test]
fn a_file_cut_before_its_last_value_is_refused() {
    for end in 0..=CLEAN.rfind("1000000").unwrap() {
        assert!(parse_matrix(&CLEAN.as_bytes()[..end], "K.mtx").is_err(), "cut at {end}");
    }
}

#[test]
fn a_non_symmetric_matrix_is_not_written_as_symmetric() {
    let mut out = Vec::new();
    assert!(write_matrix(&mut out, sparse(&array![[1.0, 2.0], [0.0, 1.0]]).view()).is_err());
    assert!(out.is_empty());
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn what_is_written_reads_back_exactly(
        values in prop::collection::vec(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL | prop::num::f64::ZERO, 12),
    ) {
        let array = Array2::from_shape_vec((3, 4), values.clone()).unwrap();
        let matrix = sparse(&Array2::from_shape_fn((3, 3), |(i, j)| array[[i.min(j), i.max(j)]]));
        let [mut a, mut b, mut c] = [vec![], vec![], vec![]];
        write_array(&mut a, array.view()).unwrap();
        write_vector(&mut b, &values).unwrap();
        write_matrix(&mut c, matrix.view()).unwrap();
        prop_assert_eq!(parse_array(&a, "a").unwrap(), array);
        prop_assert_eq!(parse_vector(&b, "b").unwrap(), values);
        prop_assert_eq!(parse_matrix(&c, "c").unwrap().0, matrix);
    }

    #[test]
    fn a_damaged_file_gives_a_located_error_or_a_finite_symmetric_matrix(
        is_array: bool,
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop::sample::select(&b"0123 \n\r-.eD%,\0\xff"[..])),
            1..4,
        ),
    ) {
        let array = file("array real symmetric", "3 3, 1e3, -.5, 0, 3, 2, 1e6");
        let mut bytes = if is_array { array } else { CLEAN.to_owned() }.into_bytes();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes[36..]) = byte;
        }
        match parse_array(&bytes, "K.mtx") {
            Ok(matrix) => prop_assert!(matrix == matrix.t() && matrix.iter().all(|v| v.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("K.mtx, line ")),
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn harwell_boeing_structures_have_their_known_frequencies() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    for (pair, unknowns, lowest, highest, limit) in [
        ("01", 24, [5.222115, 8.347083, 8.804671], 237.13722, 0.00843394),
        ("02", 66, [6.577615, 6.621914, 7.032333], 575.71487, 0.00347394),
    ] {
        let read = |kind| read_matrix(data.join(format!("bcsst{kind}{pair}.mtx"))).unwrap().0;
        let mut operator = Operator::from_matrices(read("m"), read("k"), None).unwrap();
        assert_eq!(operator.unknowns(), unknowns);
        let values = operator.modes().unwrap().eigenvalues().to_vec();
        assert_close(&[0, 1, 2].map(|mode| values[mode].sqrt()), &lowest, 1e-7);
        assert_close(&[values[unknowns - 1].sqrt()], &[highest], 1e-7);
        assert_close(&[2.0 / operator.largest_eigenvalue().unwrap().sqrt()], &[limit], 1e-5);
        check_bounds(&operator, [values[0], values[unknowns - 1]]);
    }
}
