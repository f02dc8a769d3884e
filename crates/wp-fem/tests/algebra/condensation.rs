//! Static condensation against Gaussian elimination of the dense matrix.

use ndarray::{Array1, Axis, aview1};
use proptest::prelude::*;
use wp_fem::Operator;

use crate::eigenvalues::check_bounds;
use crate::matrices::*;

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn condensing_equals_eliminating(
        (mut m, k, mut has_mass) in (2..30usize).prop_flat_map(|n| {
            (springs(n), springs(n), prop::collection::vec(any::<bool>(), n))
        }),
    ) {
        let rows = has_mass.len();
        has_mass[rows / 2] = true;
        has_mass[rows / 2 - 1] = false;
        let kept: Vec<usize> = (0..rows).filter(|&row| has_mass[row]).collect();
        let load = scattered(rows);
        let (mut schur, mut reduced_load) = (k.clone(), Array1::from(load.clone()));
        for row in (0..rows).filter(|&row| !has_mass[row]) {
            m.row_mut(row).fill(0.0);
            m.column_mut(row).fill(0.0);
            let (pivot_row, pivot_load) = (schur.row(row).to_owned(), reduced_load[row]);
            for i in 0..rows {
                let multiple = pivot_row[i] / pivot_row[row];
                schur.row_mut(i).scaled_add(-multiple, &pivot_row);
                reduced_load[i] -= multiple * pivot_load;
            }
        }
        let schur = schur.select(Axis(0), &kept).select(Axis(1), &kept);
        let reduced_load = reduced_load.select(Axis(0), &kept).to_vec();

        let mut operator = Operator::from_matrices(sparse(&m), sparse(&k), Some(sparse(&m))).unwrap();
        prop_assert_eq!(operator.unknowns(), kept.len());
        prop_assert_eq!(operator.matrix(MASS).to_dense(), m);
        let x = scattered(kept.len());
        assert_close(&product(&mut operator, STIFFNESS, &x), &schur.dot(&aview1(&x)).to_vec(), 1e-12);
        for weights in [MASS, [1.0, 0.5, 0.0], [1.0, 0.5, 2.0]] {
            let mut solved = product(&mut operator, weights, &x);
            for &backend in BACKENDS {
                let solver = operator.clone().with_backend(backend).factor(weights).unwrap();
                solver.solve(&mut solved, &mut Vec::new());
                assert_close(&solved, &x, 1e-11);
                solved = product(&mut operator, weights, &x);
                prop_assert_eq!(solver.whiten(&mut x.clone(), &mut Vec::new()), weights[2] == 0.0);
            }
        }

        // The static solution, recovered, balances the load in every row.
        let condensation = operator.condensation().unwrap();
        prop_assert_eq!(condensation.count(), rows - kept.len());
        let mut deflection = condensation.condense(&load);
        assert_close(&deflection, &reduced_load, 1e-11);
        operator.factor(STIFFNESS).unwrap().solve(&mut deflection, &mut Vec::new());
        let full = condensation.recover(&deflection, Some(&load));
        assert_close(&k.dot(&aview1(&full)).to_vec(), &load, 1e-11);

        let values = operator.modes().unwrap().eigenvalues().to_vec();
        check_bounds(&operator, [values[0], values[kept.len() - 1]]);
    }
}

#[test]
fn a_long_chain_with_every_other_mass_missing_is_a_chain_of_softer_springs() {
    let mut mass = sprs::CsMat::eye(20_001);
    (0..20_001).step_by(2).for_each(|row| mass.set(row, row, 0.0));
    let operator = Operator::from_matrices(mass, chain(20_001, 2.0, -1.0), None).unwrap();
    let eigenvalue = |mode: f64| 2.0 * (std::f64::consts::PI * mode / 20_002.0).sin().powi(2);
    check_bounds(&operator, [eigenvalue(1.0), eigenvalue(10_000.0)]);
}
