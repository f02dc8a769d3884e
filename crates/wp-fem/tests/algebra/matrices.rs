//! Matrices for the tests, and the plain arithmetic to check against.

use ndarray::{Array1, Array2};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sprs::{CsMat, TriMat};
use wp_fem::{Backend, Operator};

pub const MASS: [f64; 3] = [1.0, 0.0, 0.0];
pub const STIFFNESS: [f64; 3] = [0.0, 0.0, 1.0];

pub const BACKENDS: &[Backend] = &[
    Backend::Faer,
    #[cfg(feature = "sprs-ldl")]
    Backend::SprsLdl,
];

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(7);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

pub fn sparse(dense: &Array2<f64>) -> CsMat<f64> {
    let mut triplets = TriMat::new(dense.dim());
    for ((i, j), &value) in dense.indexed_iter().filter(|entry| *entry.1 != 0.0) {
        triplets.add_triplet(i, j, value);
    }
    triplets.to_csr()
}

pub fn diagonal(entries: &[f64]) -> CsMat<f64> {
    sparse(&Array2::from_diag(&ndarray::arr1(entries)))
}

/// The Toeplitz matrix with `centre` on the diagonal and `side` beside it.
pub fn chain(size: usize, centre: f64, side: f64) -> CsMat<f64> {
    let mut triplets = TriMat::new((size, size));
    for i in 0..size {
        triplets.add_triplet(i, i, centre);
        if i > 0 {
            triplets.add_triplet(i, i - 1, side);
            triplets.add_triplet(i - 1, i, side);
        }
    }
    triplets.to_csr()
}

/// M and K of multilinear elements of size 1 on a box with fixed sides, and the extreme
/// eigenvalues in closed form.
pub fn grid(sides: &[usize]) -> (CsMat<f64>, CsMat<f64>, [f64; 2]) {
    let kron = |a: &CsMat<f64>, b: &CsMat<f64>| sprs::kronecker_product(a.view(), b.view());
    let (mut mass, mut stiffness, mut range) = (CsMat::eye(1), CsMat::zero((1, 1)), [0.0; 2]);
    for &side in sides {
        let (m, k) = (chain(side, 4.0 / 6.0, 1.0 / 6.0), chain(side, 2.0, -1.0));
        stiffness = &kron(&stiffness, &m) + &kron(&mass, &k);
        mass = kron(&mass, &m);
        for (sum, mode) in range.iter_mut().zip([1, side]) {
            let cosine = (std::f64::consts::PI * mode as f64 / (side + 1) as f64).cos();
            *sum += 6.0 * (1.0 - cosine) / (2.0 + cosine);
        }
    }
    (mass, stiffness, range)
}

/// Random springs between random unknowns, and from every unknown to the ground.
pub fn springs(size: usize) -> impl Strategy<Value = Array2<f64>> {
    let links = prop::collection::vec((0..size, 0..size, 0.1..10.0, -1.0..1.0), 0..3 * size);
    (prop::collection::vec(0.1..2.0, size), links).prop_map(|(ground, links)| {
        let mut matrix = Array2::<f64>::from_diag(&Array1::from(ground));
        for (i, j, weight, lever) in links {
            for (row, a) in [(i, 1.0), (j, lever)] {
                for (column, b) in [(i, 1.0), (j, lever)] {
                    matrix[[row, column]] += weight * (a * b);
                }
            }
        }
        matrix
    })
}

/// Values with no pattern, between −1 and 1.
pub fn scattered(size: usize) -> Vec<f64> {
    (0..size).map(|i| ((i * i + 1) as f64).sin()).collect()
}

pub fn product(operator: &mut Operator, weights: [f64; 3], x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; x.len()];
    operator.apply(weights, x, &mut y);
    y
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected.iter().fold(0.0, |scale: f64, value| scale.max(value.abs()));
    for (i, (a, e)) in actual.iter().zip(expected).enumerate() {
        assert!((a - e).abs() <= tolerance * scale, "entry {i} is {a}, not {e}");
    }
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
