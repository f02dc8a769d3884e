//! The Lanczos method for the top of the spectrum of a symmetric positive semi-definite matrix.

use ndarray::{ArrayView1, ArrayViewMut1};
use ndarray_linalg::Norm;
use ndarray_linalg::krylov::{MGS, Orthogonalizer};
use wp_mesh::team::Team;

use crate::random::Random;

/// Sets its second argument to the matrix times its first.
pub(crate) type Product<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

/// The share of the eigenvalue that [`probable_bound`] allows the Ritz value to lack.
const SHORTFALL: f64 = 0.009;
/// The share of random starts for which it lacks more.
const FAILURE_CHANCE: f64 = 1e-9;

/// Whether the method spans the whole space at this size, and so is exact up to rounding.
pub(crate) fn is_exhaustive(size: usize) -> bool {
    size <= 128
}

/// An estimate of the largest eigenvalue from below, after `steps` products.
pub(crate) fn ritz_value(size: usize, steps: usize, product: &mut Product<'_>) -> f64 {
    lanczos(Start::of(size), steps, product, &mut |_, _| {}).largest_eigenvalue()
}

/// The vector that belongs to [`ritz_value`], not normalised. The recurrence runs twice, so that
/// no basis is stored.
pub(crate) fn ritz_vector(size: usize, steps: usize, product: &mut Product<'_>) -> Vec<f64> {
    let weights = lanczos(Start::of(size), steps, product, &mut |_, _| {}).top_eigenvector();
    let mut vector = vec![0.0; size];
    lanczos(Start::of(size), steps, product, &mut |step, basis| {
        vector.iter_mut().zip(basis).for_each(|(sum, entry)| *sum += weights[step] * entry);
    });
    vector
}

/// An upper bound on the largest eigenvalue, within 1 % of it, but for [`FAILURE_CHANCE`].
///
/// Kuczyński and Woźniakowski (1992): after k steps from a start that is uniform on the sphere,
/// the Ritz value is below (1 − ε) λ with probability at most 1.648 √n exp(−√ε (2k − 1)).
pub(crate) fn probable_bound(size: usize, product: &mut Product<'_>) -> f64 {
    probable_bound_from(Start::of(size), product)
}

/// The same from a Gaussian `start`.
pub(crate) fn probable_bound_from(start: Start<'_>, product: &mut Product<'_>) -> f64 {
    let size = start.size;
    let exponent = (1.648 * (size as f64).sqrt() / FAILURE_CHANCE).ln();
    let steps = (0.5 * (exponent / SHORTFALL.sqrt() + 1.0)).ceil() as usize;
    let shortfall = if start.is_exhaustive() { 1e-6 } else { SHORTFALL };
    ritz_value_from(start, steps, product) / (1.0 - shortfall)
}

/// [`ritz_value`] from a given `start`.
pub(crate) fn ritz_value_from(start: Start<'_>, steps: usize, product: &mut Product<'_>) -> f64 {
    lanczos(start, steps, product, &mut |_, _| {}).largest_eigenvalue()
}

/// The first vector, or this rank's entries of it.
pub(crate) struct Start<'a> {
    pub vector: Vec<f64>,
    /// That of the whole.
    pub size: usize,
    pub team: &'a Team,
}

impl Start<'_> {
    /// A fixed Gaussian one.
    pub fn of(size: usize) -> Self {
        let mut random = Random::new(size as u64);
        Self { vector: (0..size).map(|_| random.gaussian()).collect(), size, team: Team::alone() }
    }

    fn is_exhaustive(&self) -> bool {
        self.team.is_alone() && is_exhaustive(self.size)
    }
}

/// Runs the three-term recurrence, showing each basis vector to `visit`.
fn lanczos(
    start: Start<'_>,
    steps: usize,
    product: &mut Product<'_>,
    visit: &mut dyn FnMut(usize, &[f64]),
) -> Tridiagonal {
    let mut basis = start.is_exhaustive().then(|| MGS::<f64>::new(start.size, 0.5));
    let steps = if basis.is_some() { start.size } else { steps };
    let Start { vector: mut next, team, .. } = start;
    let size = next.len();
    let (mut previous, mut current) = (vec![0.0; size], vec![0.0; size]);
    let mut matrix = Tridiagonal::default();
    let mut scale = 0.0f64;
    for step in 0..steps {
        let coupling = normalise(&mut next, team);
        if coupling <= 1e-13 * scale {
            break;
        }
        std::mem::swap(&mut previous, &mut current);
        std::mem::swap(&mut current, &mut next);
        visit(step, &current);
        product(&current, &mut next);
        let diagonal = team.total(ArrayView1::from(&current).dot(&ArrayView1::from(&next)));
        for ((next, current), previous) in next.iter_mut().zip(&current).zip(&previous) {
            *next -= diagonal * current + coupling * previous;
        }
        if let Some(basis) = &mut basis {
            basis.append(ArrayView1::from(&current));
            basis.decompose(&mut ArrayViewMut1::from(&mut next));
        }
        scale = scale.max(diagonal.abs());
        matrix.diagonal.push(diagonal);
        matrix.coupling.push(if step == 0 { 0.0 } else { coupling });
    }
    matrix
}

/// Scales a vector to length 1 and returns its old length, whose square may be out of range.
fn normalise(vector: &mut [f64], team: &Team) -> f64 {
    let mut vector = ArrayViewMut1::from(vector);
    let length = team.total(vector.dot(&vector)).sqrt();
    if (1e-100..1e100).contains(&length) {
        vector *= length.recip();
        return length;
    }
    let largest = team.highest(vector.norm_max());
    if largest < f64::MIN_POSITIVE {
        return 0.0;
    }
    vector *= largest.recip();
    let length = team.total(vector.dot(&vector)).sqrt();
    vector *= length.recip();
    largest * length
}

/// A symmetric tridiagonal matrix, in which `coupling[i]` joins rows i − 1 and i.
#[derive(Default)]
struct Tridiagonal {
    diagonal: Vec<f64>,
    coupling: Vec<f64>,
}

impl Tridiagonal {
    /// The pivots of shift − T, which are all positive just when the shift is above the spectrum.
    fn pivots(&self, shift: f64) -> impl Iterator<Item = f64> {
        self.diagonal.iter().zip(&self.coupling).scan(1.0, move |pivot, (diagonal, coupling)| {
            *pivot = shift - diagonal - coupling * (coupling / *pivot);
            Some(*pivot)
        })
    }

    /// By bisection; infinite after an overflow.
    fn largest_eigenvalue(&self) -> f64 {
        if !self.diagonal.iter().chain(&self.coupling).all(|entry| entry.is_finite()) {
            return f64::INFINITY;
        }
        let largest = |entries: &[f64]| entries.iter().copied().fold(0.0, f64::max);
        let mut low = largest(&self.diagonal);
        let mut high = low + 2.0 * largest(&self.coupling);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            if self.pivots(middle).all(|pivot| pivot > 0.0) {
                high = middle;
            } else {
                low = middle;
            }
        }
        high
    }

    /// By inverse iteration from just above the spectrum.
    fn top_eigenvector(&self) -> Vec<f64> {
        let shift = self.largest_eigenvalue() * (1.0 + 1e-9);
        let pivots: Vec<f64> = self.pivots(shift).collect();
        let mut vector = vec![1.0; pivots.len()];
        for _ in 0..3 {
            for i in 1..vector.len() {
                vector[i] += self.coupling[i] / pivots[i - 1] * vector[i - 1];
            }
            let mut below = 0.0;
            for i in (0..vector.len()).rev() {
                vector[i] = (vector[i] + below) / pivots[i];
                below = self.coupling[i] * vector[i];
            }
            normalise(&mut vector, Team::alone());
        }
        vector
    }
}
