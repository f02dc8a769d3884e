//! Polynomials in time, with a coefficient in each SIMD lane, and small matrices that act on them.

use std::array::from_fn;
use std::ops::{Deref, DerefMut};

use pulp::{Arch, Simd, WithSimd};

use crate::matrix_free::{load, store};
use crate::memory;

pub(super) const LANES: usize = 8;

/// The coefficients of Legendre's polynomials on a window of time.
pub type Lanes = [f64; LANES];
/// The inner products among a function's coefficients.
pub type Gram = [Lanes; LANES];

pub(super) const ZERO: Lanes = [0.0; LANES];

/// Polynomials that each fill one cache line, as a load across two takes twice as long.
#[derive(Clone, Debug, Default)]
pub(super) struct Buffer {
    numbers: Vec<f64>,
    start: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        let mut numbers = memory::filled((len + 1) * LANES, 0.0);
        let start = numbers.as_ptr().align_offset(size_of::<Lanes>()).min(LANES);
        numbers.truncate(start + len * LANES);
        Self { numbers, start }
    }
}

impl Deref for Buffer {
    type Target = [Lanes];

    #[inline(always)]
    fn deref(&self) -> &[Lanes] {
        self.numbers[self.start..].as_chunks().0
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        self.numbers[self.start..].as_chunks_mut().0
    }
}

/// A matrix, row after row.
#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    pub columns: usize,
    pub entries: Vec<f64>,
}

impl Table {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let entries = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
        Self { columns, entries }
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.columns + column]
    }

    pub fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    pub fn transposed(&self) -> Self {
        Self::new(self.columns, self.rows(), |row, column| self.at(column, row))
    }

    pub fn times(&self, other: &Self) -> Self {
        let entry = |row, column| -> f64 {
            (0..self.columns).map(|inner| self.at(row, inner) * other.at(inner, column)).sum()
        };
        Self::new(self.rows(), other.columns, entry)
    }
}

#[inline(always)]
pub(super) fn scaled(x: &Lanes, factor: f64) -> Lanes {
    from_fn(|lane| x[lane] * factor)
}

#[inline(always)]
pub(super) fn add(sum: &mut Lanes, factor: f64, x: &Lanes) {
    for lane in 0..LANES {
        sum[lane] += factor * x[lane];
    }
}

pub(super) fn add_all(sums: &mut [Lanes], terms: &[Lanes]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| add(sum, 1.0, term));
}

/// The value at the window's start.
pub(super) fn at_start(x: &Lanes) -> f64 {
    x.as_chunks::<2>().0.iter().map(|[even, odd]| even - odd).sum()
}

/// Multiplying a polynomial's row by this differentiates it, in shares of the window.
pub(super) fn derivative() -> Gram {
    from_fn(|j| from_fn(|k| if k < j && (j - k) % 2 == 1 { (4 * k + 2) as f64 } else { 0.0 }))
}

/// The products, on the best instruction set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kernels(Arch);

impl Kernels {
    pub fn new() -> Self {
        Self(Arch::new())
    }

    pub fn dispatch(self, kernel: impl WithSimd<Output = ()>) {
        self.0.dispatch(kernel);
    }

    /// `out` = `factor` × `matrix` × `x`, with as many of the matrix's rows as `out` has.
    pub fn multiply(self, factor: f64, matrix: &[f64], x: &[Lanes], out: &mut [Lanes]) {
        self.0.dispatch(Product { factor, matrix, x, out, adds: false });
    }

    /// The same, added to `out`.
    pub fn multiply_add(self, factor: f64, matrix: &[f64], x: &[Lanes], out: &mut [Lanes]) {
        self.0.dispatch(Product { factor, matrix, x, out, adds: true });
    }

    /// `out` = the sum of 2, 3 or 6 `parts`, which follow each other, with these weights.
    pub fn combine(self, weights: &[f64], parts: &[f64], out: &mut [f64]) {
        self.0.dispatch(Combination { weights, parts, out });
    }

    /// Adds the inner products of the coefficients of `x` with those of `y`.
    pub fn add_gram(self, x: &[Lanes], y: &[Lanes], gram: &mut Gram) {
        self.0.dispatch(Products { x, y, gram });
    }
}

struct Product<'a> {
    factor: f64,
    matrix: &'a [f64],
    x: &'a [Lanes],
    out: &'a mut [Lanes],
    adds: bool,
}

impl Product<'_> {
    /// Several rows at once, as each sum waits for its last term.
    #[inline(always)]
    fn rows<S: Simd, const ROWS: usize>(&mut self, simd: S, first: usize) {
        let columns = self.x.len();
        let mut rows = [&[][..]; ROWS];
        for row in 0..ROWS {
            rows[row] = &self.matrix[(first + row) * columns..][..columns];
        }
        let (out, factor) = (&mut self.out[first..][..ROWS], simd.splat_f64s(self.factor));
        for part in 0..LANES / S::F64_LANES {
            let mut sums = [simd.splat_f64s(0.0); ROWS];
            for column in 0..columns {
                let x = load::<S>(&self.x[column], part);
                for row in 0..ROWS {
                    let entry = simd.splat_f64s(rows[row][column]);
                    sums[row] = simd.mul_add_e_f64s(entry, x, sums[row]);
                }
            }
            for row in 0..ROWS {
                let old = if self.adds { load::<S>(&out[row], part) } else { simd.splat_f64s(0.0) };
                store::<S>(&mut out[row], part, simd.mul_add_e_f64s(factor, sums[row], old));
            }
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        while first < self.out.len() {
            match self.out.len() - first {
                1 => self.rows::<S, 1>(simd, first),
                2 => self.rows::<S, 2>(simd, first),
                3 => self.rows::<S, 3>(simd, first),
                4 => self.rows::<S, 4>(simd, first),
                5 => self.rows::<S, 5>(simd, first),
                _ => self.rows::<S, 6>(simd, first),
            }
            first += 6;
        }
    }
}

struct Combination<'a> {
    weights: &'a [f64],
    parts: &'a [f64],
    out: &'a mut [f64],
}

impl Combination<'_> {
    #[inline(always)]
    fn of<S: Simd, const PARTS: usize>(self, simd: S) {
        let len = self.out.len();
        let (mut parts, mut weights) = ([&[][..]; PARTS], [simd.splat_f64s(0.0); PARTS]);
        for part in 0..PARTS {
            parts[part] = &self.parts[part * len..][..len];
            weights[part] = simd.splat_f64s(self.weights[part]);
        }
        if len < S::F64_LANES {
            for (at, out) in self.out.iter_mut().enumerate() {
                *out = (0..PARTS).map(|part| self.weights[part] * parts[part][at]).sum();
            }
            return;
        }
        for vector in 0..len.div_ceil(S::F64_LANES) {
            // The last vector may overlap the one before.
            let at = (vector * S::F64_LANES).min(len - S::F64_LANES);
            let mut sum = simd.splat_f64s(0.0);
            for part in 0..PARTS {
                sum = simd.mul_add_e_f64s(weights[part], load::<S>(&parts[part][at..], 0), sum);
            }
            store::<S>(&mut self.out[at..], 0, sum);
        }
    }
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.weights.len() {
            2 => self.of::<S, 2>(simd),
            3 => self.of::<S, 3>(simd),
            _ => self.of::<S, 6>(simd),
        }
    }
}

struct Products<'a> {
    x: &'a [Lanes],
    y: &'a [Lanes],
    gram: &'a mut Gram,
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for part in 0..LANES / S::F64_LANES {
            let mut sums = [simd.splat_f64s(0.0); LANES];
            for lane in 0..LANES {
                sums[lane] = load::<S>(&self.gram[lane], part);
            }
            for (x, y) in self.x.iter().zip(self.y) {
                let y = load::<S>(y, part);
                for lane in 0..LANES {
                    sums[lane] = simd.mul_add_e_f64s(simd.splat_f64s(x[lane]), y, sums[lane]);
                }
            }
            for lane in 0..LANES {
                store::<S>(&mut self.gram[lane], part, sums[lane]);
            }
        }
    }
}

/// Solves with a small definite `matrix` in place. Only its upper triangle is read.
pub(super) fn solve(matrix: &mut [f64], right: &mut [Lanes]) {
    let n = right.len();
    for k in 0..n {
        let (inverse, known) = (matrix[k * n + k].recip(), right[k]);
        for j in k + 1..n {
            let factor = matrix[k * n + j] * inverse;
            for l in j..n {
                matrix[j * n + l] -= factor * matrix[k * n + l];
            }
            add(&mut right[j], -factor, &known);
        }
        matrix[k * n + k] = inverse;
    }
    for k in (0..n).rev() {
        let mut sum = right[k];
        (k + 1..n).for_each(|j| add(&mut sum, -matrix[k * n + j], &right[j]));
        right[k] = scaled(&sum, matrix[k * n + k]);
    }
}
