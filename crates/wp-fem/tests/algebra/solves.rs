//! Products, sweeps and factorisations.

use ndarray::aview1;
use proptest::prelude::*;
use sprs::CsMat;
use wp_fem::Operator;

use crate::matrices::*;

/// Checks a solve and a half solve against the product.
fn check_factor(operator: &Operator, weights: [f64; 3]) {
    for &backend in BACKENDS {
        let mut operator = operator.clone().with_backend(backend);
        let x = scattered(operator.unknowns());
        let b = product(&mut operator, weights, &x);
        let (solver, mut scratch) = (operator.factor(weights).unwrap(), Vec::new());
        let (mut solved, mut whitened) = (b.clone(), b.clone());
        solver.solve(&mut solved, &mut scratch);
        assert_close(&solved, &x, 1e-11);
        assert!(solver.whiten(&mut whitened, &mut scratch));
        assert_close(&[dot(&whitened, &whitened)], &[dot(&x, &b)], 1e-11);
    }
}

/// Checks a solve with P + iS against the products, where S has P's weights in other proportions.
fn check_complex_factor(operator: &Operator, real: [f64; 3], tolerance: f64) {
    let (mut operator, imaginary) = (operator.clone(), [-0.6 * real[0], 0.2 * real[1], real[2]]);
    let x = scattered(operator.unknowns());
    let y: Vec<_> = x.iter().rev().map(|x| 1.0 - x).collect();
    let mut sum = |x: &[f64], sign: f64, y: &[f64]| -> Vec<f64> {
        let terms = product(&mut operator, real, x).into_iter();
        terms.zip(product(&mut operator, imaginary, y)).map(|(p, s)| p + sign * s).collect()
    };
    let (mut re, mut im) = (sum(&x, -1.0, &y), sum(&y, 1.0, &x));
    operator.factor_complex(real, imaginary).unwrap().solve(&mut re, &mut im);
    assert_close(&[re, im].concat(), &[x, y].concat(), tolerance);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn products_and_solves_agree_with_dense_arithmetic(
        (m, c, k) in (1..50usize).prop_flat_map(|n| (springs(n), springs(n), springs(n))),
        weights in [0.1..2.0, 0.0..2.0, 0.0..2.0],
    ) {
        let mut operator = Operator::from_matrices(sparse(&m), sparse(&k), Some(sparse(&c))).unwrap();
        let dense = &m * weights[0] + &c * weights[1] + &k * weights[2];
        let x = scattered(m.nrows());
        assert_close(&product(&mut operator, weights, &x), &dense.dot(&aview1(&x)).to_vec(), 1e-13);
        let exported = operator.matrix(weights).to_dense();
        assert_close(exported.as_slice().unwrap(), dense.as_slice().unwrap(), 1e-15);
        for weights in [weights, MASS, STIFFNESS] {
            check_factor(&operator, weights);
        }
        check_complex_factor(&operator, weights, 1e-11);
    }
}

#[test]
fn large_grids_are_solved() {
    for sides in [&[5000][..], &[150, 130], &[17, 16, 15]] {
        let (mass, stiffness, _) = grid(sides);
        let operator = Operator::from_matrices(mass, stiffness, None).unwrap();
        check_factor(&operator, [1.0, 0.0, 3.0]);
        check_complex_factor(&operator, [1.0, 0.0, 3.0], 1e-11);
    }
}

#[test]
fn no_result_depends_on_the_thread_count() {
    let run = || {
        let (mass, stiffness, _) = grid(&[220, 200]);
        let mut operator =
            Operator::from_matrices(CsMat::eye(mass.rows()), stiffness, None).unwrap();
        let (mut x, mut sums) = (scattered(mass.rows()), [0.0]);
        operator.factor([1.0, 0.0, 1.0]).unwrap().solve(&mut x, &mut Vec::new());
        let mut solver = operator.factor_complex([1.0, 0.0, 1.0], [-0.5, 0.0, 0.5]).unwrap();
        solver.solve(&mut x, &mut scattered(mass.rows()));
        operator.sweep(&mut [&mut x], &mut sums, &[], &|_, product, vectors, sums| {
            sums[0] += dot(product, vectors[0]);
        });
        (x, sums)
    };
    assert!(on_threads(1, run) == on_threads(3, run));
}

#[test]
fn a_sweep_shows_every_unknown_once_and_lets_x_be_overwritten() {
    for size in [3, 2048, 2049, 70_000] {
        let mut operator =
            Operator::from_matrices(CsMat::eye(size), chain(size, 2.0, -1.0), None).unwrap();
        let (mut x, mut places, mut sums) = (scattered(size), vec![0.0; size], [9.0; 2]);
        let expected = product(&mut operator, STIFFNESS, &x);
        let energy = dot(&expected, &x);
        operator.sweep(
            &mut [&mut x, &mut places],
            &mut sums,
            &[],
            &|range, product, vectors, sums| {
                sums[0] += range.len() as f64;
                sums[1] += dot(product, vectors[0]);
                vectors[0].copy_from_slice(product);
                vectors[1].iter_mut().zip(range).for_each(|(place, i)| *place += i as f64);
            },
        );
        assert_eq!(x, expected);
        assert!(places.iter().enumerate().all(|(i, &place)| place == i as f64));
        assert_close(&sums, &[size as f64, energy], 1e-12);
    }
}

#[test]
fn diagonal_matrices_are_recognised() {
    let (mass, damping) = (diagonal(&[1.0, 2.0, 3.0]), diagonal(&[0.0, 0.5, 0.0]));
    let operator = Operator::from_matrices(mass, chain(3, 2.0, -1.0), Some(damping)).unwrap();
    assert_eq!(**operator.mass_diagonal().unwrap(), [1.0, 2.0, 3.0]);
    assert_eq!(operator.damping_diagonal().unwrap(), [(1, 0.5)]);
    assert!(operator.is_damped());
    assert_eq!(operator.stiffness_submatrix(&[0, 2]).unwrap(), [(0, 0, 2.0), (1, 1, 2.0)]);
    check_factor(&operator, [1.0, 2.0, 0.0]);
    check_complex_factor(&operator, [1.0, 2.0, 0.0], 1e-14);
}

#[test]
fn an_indefinite_combination_is_not_factorised() {
    let (mass, stiffness, _) = grid(&[6, 5]);
    let operator = Operator::from_matrices(mass, stiffness, None).unwrap();
    for &backend in BACKENDS {
        for weights in [[1.0, 0.0, -1.0], [f64::NAN, 0.0, 1.0], [0.0; 3]] {
            let error = operator.clone().with_backend(backend).factor(weights).unwrap_err();
            assert!(error.to_string().contains("not positive definite"), "{error}");
        }
    }
}

#[test]
fn a_complex_combination_that_would_need_pivoting_is_refused() {
    let operator = Operator::from_matrices(CsMat::eye(3), chain(3, 2.0, -1.0), None).unwrap();
    assert!(operator.factor_complex([1.0, 0.0, 0.0], [0.0, 0.0, 1.0]).is_err());
    assert!(operator.factor_complex([0.0; 3], [0.0; 3]).is_err());
}

#[test]
fn complex_solves_see_through_both_kinds_of_condensation() {
    let offset = sparse(&ndarray::array![[1.0, 2.0, 0.0], [2.0, 4.0, 0.0], [0.0, 0.0, 3.0]]);
    for mass in [diagonal(&[1.0, 0.0, 2.0]), offset] {
        let stiffness = chain(3, 2.0, -1.0);
        let rayleigh = &mass.map(|entry| 0.3 * entry) + &stiffness.map(|entry| 0.1 * entry);
        for damping in [None, Some(diagonal(&[0.0, 0.0, 0.7])), Some(rayleigh)] {
            let operator =
                Operator::from_matrices(mass.clone(), stiffness.clone(), damping).unwrap();
            assert_eq!(operator.unknowns(), 2);
            check_complex_factor(&operator, [1.0, 0.5, 2.0], 1e-12);
            check_complex_factor(&operator, [1.0, 0.5, 0.0], 1e-12);
        }
    }
}
