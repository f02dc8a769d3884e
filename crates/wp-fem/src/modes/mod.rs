//! Natural modes: K x = λ M x.
//!
//! `dense` finds all those of a small system. `search` finds the lowest of a large one, by
//! `lanczos` on the inverse of K + sM, and `proof` shows that it has missed none.

mod dense;
mod lanczos;
mod proof;
mod search;

use std::sync::Arc;

use ndarray::{ArrayView2, ShapeBuilder};

pub(crate) use search::Pencil;

/// Natural modes of an undamped system, from the lowest frequency up. Clones share the shapes.
#[derive(Clone, Debug)]
pub struct Modes {
    eigenvalues: Vec<f64>,
    /// One shape after the other.
    shapes: Arc<Vec<f64>>,
    proof: Option<proof::Proof>,
}

impl Modes {
    /// The most modes that [`Operator::lowest_modes`](crate::Operator::lowest_modes) finds.
    pub const MAX_COUNT: usize = 1000;

    /// The squares of the angular frequencies. None is negative.
    ///
    /// Those of [`Operator::modes`](crate::Operator::modes) are exact up to the rounding of the
    /// largest. Those of [`Operator::lowest_modes`](crate::Operator::lowest_modes) have
    /// [`intervals`](Self::intervals), and are 0 for rigid motions.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The mode shapes, one in each column, orthonormal in the inner product of M.
    pub fn vectors(&self) -> ArrayView2<'_, f64> {
        let shape = (self.unknowns(), self.eigenvalues.len()).f();
        ArrayView2::from_shape(shape, &self.shapes).expect("there is a shape for each eigenvalue")
    }

    /// One column of [`vectors`](Self::vectors).
    ///
    /// # Panics
    /// If there is no such `mode`. They count from 0.
    pub fn shape(&self, mode: usize) -> &[f64] {
        &self.shapes[mode * self.unknowns()..][..self.unknowns()]
    }

    /// For each i, an interval that holds the system's i-th lowest eigenvalue, so that no mode is
    /// missing. It is proven by the residuals and by the signs of the pivots of K − σM, and widened
    /// by an estimate of their rounding. `None` where that proof failed, and for dense modes.
    pub fn intervals(&self) -> Option<&[[f64; 2]]> {
        self.proof.as_ref().map(|proof| &proof.intervals[..self.eigenvalues.len()])
    }

    /// A lower bound on the eigenvalues of all other modes, proven as the
    /// [`intervals`](Self::intervals) are. It is infinite if there are none.
    pub fn next_eigenvalue(&self) -> Option<f64> {
        let next = self.proof.as_ref()?.intervals.get(self.eigenvalues.len());
        Some(next.map_or(f64::INFINITY, |interval| interval[0]))
    }

    fn unknowns(&self) -> usize {
        self.shapes.len().checked_div(self.eigenvalues.len()).unwrap_or(0)
    }
}
