//! Smoothed aggregation: an approximate inverse of a stiffness matrix in linear time and memory.

use sprs::CsMat;

use crate::Result;
use crate::assembled::Csr;
use crate::cholesky::{Factoriser, Solver};

/// A matrix with at most this many rows is factorised.
const FEW_ROWS: usize = 2_000;
/// A coupling is strong if it reaches this share of its row's strongest.
const STRONG: f64 = 0.25;
const ALONE: usize = usize::MAX;

pub(super) enum Multigrid {
    Exact(Box<Solver>, Vec<f64>),
    Level(Box<Level>),
}

pub(super) struct Level {
    matrix: Csr,
    inverse_diagonal: Vec<f64>,
    /// From the coarser level to this one.
    interpolation: Csr,
    coarser: Multigrid,
    load: Vec<f64>,
    coarse: Vec<f64>,
}

impl Multigrid {
    pub fn new(matrix: CsMat<f64>) -> Result<Self> {
        let matrix = Csr::from_sprs(matrix);
        let interpolation = (matrix.rows() > FEW_ROWS).then(|| interpolation(&matrix));
        let Some(interpolation) = interpolation.filter(|matrix| matrix.cols() > 0) else {
            return Ok(Self::Exact(Box::new(Factoriser::default().factor(&matrix)?), Vec::new()));
        };
        let forces = &matrix.to_sprs() * &interpolation;
        let coarse_matrix = &interpolation.transpose_view().to_csr() * &forces;
        drop(forces);
        Ok(Self::Level(Box::new(Level {
            inverse_diagonal: matrix.diagonal().into_iter().map(f64::recip).collect(),
            load: vec![0.0; matrix.rows()],
            coarse: vec![0.0; interpolation.cols()],
            matrix,
            interpolation: Csr::from_sprs(interpolation),
            coarser: Self::new(coarse_matrix)?,
        })))
    }

    /// Replaces a load by roughly its solution. The map is linear, symmetric and definite.
    pub fn solve(&mut self, x: &mut [f64]) {
        match self {
            Self::Exact(solver, scratch) => solver.solve(x, scratch),
            Self::Level(level) => level.cycle(x),
        }
    }
}

impl Level {
    #[inline]
    fn residual(&self, row: usize, x: &[f64]) -> f64 {
        self.matrix.row(row).fold(self.load[row], |rest, (column, entry)| rest - entry * x[column])
    }

    /// Gauss–Seidel forwards, the coarser level's correction, and Gauss–Seidel backwards.
    fn cycle(&mut self, x: &mut [f64]) {
        self.load.copy_from_slice(x);
        x.fill(0.0);
        for row in 0..x.len() {
            x[row] = self.residual(row, x) * self.inverse_diagonal[row];
        }
        self.coarse.fill(0.0);
        for row in 0..x.len() {
            let residual = self.residual(row, x);
            self.interpolation
                .row(row)
                .for_each(|(to, weight)| self.coarse[to] += weight * residual);
        }
        self.coarser.solve(&mut self.coarse);
        for (row, x) in x.iter_mut().enumerate() {
            self.interpolation.row(row).for_each(|(from, weight)| *x += weight * self.coarse[from]);
        }
        for row in (0..x.len()).rev() {
            x[row] += self.residual(row, x) * self.inverse_diagonal[row];
        }
    }
}

/// The off-diagonal entries that bind a row closely to others.
fn strong_couplings(matrix: &Csr) -> Csr {
    let scales: Vec<f64> =
        matrix.diagonal().into_iter().map(|entry| entry.sqrt().recip()).collect();
    let pull = |&(column, entry): &(usize, f64)| -entry * scales[column];
    let mut strong = Csr::with_capacity(matrix.values.len());
    for row in 0..matrix.rows() {
        let least = STRONG * matrix.row(row).map(|entry| pull(&entry)).fold(0.0, f64::max);
        strong.push_row(matrix.row(row).filter(|entry| pull(entry) > least));
    }
    strong
}

/// Gathers the rows into clusters of two or more. Returns how many, and each row's.
fn aggregate(strong: &Csr) -> (usize, Vec<usize>) {
    let (mut count, mut cores) = (0, vec![ALONE; strong.rows()]);
    let neighbours = |row: usize| strong.row(row).map(|(column, _)| column);
    for row in (0..strong.rows()).filter(|&row| neighbours(row).next().is_some()) {
        if neighbours(row).chain([row]).all(|member| cores[member] == ALONE) {
            neighbours(row).chain([row]).for_each(|member| cores[member] = count);
            count += 1;
        }
    }
    let nearest_core = |row: usize| {
        let near = [row].into_iter().chain(neighbours(row));
        near.map(|member| cores[member]).find(|&core| core != ALONE).unwrap_or(ALONE)
    };
    (count, (0..strong.rows()).map(nearest_core).collect())
}

/// The clusters' indicator functions, after a step of Jacobi's method along the strong couplings.
fn interpolation(matrix: &Csr) -> CsMat<f64> {
    const DAMPING: f64 = 2.0 / 3.0;
    let strong = strong_couplings(matrix);
    let (count, clusters) = aggregate(&strong);
    let (mut starts, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
    let mut terms = Vec::new();
    for row in 0..matrix.rows() {
        // A row next to fixed nodes has a positive sum, which lets the function fall towards them.
        let held = matrix.row(row).map(|(_, entry)| entry).sum::<f64>().max(0.0);
        let diagonal = strong.row(row).fold(held, |sum, (_, entry)| sum - entry);
        terms.clear();
        terms.push((clusters[row], 1.0 - DAMPING));
        terms
            .extend(strong.row(row).map(|(to, entry)| (clusters[to], -DAMPING * entry / diagonal)));
        terms.retain(|term| term.0 != ALONE);
        terms.sort_by_key(|term| term.0);
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            columns.push(same[0].0);
            weights.push(same.iter().map(|term| term.1).sum());
        }
        starts.push(columns.len());
    }
    CsMat::new((matrix.rows(), count), starts, columns, weights)
}
