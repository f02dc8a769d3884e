//! Damping matrices that are Rayleigh's, or would be definite, but for rounding.

use ndarray::array;
use proptest::prelude::*;
use sprs::CsMat;
use wp_fem::Operator;

use crate::matrices::*;

fn rounded(matrix: &CsMat<f64>, digits: usize) -> CsMat<f64> {
    matrix.map(|entry| format!("{entry:.0$e}", digits - 1).parse().unwrap())
}

#[test]
fn what_cancellation_leaves_in_a_row_is_zero() {
    let (mass, stiffness) = (diagonal(&[1e6, 1e6, 0.0]), diagonal(&[1e10; 3]));
    let damping = sparse(&array![[2.3e8, 3e-8, 0.0], [3e-8, -9e-8, 0.0], [0.0, 0.0, 1e-9]]);
    let operator = Operator::from_matrices(mass, stiffness, Some(damping)).unwrap();
    assert_eq!(operator.damping_diagonal(), Some(&[(0, 2.3e8)][..]));
    assert!(operator.notes().any(|(_, note)| note.contains("up to 9.0e-8")));
}

#[test]
fn a_diagonal_rayleigh_matrix_keeps_steps_explicit() {
    let (mass, damping) = (diagonal(&[2.0, 4.0]), diagonal(&[1.0, 2.0]));
    let builder = || Operator::builder(mass.clone(), chain(2, 2.0, -1.0)).damping(damping.clone());
    let operator = builder().build().unwrap();
    assert_eq!(operator.rayleigh_coefficients(), Some([0.5, 0.0]));
    assert_eq!(operator.damping_diagonal(), Some(&[(0, 1.0), (1, 2.0)][..]));
    assert_eq!(builder().literal_damping().build().unwrap().rayleigh_coefficients(), None);
}

#[test]
fn a_second_term_in_the_last_digit_is_kept() {
    let stiffness = sparse(&array![[1e3, -1e3], [-1e3, 1e3]]);
    let damping = sparse(&array![[1000.01, -1e3], [-1e3, 1000.01]]);
    let operator = Operator::from_matrices(diagonal(&[1.0; 2]), stiffness, Some(damping)).unwrap();
    assert_close(&operator.rayleigh_coefficients().unwrap(), &[0.01, 1.0], 1e-9);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn rayleigh_damping_is_recognised_and_a_dashpot_on_top_of_it_is_not(
        (m, k) in (6..30usize).prop_flat_map(|n| (springs(n), springs(n))),
        [alpha, beta] in prop::sample::select(&[[0.37, 0.0], [0.0, 0.013], [0.37, 0.013], [2.1, 1e-3]][..]),
        digits in 6..18usize,
        unit in -140..140,
    ) {
        let (m, k) = (sparse(&m) , sparse(&k));
        let [m, k] = [m, k].map(|matrix| matrix.map(|entry| entry * 10f64.powi(unit)));
        let mut c = &m.map(|entry| alpha * entry) + &k.map(|entry| beta * entry);
        let build = |c: &CsMat<f64>| {
            let [m, k, c] = [&m, &k, c].map(|matrix| rounded(matrix, digits));
            Operator::from_matrices(m, k, Some(c)).unwrap()
        };
        let mut operator = build(&c);
        let tolerance = 100.0 * 0.1f64.powi(digits.min(14) as i32);
        assert_close(&operator.rayleigh_coefficients().unwrap(), &[alpha, beta], tolerance);
        let x = scattered(m.rows());
        let exact = (&c * &ndarray::aview1(&x)).to_vec();
        assert_close(&product(&mut operator, [0.0, 1.0, 0.0], &x), &exact, tolerance);

        *c.get_mut(3, 3).unwrap() *= 1.0 + 10.0 * tolerance;
        prop_assert_eq!(build(&c).rayleigh_coefficients(), None);
    }
}
