//! Bounds on the spectrum, and the dense modes.

use ndarray::Array2;
use proptest::prelude::*;
use sprs::CsMat;
use wp_fem::Operator;

use crate::matrices::*;

#[track_caller]
pub fn check_bounds(operator: &Operator, [smallest, largest]: [f64; 2]) {
    for &backend in BACKENDS {
        let mut operator = operator.clone().with_backend(backend);
        let above = operator.largest_eigenvalue().unwrap() / largest;
        let below = operator.smallest_eigenvalue().unwrap().unwrap() / smallest;
        assert!((1.0..1.01).contains(&above), "upper bound ÷ largest = {above}");
        assert!((0.98..=1.0).contains(&below), "lower bound ÷ smallest = {below}");
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn modes_diagonalise_the_matrices_and_lie_within_the_bounds(
        (m, k) in (1..40usize).prop_flat_map(|n| (springs(n), springs(n))),
        exponent in -60..60,
    ) {
        let k = k * 10f64.powi(exponent);
        let operator = Operator::from_matrices(sparse(&m), sparse(&k), None).unwrap();
        let modes = operator.modes().unwrap();
        let (values, vectors) = (modes.eigenvalues(), modes.vectors());
        for (matrix, diagonal) in [(&m, &vec![1.0; values.len()][..]), (&k, values)] {
            let projected = vectors.t().dot(matrix).dot(&vectors);
            let expected = Array2::from_diag(&ndarray::aview1(diagonal));
            assert_close(&projected.flatten().to_vec(), &expected.flatten().to_vec(), 1e-12);
        }
        check_bounds(&operator, [values[0], values[values.len() - 1]]);
        #[cfg(feature = "lapack")]
        assert_close(operator.modes_by_lapack().unwrap().eigenvalues(), values, 1e-12);
    }
}

#[test]
fn bounds_enclose_the_closed_form_spectrum_of_grids() {
    for sides in [&[100][..], &[3000], &[60, 50], &[12, 11, 10]] {
        let (mass, stiffness, range) = grid(sides);
        check_bounds(&Operator::from_matrices(mass, stiffness, None).unwrap(), range);
    }
}

#[test]
fn one_light_unknown_among_many_sets_the_bound_and_is_named() {
    // The larger size is beyond a proof by factorisation. A mass μ in an endless chain of unit
    // masses and springs has a local mode at λ = 4 / (μ (2 − μ)).
    for (size, light) in [(1000, 1e-3), (1000, 0.8), (170_000, 0.8)] {
        let mut mass = CsMat::eye(size);
        mass.set(617, 617, light);
        let mut operator = Operator::from_matrices(mass, chain(size, 2.0, -1.0), None).unwrap();
        let ratio = operator.largest_eigenvalue().unwrap() * light * (2.0 - light) / 4.0;
        assert!((1.0..1.01).contains(&ratio), "{ratio}");
        assert_eq!(operator.stiffest_unknown().unwrap(), 617);
    }
}

#[test]
fn zero_stiffness_has_no_stability_limit() {
    for mass in [CsMat::eye(300), chain(300, 4.0, 1.0)] {
        let mut operator = Operator::from_matrices(mass, CsMat::zero((300, 300)), None).unwrap();
        assert_eq!(operator.largest_eigenvalue().unwrap(), 0.0);
        assert_eq!(operator.smallest_eigenvalue().unwrap(), None);
    }
}

#[test]
fn overflow_and_size_are_errors() {
    let (mass, stiffness) = (diagonal(&[1e-300, 1.0]), chain(2, 2e300, -1e300));
    let mut operator = Operator::from_matrices(mass, stiffness, None).unwrap();
    assert!(operator.largest_eigenvalue().is_err() && operator.modes().is_err());
    let operator = Operator::from_matrices(CsMat::eye(5001), CsMat::eye(5001), None).unwrap();
    assert!(operator.modes().unwrap_err().to_string().contains("limit of 5000"));
}
