//! The dense eigenproblem K x = λ M x, for modal solutions of small systems.

use faer::{Mat, Side};
use ndarray::Array2;

use super::Modes;
use crate::{Error, Operator, Result};

/// The work grows with the cube of the size, and takes about a minute here.
const MAX_UNKNOWNS: usize = 5000;

/// `shapes` follow each other.
fn modes(eigenvalues: impl Iterator<Item = f64>, shapes: Vec<f64>) -> Modes {
    let eigenvalues = eigenvalues.map(|value| value.max(0.0)).collect();
    Modes { eigenvalues, shapes: shapes.into(), proof: None }
}

impl Operator {
    /// Solves K x = λ M x with dense matrices.
    ///
    /// # Errors
    /// If there are more than 5000 unknowns, or the eigenvalues overflow.
    pub fn modes(&self) -> Result<Modes> {
        let size = self.dense_size()?;
        let matrix = self.clone().with_symmetric_form(|product| tabulate(size, product))?;
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return Err(Error::Eigenvalues);
        }
        let matrix = Mat::from_fn(size, size, |i, j| matrix[[j, i]]);
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Eigenvalues)?;
        let (mass, mut scratch) = (self.factor([1.0, 0.0, 0.0])?, Vec::new());
        let mut shapes: Vec<f64> = eigen.U().col_iter().flat_map(|y| y.iter().copied()).collect();
        for shape in shapes.chunks_mut(size.max(1)) {
            mass.solve_transposed_half(shape, &mut scratch);
        }
        Ok(modes(eigen.S().column_vector().iter().copied(), shapes))
    }

    /// The same as [`modes`](Self::modes) by the system's LAPACK, as an independent check.
    ///
    /// # Errors
    /// If there are more than 5000 unknowns, or LAPACK fails.
    #[cfg(feature = "lapack")]
    pub fn modes_by_lapack(&self) -> Result<Modes> {
        use ndarray_linalg::{EighInto, UPLO};

        #[allow(unsafe_code, reason = "the block declares nothing; it only names the library")]
        #[link(name = "openblas")]
        unsafe extern "C" {}

        let (size, mut operator) = (self.dense_size()?, self.clone());
        let mut dense = |weights| tabulate(size, &mut |x, y| operator.apply(weights, x, y));
        let pencil = (dense([0.0, 0.0, 1.0]), dense([1.0, 0.0, 0.0]));
        let (values, (vectors, _)) =
            pencil.eigh_into(UPLO::Lower).map_err(|_| Error::Eigenvalues)?;
        Ok(modes(values.into_iter(), vectors.t().iter().copied().collect()))
    }

    fn dense_size(&self) -> Result<usize> {
        if self.unknowns() > MAX_UNKNOWNS {
            let (size, limit) = (self.unknowns() as u64, MAX_UNKNOWNS as u64);
            return Err(Error::TooLarge {
                what: "the size of the dense eigenproblem",
                size,
                limit,
            });
        }
        Ok(self.unknowns())
    }
}

/// The symmetric matrix behind a product.
fn tabulate(size: usize, product: &mut crate::spectrum::Product<'_>) -> Array2<f64> {
    let (mut unit, mut image) = (vec![0.0; size], vec![0.0; size]);
    let mut matrix = Array2::zeros((size, size));
    for i in 0..size {
        unit[i] = 1.0;
        product(&unit, &mut image);
        matrix.row_mut(i).assign(&ndarray::aview1(&image));
        unit[i] = 0.0;
    }
    matrix
}
