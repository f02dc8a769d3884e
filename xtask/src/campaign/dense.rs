//! Small dense matrices in double-double arithmetic, which has 31 digits.

use ndarray::{Array1, Array2, Axis, s};
use qd::Quad;

pub type Matrix = Array2<Quad>;
pub type Vector = Array1<Quad>;

pub fn wide(value: f64) -> Quad {
    Quad::from_f64(value)
}

pub fn widened(values: &[f64]) -> Vector {
    values.iter().copied().map(wide).collect()
}

pub fn times(matrix: &Matrix, factor: Quad) -> Matrix {
    matrix.mapv(|entry| entry * factor)
}

/// `basis`ᵀ `matrix` `basis`
pub fn restricted(matrix: &Matrix, basis: &Matrix) -> Matrix {
    basis.t().dot(&matrix.dot(basis))
}

/// Columns that are orthogonal in a symmetric matrix: those of positive energy, and the rest.
pub fn split(matrix: &Matrix) -> [Matrix; 2] {
    let size = matrix.nrows();
    let (mut basis, mut positive) = (Matrix::eye(size), Vec::new());
    loop {
        let form = restricted(matrix, &basis);
        let rest: Vec<_> = (0..size).filter(|column| !positive.contains(column)).collect();
        // What is left of a singular matrix is the rounding of this elimination.
        let is_pivot = |&&i: &&usize| form[[i, i]].0 > 1e-26 * matrix[[i, i]].0.abs();
        let Some(&pivot) = rest.iter().find(is_pivot) else {
            return [positive, rest].map(|columns| basis.select(Axis(1), &columns));
        };
        positive.push(pivot);
        for &other in rest.iter().filter(|&&other| other != pivot) {
            let share = form[[pivot, other]] / form[[pivot, pivot]];
            let (from, mut to) = basis.multi_slice_mut((s![.., pivot], s![.., other]));
            to.scaled_add(-share, &from);
        }
    }
}

pub fn is_definite(matrix: &Matrix) -> bool {
    split(matrix)[1].ncols() == 0
}

/// Of a positive definite matrix.
pub fn inverse(matrix: &Matrix) -> Matrix {
    let [basis, rest] = split(matrix);
    assert_eq!(rest.ncols(), 0, "the matrix is definite");
    let reciprocals = restricted(matrix, &basis).diag().mapv(Quad::recip);
    (&basis * &reciprocals).dot(&basis.t())
}
