//! Modal damping, against the dense modes and dense arithmetic.

use ndarray::{Array1, Array2};
use proptest::prelude::*;
use sprs::CsMat;
use wp_fem::Operator;

use crate::matrices::*;

const DAMPING: [f64; 3] = [0.0, 1.0, 0.0];

/// `kind` 1 has massless rows, and 2 a mass that is singular otherwise.
fn structure(m: &Array2<f64>, k: &Array2<f64>, kind: usize, has_dashpots: bool) -> Operator {
    let keep = Array2::from_shape_fn(m.dim(), |(i, j)| {
        f64::from([i == j, i == j && i % 3 != 1, i == j / 2][kind])
    });
    let dashpots = keep.t().dot(&Array2::from_diag(&k.diag())).dot(&keep);
    let builder = Operator::builder(sparse(&keep.t().dot(m).dot(&keep)), sparse(k));
    if has_dashpots { builder.damping(sparse(&dashpots)) } else { builder }.build().unwrap()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn each_mode_gets_its_ratio_and_higher_ones_the_last_rate(
        (m, k) in (2..30usize).prop_flat_map(|n| (springs(n), springs(n))),
        kind in 0..3usize,
        mut ratios in prop::collection::vec(prop_oneof![1 => Just(0.0), 9 => 0.01..0.3], 1..20),
    ) {
        let plain = structure(&m, &k, kind, false);
        ratios.truncate(plain.unknowns());
        let (dense, last) = (plain.modes().unwrap(), ratios.len() - 1);
        let mut damped = plain.clone().with_modal_damping(&ratios).unwrap();
        let (least, most) = (damped.least_damping(), damped.most_damping().unwrap());
        let scale = dense.eigenvalues()[last].sqrt();
        let (matrix, rows) = (damped.matrix(DAMPING).to_dense(), plain.condensation());
        prop_assert_eq!(&matrix, &matrix.t());
        for (mode, &eigenvalue) in dense.eigenvalues().iter().enumerate() {
            let rate = 2.0 * ratios[mode.min(last)] * dense.eigenvalues()[mode.min(last)].sqrt();
            let (shape, force) = (dense.shape(mode), product(&mut damped, DAMPING, dense.shape(mode)));
            for other in 0..plain.unknowns() {
                let expected = if other == mode { rate } else { 0.0 };
                prop_assert!((dot(dense.shape(other), &force) - expected).abs() < 1e-8 * scale);
            }
            let found = dot(shape, &force);
            prop_assert!(least[0] + least[1] * eigenvalue <= found + 1e-15 * scale);
            prop_assert!(found <= most[0] + most[1] * eigenvalue + 1e-15 * scale);
            let full = Array1::from(rows.map_or(shape.to_vec(), |rows| rows.recover(shape, None)));
            prop_assert!((full.dot(&matrix.dot(&full)) - rate).abs() < 1e-8 * scale);
        }
    }

    #[test]
    fn real_and_complex_solves_undo_the_products(
        (m, k) in (2..30usize).prop_flat_map(|n| (springs(n), springs(n))),
        kind in 0..3usize,
        has_dashpots: bool,
        count in 1..20usize,
        stiffness in prop_oneof![Just(0.0), 0.01..3.0],
    ) {
        let plain = structure(&m, &k, kind, has_dashpots);
        let ratios = vec![0.2; count.min(plain.unknowns())];
        let mut damped = plain.with_modal_damping(&ratios).unwrap();
        let (real, imaginary) = ([1.0, 0.7, stiffness], [-0.5, 0.3, 0.5 * stiffness]);
        let x = scattered(damped.unknowns());
        let y: Vec<f64> = x.iter().map(|x| x * x - 0.3).collect();
        let mut solved = product(&mut damped, real, &x);
        damped.factor(real).unwrap().solve(&mut solved, &mut Vec::new());
        assert_close(&solved, &x, 1e-10);

        let mut part = |weights, x: &[f64]| Array1::from(product(&mut damped, weights, x));
        let mut re = (part(real, &x) - part(imaginary, &y)).to_vec();
        let mut im = (part(real, &y) + part(imaginary, &x)).to_vec();
        damped.factor_complex(real, imaginary).unwrap().solve(&mut re, &mut im);
        assert_close(&[re, im].concat(), &[x, y].concat(), 1e-10);
    }
}

#[test]
fn rigid_motion_is_neither_damped_nor_driven() {
    let mut stiffness = chain(300, 2.0, -1.0);
    [0, 299].into_iter().for_each(|end| stiffness.set(end, end, 1.0));
    let free = Operator::from_matrices(CsMat::eye(300), stiffness, None).unwrap();
    let mut damped = free.clone().with_modal_damping(&[0.05; 40]).unwrap();
    let rate = dot(&[1.0; 300], &product(&mut damped, DAMPING, &[1.0; 300])) / 300.0;
    assert!((0.0..1e-14).contains(&rate), "{rate:e}");
    assert!(free.clone().with_modal_damping(&[-0.1]).is_err());
    assert!(free.with_modal_damping(&[0.1; 301]).is_err());
}
