//! Lean storage for assembled matrices, and their products.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;
use sprs::CsMat;
use wp_mesh::memory;

/// Below this many entries, waking a second thread costs more than it saves.
const THREADED_ENTRIES: usize = 200_000;
const ROWS_PER_TASK: usize = 4096;
/// How many entries ahead of a product to ask for memory.
const PREFETCH_DISTANCE: usize = 512;

/// Compressed rows with sorted, distinct columns. Symmetric matrices hold both triangles.
#[derive(Clone, Debug)]
pub(crate) struct Csr {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Csr {
    /// A matrix with no rows yet.
    pub fn with_capacity(entries: usize) -> Self {
        let (columns, values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        Self { starts: vec![0], columns, values }
    }

    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
    }

    pub fn from_sprs(matrix: CsMat<f64>) -> Self {
        let (starts, columns, values) = matrix.into_csr().into_raw_storage();
        Self { starts, columns: columns.iter().map(|&column| column as u32).collect(), values }
    }

    pub fn to_sprs(&self) -> CsMat<f64> {
        let columns = self.columns.iter().map(|&column| column as usize).collect();
        CsMat::new((self.rows(), self.rows()), self.starts.clone(), columns, self.values.clone())
    }

    pub fn from_diagonal(diagonal: Vec<f64>) -> Self {
        let rows = diagonal.len();
        Self { starts: (0..=rows).collect(), columns: (0..rows as u32).collect(), values: diagonal }
    }

    /// Repeated entries add.
    pub fn from_entries(rows: usize, mut entries: Vec<(usize, usize, f64)>) -> Self {
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let (mut matrix, mut rest) = (Self::with_capacity(entries.len()), &entries[..]);
        for i in 0..rows {
            let row;
            (row, rest) = rest.split_at(rest.partition_point(|entry| entry.0 == i));
            let runs = row.chunk_by(|a, b| a.1 == b.1);
            matrix.push_row(runs.map(|run| (run[0].1, run.iter().map(|entry| entry.2).sum())));
        }
        matrix
    }

    /// The transpose of this matrix of so many `columns`.
    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 1];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..columns).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, mut transpose) = (starts.clone(), Self { starts, ..self.clone() });
        for (i, j, value) in self.entries() {
            (transpose.columns[next[j]], transpose.values[next[j]]) = (i as u32, value);
            next[j] += 1;
        }
        transpose
    }

    /// The entries at the rows and columns that `keep` accepts.
    pub fn filtered(&self, keep: impl Fn(usize, usize) -> bool) -> Self {
        let mut kept = Self::with_capacity(0);
        (0..self.rows()).for_each(|i| kept.push_row(self.row(i).filter(|entry| keep(i, entry.0))));
        kept
    }

    /// With 1 added to the diagonal in the sorted `rows`.
    pub fn with_unit_diagonal(self, rows: &[u32]) -> Self {
        if rows.is_empty() {
            return self;
        }
        let ones = Self::from_diagonal(vec![1.0; rows.len()]).embed(rows, self.rows());
        Self::combine(self.rows(), &[(1.0, &self), (1.0, &ones)])
    }

    /// Whether a row has an entry other than zero.
    pub fn touches(&self, row: usize) -> bool {
        self.row(row).any(|entry| entry.1 != 0.0)
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn columns_of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.starts[row]..self.starts[row + 1];
        let entries = self.columns[range.clone()].iter().zip(&self.values[range]);
        entries.map(|(&column, &value)| (column as usize, value))
    }

    /// Every stored (row, column, value).
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows()).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        let found = self.columns_of(row).binary_search(&(column as u32));
        found.map_or(0.0, |offset| self.values[self.starts[row] + offset])
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.rows()).map(|i| self.get(i, i)).collect()
    }

    pub fn is_diagonal(&self) -> bool {
        self.entries().all(|(i, j, value)| i == j || value == 0.0)
    }

    /// The chosen rows and (sorted) columns, renumbered by their places in the lists.
    pub fn select(&self, rows: &[u32], columns: &[u32]) -> Self {
        let mut block = Self::with_capacity(0);
        for &row in rows {
            block.push_row(self.row(row as usize).filter_map(|(column, value)| {
                Some((columns.binary_search(&(column as u32)).ok()?, value))
            }));
        }
        block
    }

    /// The inverse of `select`: this square matrix at `places` of a zero one with `rows` rows.
    pub fn embed(&self, places: &[u32], rows: usize) -> Self {
        let mut full = Self::with_capacity(self.values.len());
        for (row, &place) in places.iter().enumerate() {
            full.starts.resize(place as usize + 1, full.values.len());
            full.push_row(self.row(row).map(|(column, value)| (places[column] as usize, value)));
        }
        full.starts.resize(rows + 1, full.values.len());
        full
    }

    /// Σ weight × matrix, on the union of the patterns and the diagonal.
    pub fn combine(rows: usize, terms: &[(f64, &Csr)]) -> Self {
        let entries = terms.iter().map(|(_, matrix)| matrix.values.len()).max();
        let mut sum = Self::with_capacity(entries.unwrap_or(rows));
        let mut row = Vec::new();
        for i in 0..rows {
            for &(weight, matrix) in terms {
                row.extend(matrix.row(i).map(|(column, value)| (column, weight * value)));
            }
            row.push((i, 0.0));
            row.sort_by_key(|entry| entry.0);
            let runs = row.chunk_by(|a, b| a.0 == b.0);
            sum.push_row(runs.map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum())));
            row.clear();
        }
        sum
    }

    /// y = A x
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        self.for_each_product(x, y, |y, product| *y = product);
    }

    /// y += weight A x
    pub fn multiply_add(&self, weight: f64, x: &[f64], y: &mut [f64]) {
        self.for_each_product(x, y, |y, product| *y += weight * product);
    }

    /// Asks for about a row's worth of entries.
    #[inline(always)]
    fn prefetch(&self, entry: usize) {
        memory::prefetch(self.values.as_ptr().wrapping_add(entry));
        memory::prefetch(self.values.as_ptr().wrapping_add(entry + memory::LINE));
        memory::prefetch(self.columns.as_ptr().wrapping_add(entry).cast());
    }

    fn for_each_product(&self, x: &[f64], y: &mut [f64], store: impl Fn(&mut f64, f64) + Sync) {
        assert_eq!(y.len(), self.rows());
        let task = |first: usize, y: &mut [f64]| {
            for (y, bounds) in y.iter_mut().zip(self.starts[first..].windows(2)) {
                let range = bounds[0]..bounds[1];
                self.prefetch(range.start + PREFETCH_DISTANCE);
                store(y, sparse_dot(&self.columns[range.clone()], &self.values[range], x));
            }
        };
        if self.values.len() < THREADED_ENTRIES || rayon::current_num_threads() == 1 {
            task(0, y);
        } else {
            let chunks = y.par_chunks_mut(ROWS_PER_TASK).enumerate();
            chunks.for_each(|(index, y)| task(index * ROWS_PER_TASK, y));
        }
    }
}

#[inline(always)]
fn sparse_dot(columns: &[u32], values: &[f64], x: &[f64]) -> f64 {
    columns.iter().zip(values).fold(0.0, |sum, (&column, value)| sum + value * x[column as usize])
}

/// A symmetric matrix in the cheapest form that holds it.
#[derive(Debug)]
pub(crate) enum Matrix {
    Diagonal(Arc<Vec<f64>>),
    /// The sorted non-zeros of a diagonal that is mostly zero, as on an absorbing boundary.
    SparseDiagonal(Vec<(u32, f64)>),
    General(Csr),
}

impl Matrix {
    pub fn mass(matrix: Csr) -> Self {
        if matrix.is_diagonal() {
            Self::Diagonal(Arc::new(matrix.diagonal()))
        } else {
            Self::General(matrix)
        }
    }

    pub fn damping(matrix: Csr) -> Self {
        if matrix.is_diagonal() {
            let non_zeros = matrix.entries().filter(|entry| entry.2 != 0.0);
            Self::SparseDiagonal(non_zeros.map(|(i, _, value)| (i as u32, value)).collect())
        } else {
            Self::General(matrix)
        }
    }

    /// y += weight A x
    pub fn multiply_add(&self, weight: f64, x: &[f64], y: &mut [f64]) {
        match self {
            _ if weight == 0.0 => {}
            Self::Diagonal(diagonal) => {
                for ((y, x), entry) in y.iter_mut().zip(x).zip(diagonal.iter()) {
                    *y += weight * entry * x;
                }
            }
            Self::SparseDiagonal(entries) => {
                for &(i, entry) in entries {
                    y[i as usize] += weight * entry * x[i as usize];
                }
            }
            Self::General(matrix) => matrix.multiply_add(weight, x, y),
        }
    }

    pub fn to_csr(&self, rows: usize) -> Cow<'_, Csr> {
        match self {
            Self::Diagonal(diagonal) => Cow::Owned(Csr::from_diagonal(diagonal.to_vec())),
            Self::SparseDiagonal(entries) => {
                let (places, values): (Vec<u32>, Vec<f64>) = entries.iter().copied().unzip();
                Cow::Owned(Csr::from_diagonal(values).embed(&places, rows))
            }
            Self::General(matrix) => Cow::Borrowed(matrix),
        }
    }
}
