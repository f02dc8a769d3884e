//! Matrices of size 3. Those of size 2 are padded.

use wp_mesh::vector::dot;

/// By row.
pub(crate) type Tensor = [[f64; 3]; 3];

pub(crate) const AXES: Tensor = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// Beside the diagonal, an entry of this relative size is rounding.
const NEGLIGIBLE: f64 = 1e-13;

#[inline]
pub(crate) fn times(matrix: &Tensor, vector: [f64; 3]) -> [f64; 3] {
    [dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)]
}

/// The sum of the rows with these weights.
#[inline]
pub(crate) fn combine(rows: &Tensor, weights: [f64; 3]) -> [f64; 3] {
    times(&transposed(rows), weights)
}

#[inline]
pub(crate) fn transposed(matrix: &Tensor) -> Tensor {
    let [a, b, c] = matrix;
    [[a[0], b[0], c[0]], [a[1], b[1], c[1]], [a[2], b[2], c[2]]]
}

/// Up to three entries, with zeros after them.
#[inline]
pub(crate) fn padded(entries: &[f64]) -> [f64; 3] {
    [0, 1, 2].map(|axis| entries.get(axis).copied().unwrap_or(0.0))
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors as rows, by Jacobi's rotations.
///
/// An axis that is an eigenvector keeps its place, and every machine gets the same vectors.
pub(crate) fn eigen(mut matrix: Tensor) -> ([f64; 3], Tensor) {
    let mut vectors = AXES;
    for [p, q] in [[0, 1], [0, 2], [1, 2]].into_iter().cycle().take(30) {
        if matrix[p][q].abs() <= NEGLIGIBLE * (matrix[p][p].abs() + matrix[q][q].abs()) {
            continue;
        }
        let ratio = 0.5 * (matrix[q][q] - matrix[p][p]) / matrix[p][q];
        let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
        let cosine = (tangent * tangent + 1.0).sqrt().recip();
        let rotate = |rows: &mut Tensor| {
            for axis in 0..3 {
                let (a, b) = (rows[p][axis], rows[q][axis]);
                rows[p][axis] = cosine * (a - tangent * b);
                rows[q][axis] = cosine * (b + tangent * a);
            }
        };
        rotate(&mut vectors);
        rotate(&mut matrix);
        matrix = transposed(&matrix);
        rotate(&mut matrix);
    }
    ([matrix[0][0], matrix[1][1], matrix[2][2]], vectors)
}

/// The square root of a symmetric matrix that has no negative eigenvalue. It is exactly symmetric.
pub(crate) fn square_root(matrix: Tensor) -> Tensor {
    let (values, vectors) = eigen(matrix);
    let roots = values.map(|value| value.max(0.0).sqrt());
    let entry = |i: usize, j: usize| dot(roots, vectors.map(|vector| vector[i] * vector[j]));
    [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)))
}
