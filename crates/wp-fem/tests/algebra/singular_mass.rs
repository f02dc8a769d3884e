//! Masses that are singular other than by zero rows, against the full-size equations.

use ndarray::{Array2, array, aview1};
use proptest::prelude::*;
use sprs::{CsMat, TriMat};
use wp_fem::Operator;

use crate::matrices::*;

fn times(matrix: &CsMat<f64>, x: &[f64]) -> Vec<f64> {
    (matrix * &aview1(x)).to_vec()
}

/// A step's solve, made on the unknowns and recovered, satisfies (M + K) u = b in every row.
#[track_caller]
fn check_step(mass: &CsMat<f64>, stiffness: &CsMat<f64>, rank: usize, tolerance: f64) -> Operator {
    let mut operator = Operator::from_matrices(mass.clone(), stiffness.clone(), None).unwrap();
    assert_eq!(operator.unknowns(), rank);
    let (shared, load) = (operator.clone(), scattered(mass.rows()));
    let rows = shared.condensation().unwrap();
    let condensed = rows.condense(&load);
    let mut unknowns = condensed.clone();
    operator.factor([1.0, 0.0, 1.0]).unwrap().solve(&mut unknowns, &mut Vec::new());
    assert_close(&product(&mut operator, [1.0, 0.0, 1.0], &unknowns), &condensed, 1e-9);
    let full = rows.recover(&unknowns, Some(&load));
    assert_close(&times(&(mass + stiffness), &full), &load, tolerance);
    assert_close(&rows.restrict(&full), &unknowns, 1e-10);
    operator
}

/// A point mass in each link of a chain, which moves by `weights` times the link's two ends.
fn links(rows: usize, weights: [f64; 2]) -> CsMat<f64> {
    let mut mass = TriMat::new((rows, rows));
    for link in 0..rows - 1 {
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let size = 1.0 + 0.3 * (link as f64).sin();
            mass.add_triplet(link + i, link + j, size * (weights[i] * weights[j]));
        }
    }
    mass.to_csr()
}

#[test]
fn an_offset_mass_has_the_frequency_of_its_springs_in_series() {
    let mass = sparse(&array![[1000.0, 2000.0], [2000.0, 4000.0]]);
    let mut operator = check_step(&mass, &diagonal(&[1e5, 3e6]), 1, 1e-14);
    let exact = 1.0 / (1000.0 * (1.0 / 1e5 + 4.0 / 3e6));
    assert_close(operator.modes().unwrap().eigenvalues(), &[exact], 1e-14);
    assert!((0.98..=1.0).contains(&(operator.smallest_eigenvalue().unwrap().unwrap() / exact)));
}

#[test]
fn a_massless_motion_that_fades_along_a_chain_is_found_at_either_end() {
    for weights in [[1.0, 2.0], [2.0, 1.0], [1.0, 1.0], [1.0, -1.05]] {
        check_step(&links(3000, weights), &chain(3000, 2.0, -1.0), 2999, 1e-9);
    }
}

#[test]
fn one_point_integration_leaves_a_mass_for_each_cell_however_the_file_rounds_it() {
    let line = links(31, [0.5, 0.5]);
    let (mass, stiffness) = (sprs::kronecker_product(line.view(), line.view()), grid(&[31, 31]).1);
    for (digits, tolerance) in [(17, 1e-10), (14, 1e-9), (10, 1e-5)] {
        let rounded = mass.map(|entry| format!("{entry:.0$e}", digits - 1).parse().unwrap());
        let operator = check_step(&rounded, &stiffness, 900, tolerance);
        assert!(operator.notes().any(|(_, note)| note.contains("rank 900 of 961")));
    }
}

#[test]
fn a_free_structure_with_a_singular_mass_keeps_its_rigid_motion() {
    let free = links(40, [1.0, -1.0]);
    let mut operator = check_step(&links(40, [0.5, 0.5]), &free, 39, 1e-12);
    assert!(!operator.is_stiffness_definite());
    let rigid = operator.condensation().unwrap().restrict(&[1.0; 40]);
    assert!(product(&mut operator, STIFFNESS, &rigid).iter().all(|force| force.abs() < 1e-13));
    // A loose mass, beside a spring that holds only the motion without mass.
    check_step(&diagonal(&[1.0, 0.0]), &diagonal(&[0.0, 1.0]), 1, 1e-15);
    check_step(&links(2, [1.0, 1.0]), &diagonal(&[0.0, 1.0]), 1, 1e-15);
}

#[test]
fn dashpots_and_empty_rows_go_with_a_singular_mass() {
    let mass = array![[0., 0., 0., 0.], [0., 1., 2., 0.], [0., 2., 4., 0.], [0., 0., 0., 4.]];
    let stiffness =
        array![[0., 0., 0., 0.], [0., 3., -1., 0.], [0., -1., 2., -1.], [0., 0., -1., 1.]];
    let damping = diagonal(&[0.0, 0.0, 0.0, 0.5]);
    let mut operator =
        Operator::from_matrices(sparse(&mass), sparse(&stiffness), Some(damping)).unwrap();
    let shared = operator.clone();
    let rows = shared.condensation().unwrap();
    assert_eq!((rows.held_rows(), rows.count()), (&[0][..], 1));
    assert!(
        !rows.reaches_massless(&[7.0, 1.0, 2.0, 5.0]) && rows.reaches_massless(&[0., 1., 0., 0.])
    );
    let velocity = rows.restrict(&[9.0, 1.0, 2.0, 3.0]);
    assert_eq!(rows.recover(&velocity, Some(&[1.0; 4]))[0], 0.0);
    assert_close(
        &[dot(&velocity, &product(&mut operator, [0.0, 1.0, 0.0], &velocity))],
        &[4.5],
        1e-15,
    );
    for weights in [[1.0, 2.0, 0.0], [1.0, 2.0, 3.0]] {
        let mut solved = product(&mut operator, weights, &velocity);
        operator.factor(weights).unwrap().solve(&mut solved, &mut Vec::new());
        assert_close(&solved, &velocity, 1e-14);
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_mass_of_any_rank_is_condensed(
        (shapes, stiffness, rank) in (2..30usize).prop_flat_map(|n| (springs(n), springs(n), 1..n)),
    ) {
        let root: Array2<f64> = shapes.slice(ndarray::s![.., ..rank]).to_owned();
        check_step(&sparse(&root.dot(&root.t())), &sparse(&stiffness), rank, 1e-9);
    }
}
