//! Matrices that must be refused, and awkward ones that must not.

use ndarray::{Array2, array};
use proptest::prelude::*;
use sprs::CsMat;
use wp_fem::Operator;

use crate::matrices::*;

#[test]
fn refusals_name_the_matrix_and_the_row() {
    let unit = || Array2::<f64>::eye(2);
    let (ones, first) = (Array2::ones((2, 2)), array![[1.0, 0.0], [0.0, 0.0]]);
    let saddle = array![[1.0, 1.001], [1.001, 1.0]];
    let loose = array![[1.0, 0.0, 0.0], [0.0, 1.0, -1.0], [0.0, -1.0, 1.0]];
    let cases = [
        (Array2::ones((2, 3)), unit(), None, "mass matrix is 2 × 3"),
        (Array2::eye(0), unit(), None, "mass matrix is 0 × 0"),
        (unit(), Array2::eye(3), None, "stiffness matrix has 3 rows and the mass matrix 2"),
        (unit(), array![[1.0, 0.0], [f64::NAN, 1.0]], None, "holds NaN in row 2, column 1"),
        (unit(), array![[2.0, 1.0], [0.0, 2.0]], None, "stiffness matrix is not symmetric: row 1"),
        (unit(), saddle.clone(), None, "stiffness matrix is indefinite"),
        (unit(), array![[1e36, 0.0], [0.0, -1e-9]], None, "row 2 has negative energy"),
        (unit(), array![[1.0, 1e-9], [1e-9, 0.0]], None, "row 2 has negative energy"),
        (unit(), array![[1e-300, 1e300], [1e300, 1e-300]], None, "stiffness matrix is indefinite"),
        (unit(), unit(), Some(saddle.clone()), "damping matrix is indefinite"),
        (saddle, unit(), None, "mass matrix is indefinite"),
        (ones, unit(), Some(first.clone()), "which can move without mass"),
        (Array2::zeros((2, 2)), unit(), None, "mass matrix is zero"),
        (
            Array2::from_diag(&array![1.0, 0.0, 0.0]),
            loose,
            None,
            "mechanism: a motion that involves row",
        ),
        (first.clone(), first.clone(), Some(unit()), "damping matrix acts on row 2"),
        (first, unit(), Some(array![[1.0, 0.0], [0.0, 2.0]]), "damping matrix acts on row 2"),
        (unit(), unit(), Some(array![[1e36, 0.0], [0.0, -1e-3]]), "damping matrix is indefinite"),
    ];
    for (mass, stiffness, damping, cause) in cases {
        let outcome = Operator::from_matrices(
            sparse(&mass),
            sparse(&stiffness),
            damping.as_ref().map(sparse),
        );
        let message = outcome.expect_err(cause).to_string();
        assert!(message.contains(cause), "`{cause}` is not in: {message}");
    }
}

#[test]
fn a_penalty_support_is_definite_and_is_named_as_what_sets_the_step() {
    let mut stiffness = chain(500, 2.0, -1.0);
    stiffness.set(7, 7, 1e36);
    let mut operator = Operator::from_matrices(chain(500, 4.0, 1.0), stiffness, None).unwrap();
    assert!(operator.is_stiffness_definite());
    assert_eq!(operator.stiffest_unknown().unwrap(), 7);
    // The diagonal of the inverse of the endless mass chain is 1 / √12.
    assert!((1.0..1.01).contains(&(operator.largest_eigenvalue().unwrap() * 12f64.sqrt() / 1e36)));
    assert!(operator.smallest_eigenvalue().unwrap().is_some());
}

#[test]
fn a_slender_beam_is_definite_though_its_condition_number_is_huge() {
    let string = chain(1000, 2.0, -1.0);
    let beam = (&string * &string).map(|entry| entry * std::f64::consts::PI);
    let mut operator = Operator::from_matrices(CsMat::eye(1000), beam, None).unwrap();
    let exact = (2.0 * (std::f64::consts::PI / 2002.0).sin()).powi(4) * std::f64::consts::PI;
    assert!((0.98..1.0).contains(&(operator.smallest_eigenvalue().unwrap().unwrap() / exact)));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_free_structure_is_singular_however_its_file_rounds_it(
        links in prop::collection::vec(0.01..100.0f64, 1..200),
        digits in 6..18usize,
        unit in -30..30,
    ) {
        let size = links.len() + 1;
        let mut stiffness = Array2::<f64>::zeros((size, size));
        for (i, link) in links.iter().enumerate() {
            let spring = array![[1.0, -1.0], [-1.0, 1.0]] * (link * 10f64.powi(unit));
            stiffness.slice_mut(ndarray::s![i..i + 2, i..i + 2]).scaled_add(1.0, &spring);
        }
        let rounded = sparse(&stiffness).map(|v| format!("{v:.0$e}", digits - 1).parse().unwrap());
        let mut operator = Operator::from_matrices(CsMat::eye(size), rounded.clone(), None).unwrap();
        prop_assert!(!operator.is_stiffness_definite());
        prop_assert_eq!(operator.smallest_eigenvalue().unwrap(), None);
        let as_mass = Operator::from_matrices(rounded, CsMat::eye(size), None);
        prop_assert!(as_mass.unwrap().unknowns() < size);
    }
}
