//! The block Lanczos method with thick restarts, for the largest eigenvalues of a symmetric matrix.

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par, Scale, Side};

use crate::random::Random;
use crate::{Error, Result};

/// The vectors in a block. It finds eigenvalues that repeat this often, as six rigid motions do.
const BLOCK: usize = 6;
/// The residual of a converged vector, relative to its eigenvalue.
const TOLERANCE: f64 = 1e-10;
/// Eigenvalues this far below the largest drown in its rounding, and must wait until it is locked.
const RANGE: f64 = 1e-4;

/// Overwrites each column with the matrix times it.
pub(super) type BlockProduct<'a> = dyn Fn(MatMut<'_, f64>) + 'a;

pub(super) struct Lanczos<'a> {
    product: &'a BlockProduct<'a>,
    random: &'a mut Random,
    /// Orthonormal columns: the locked ones, those that were multiplied, and the next block.
    basis: Mat<f64>,
    locked: usize,
    multiplied: usize,
    next: usize,
    /// The matrix on the multiplied columns, in its upper triangle.
    projected: Mat<f64>,
    /// What the product of the last multiplied block has in the next.
    coupling: Mat<f64>,
    wanted: usize,
}

/// Approximate eigenvalues from the largest down, with their vectors' weights on the basis.
pub(super) struct Ritz {
    pub values: Vec<f64>,
    weights: Mat<f64>,
    /// How many are wanted and in range.
    pub count: usize,
    pub has_converged: bool,
}

impl<'a> Lanczos<'a> {
    /// The most vectors that are held at once, beside the locked ones.
    pub fn vectors(wanted: usize) -> usize {
        capacity(wanted) + kept(wanted) + 4 * BLOCK
    }

    /// Starts a search for `wanted` eigenvalues beside those of the `locked` eigenvectors.
    pub fn new(
        product: &'a BlockProduct<'a>,
        locked: Mat<f64>,
        wanted: usize,
        random: &'a mut Random,
    ) -> Self {
        let (rows, first) = locked.shape();
        let room = capacity(wanted).min(rows - first);
        let mut this = Self {
            product,
            random,
            basis: Mat::zeros(rows, first + room),
            locked: first,
            multiplied: 0,
            next: BLOCK.min(room),
            projected: Mat::zeros(room, room),
            coupling: Mat::new(),
            wanted,
        };
        this.basis.subcols_mut(0, first).copy_from(&locked);
        (0..first + this.next).for_each(|column| this.orthonormalise(column, 0));
        this
    }

    /// Goes on until the wanted values have converged, or the basis has been full `rounds` times.
    pub fn converge(&mut self, mut rounds: usize) -> Result<Ritz> {
        let mut due = self.wanted;
        loop {
            if self.is_full() {
                self.restart()?;
                due = 0;
            }
            self.extend();
            if self.multiplied >= due || self.is_full() || self.next == 0 {
                let ritz = self.ritz()?;
                rounds -= usize::from(self.is_full());
                if ritz.has_converged || rounds == 0 {
                    return Ok(ritz);
                }
                due = self.multiplied + self.multiplied / 16;
            }
        }
    }

    /// The leading `count` vectors of the latest `ritz`.
    pub fn vectors_of(&self, ritz: &Ritz, count: usize) -> Mat<f64> {
        let basis = self.basis.subcols(self.locked, self.multiplied);
        times(basis, ritz.weights.subcols(0, count))
    }

    fn end(&self) -> usize {
        self.locked + self.multiplied + self.next
    }

    fn is_full(&self) -> bool {
        self.end() + BLOCK > self.basis.ncols() && self.basis.ncols() < self.basis.nrows()
    }

    fn extend(&mut self) {
        let (width, end) = (self.next, self.end());
        let mut images = self.basis.subcols(end - width, width).to_owned();
        (self.product)(images.as_mut());
        let known = self.basis.subcols(0, end);
        let mut weights = remove(known, images.as_mut());
        let lengths: Vec<f64> = images.col_iter().map(|image| image.norm_l2()).collect();
        weights += remove(known, images.as_mut());
        let own = weights.subrows(self.locked, end - self.locked);
        self.projected.submatrix_mut(0, self.multiplied, own.nrows(), width).copy_from(own);
        self.multiplied += width;
        self.next = width.min(self.basis.nrows() - end);
        for j in 0..self.next {
            self.basis.col_mut(end + j).copy_from(images.col(j));
            // A second pass that takes much away has left rounding behind.
            let is_clean = images.col(j).norm_l2() > 0.5 * lengths[j];
            self.orthonormalise(end + j, if is_clean { end } else { 0 });
        }
        self.coupling = times(self.basis.subcols(end, self.next).transpose(), images.as_ref());
    }

    /// Makes a column, which is orthogonal to those before `first`, orthonormal to all before it.
    /// If nothing is left of it, a random one takes its place.
    fn orthonormalise(&mut self, column: usize, mut first: usize) {
        let (known, later) = self.basis.as_mut().split_at_col_mut(column);
        let mut vector = later.subcols_mut(0, 1);
        for attempt in 1.. {
            let length = vector.norm_l2();
            if !length.is_normal() || attempt % 4 == 0 {
                vector.rb_mut().col_mut(0).iter_mut().for_each(|x| *x = self.random.gaussian());
                first = 0;
            }
            vector *= Scale(vector.norm_l2().recip());
            remove(known.rb().subcols(first, column - first), vector.rb_mut());
            if vector.norm_l2() > if first == 0 { 0.5 } else { 0.01 } {
                break;
            }
            first = 0;
        }
        vector *= Scale(vector.norm_l2().recip());
    }

    fn ritz(&self) -> Result<Ritz> {
        let size = self.multiplied;
        let projected = self.projected.submatrix(0, 0, size, size).transpose();
        if !(0..size).all(|i| projected[(i, i)].is_finite()) {
            return Err(Error::Eigenvalues);
        }
        let eigen = projected.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Eigenvalues)?;
        let values: Vec<f64> = eigen.S().column_vector().iter().rev().copied().collect();
        let weights = eigen.U().reverse_cols().to_owned();
        let in_range = values.iter().filter(|&&value| value >= RANGE * values[0]).count();
        let count = in_range.clamp(1, self.wanted);
        let last = self.coupling.ncols();
        let residuals =
            times(self.coupling.as_ref(), weights.submatrix(size - last, 0, last, count));
        let is_small = |i: usize| residuals.col(i).norm_l2() <= TOLERANCE * values[i].abs();
        Ok(Ritz { has_converged: (0..count).all(is_small), values, weights, count })
    }

    /// Keeps the best vectors and the next block.
    fn restart(&mut self) -> Result<()> {
        let (ritz, count) = (self.ritz()?, kept(self.wanted));
        let best = self.vectors_of(&ritz, count);
        let next = self.basis.subcols(self.end() - self.next, self.next).to_owned();
        self.basis.subcols_mut(self.locked, count).copy_from(&best);
        self.basis.subcols_mut(self.locked + count, self.next).copy_from(&next);
        self.projected.fill(0.0);
        (0..count).for_each(|i| self.projected[(i, i)] = ritz.values[i]);
        self.multiplied = count;
        Ok(())
    }
}

fn capacity(wanted: usize) -> usize {
    2 * wanted + 12 * BLOCK
}

fn kept(wanted: usize) -> usize {
    wanted + wanted / 4 + 3 * BLOCK
}

fn times(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

/// Takes from `vectors` what they have in the orthonormal `basis`, and returns its weights.
fn remove(basis: MatRef<'_, f64>, vectors: MatMut<'_, f64>) -> Mat<f64> {
    let weights = times(basis.transpose(), vectors.rb());
    matmul(vectors, Accum::Add, basis, weights.as_ref(), -1.0, Par::Seq);
    weights
}
