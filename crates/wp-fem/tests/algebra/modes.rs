//! The lowest modes, against closed forms and the dense eigenproblem.

use std::f64::consts::PI;

use ndarray::Array2;
use proptest::prelude::*;
use sprs::CsMat;
use wp_fem::{Modes, Operator};

use crate::matrices::*;

/// `exact` rises, and is right up to `slack`. The intervals are at most a relative `width` wide.
#[track_caller]
fn check(operator: &Operator, count: usize, exact: &[f64], slack: f64, width: f64) -> Modes {
    let (modes, mut operator) = (operator.lowest_modes(count).unwrap(), operator.clone());
    let count = count.min(operator.unknowns());
    assert_eq!(modes.eigenvalues().len(), count);
    for (i, &[low, high]) in modes.intervals().unwrap().iter().enumerate() {
        let (value, slack) = (modes.eigenvalues()[i], slack + 1e-14 * exact[i]);
        assert!(low <= value && value <= high, "mode {i}: {value} is outside {low}..{high}");
        assert!(low - slack <= exact[i] && exact[i] <= high + slack, "{i}: {low}, {high}");
        assert!(high - low <= width * exact[i] + slack, "mode {i}: {low}..{high} is wide");
        let momentum = product(&mut operator, MASS, modes.shape(i));
        for j in 0..=i {
            assert!((dot(&momentum, modes.shape(j)) - f64::from(i == j)).abs() < 1e-12);
        }
    }
    let (next, exact) = (modes.next_eigenvalue().unwrap(), exact.get(count));
    assert!(
        exact.map_or(next == f64::INFINITY, |&it| 0.99 * it - slack <= next && next <= it + slack)
    );
    modes
}

fn operator(mass: CsMat<f64>, stiffness: CsMat<f64>) -> Operator {
    Operator::from_matrices(mass, stiffness, None).unwrap()
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

/// `copies` separate chains of unit masses and springs with free ends, and their eigenvalues.
fn free_chains(copies: usize, size: usize) -> (CsMat<f64>, Vec<f64>) {
    let mut one = chain(size, 2.0, -1.0);
    [0, size - 1].into_iter().for_each(|end| one.set(end, end, 1.0));
    let value = |i| (2.0 * (0.5 * PI * (i / copies) as f64 / size as f64).sin()).powi(2);
    let all = sprs::kronecker_product(CsMat::eye(copies).view(), one.view());
    (all, (0..copies * size).map(value).collect())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn they_are_the_dense_ones_with_any_mass_and_in_any_units(
        (m, k) in (2..150usize).prop_flat_map(|n| (springs(n), springs(n))),
        kind in 0..3,
        count in 0..40usize,
        exponents in [-140..140, -140..140],
    ) {
        let size = m.nrows();
        let keep = Array2::from_shape_fn((size, size), |(i, j)| match kind {
            0 => f64::from(i == j),
            1 => f64::from(i == j && i % 3 == 0),
            _ => f64::from(i == j / 2),
        });
        let [m, k] = [(keep.t().dot(&m).dot(&keep), exponents[0]), (k, exponents[1])]
            .map(|(matrix, exponent)| sparse(&(matrix * 10f64.powi(exponent))));
        let mut operator = operator(m, k);
        let dense = operator.modes().unwrap();
        let largest = dense.eigenvalues()[operator.unknowns() - 1];
        let modes = check(&operator, count, dense.eigenvalues(), 1e-12 * largest, 1e-8);
        prop_assert!(operator.residuals(&modes).unwrap().iter().all(|&r| r < 1e-8 * largest));
    }
}

#[test]
fn a_cube_has_each_frequency_as_often_as_its_symmetry_says() {
    let (mass, stiffness, _) = grid(&[9; 3]);
    let side = |mode: usize| {
        let cosine = (PI * (mode % 9 + 1) as f64 / 10.0).cos();
        6.0 * (1.0 - cosine) / (2.0 + cosine)
    };
    let exact = sorted((0..729).map(|i| side(i) + side(i / 9) + side(i / 81)));
    let operator = operator(mass, stiffness);
    check(&operator, 20, &exact, 0.0, 1e-8);
    // This count cuts through a frequency that has six shapes.
    let cut = check(&operator, 13, &exact, 0.0, 2e-3);
    let again = on_threads(3, || operator.with_backend(BACKENDS[0]).lowest_modes(13).unwrap());
    assert_eq!(cut.vectors(), again.vectors());
}

#[test]
fn rigid_motions_and_repeats_beyond_a_block_are_all_found() {
    for (copies, size, count) in [(1, 3000, 5), (17, 60, 51), (40, 12, 80)] {
        let (stiffness, exact) = free_chains(copies, size);
        let modes =
            check(&operator(CsMat::eye(copies * size), stiffness), count, &exact, 1e-12, 1e-8);
        assert_eq!(modes.eigenvalues().iter().filter(|&&value| value == 0.0).count(), copies);
    }
    check(&operator(CsMat::eye(900), CsMat::eye(900)), 9, &[1.0; 900], 0.0, 2e-3);
    check(&operator(chain(90, 4.0, 1.0), CsMat::zero((90, 90))), 9, &[0.0; 90], 1e-20, 0.0);
}

#[test]
fn a_tight_cluster_is_resolved() {
    let (springs, exact) = free_chains(1, 2000);
    let exact: Vec<f64> = exact.iter().map(|value| 1.0 + value).collect();
    check(&operator(CsMat::eye(2000), &springs + &CsMat::<f64>::eye(2000)), 8, &exact, 0.0, 1e-8);
}

#[test]
fn penalty_supports_leave_the_low_modes_exact_and_have_modes_of_their_own() {
    let mut stiffness = chain(12, 2.0, -1.0);
    stiffness.set(0, 0, 1e36);
    stiffness.set(11, 11, 1e20);
    let inner = (1..=10).map(|i| (2.0 * (0.5 * PI * f64::from(i) / 11.0).sin()).powi(2));
    check(&operator(CsMat::eye(12), stiffness), 99, &sorted(inner.chain([1e20, 1e36])), 0.0, 1e-8);
}

#[test]
fn too_many_modes_and_overflow_are_errors() {
    let error = operator(CsMat::eye(1001), CsMat::eye(1001)).lowest_modes(5000).unwrap_err();
    assert_eq!(error.to_string(), "the number of modes would be 1001, above the limit of 1000");
    assert!(operator(diagonal(&[1e-300, 1.0]), chain(2, 2e300, -1e300)).lowest_modes(2).is_err());
}
