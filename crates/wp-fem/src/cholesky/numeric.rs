//! The numerical factorisation, by faer.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::LltError;
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::{simplicial, supernodal};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::symbolic::Elimination;
use crate::assembled::Csr;
use crate::{Error, Result};

/// The factor in faer's supernodes, which are padded with zeros to make them wider.
pub(super) struct PaddedFactor {
    symbolic: supernodal::SymbolicSupernodalCholesky<usize>,
    values: Vec<f64>,
}

impl PaddedFactor {
    /// Appends the entries of `column` in its diagonal and the following rows up to `end`, then in
    /// the sorted `rows`.
    pub fn append_column(&self, column: usize, end: usize, rows: &[u32], out: &mut Vec<f64>) {
        let node = self.symbolic.supernode_end().partition_point(|&end| end <= column);
        let (first, last) =
            (self.symbolic.supernode_begin()[node], self.symbolic.supernode_end()[node]);
        let pattern = self.symbolic.supernode(node).pattern();
        let height = last - first + pattern.len();
        let start = self.symbolic.col_ptr_for_val()[node] + (column - first) * height;
        let (triangle, below) = self.values[start..start + height].split_at(last - first);
        let mut place = 0;
        out.extend((column..end).chain(rows.iter().map(|&row| row as usize)).map(|row| {
            if row < last {
                return triangle[row - first];
            }
            while pattern[place] != row {
                place += 1;
            }
            below[place]
        }));
    }
}

/// One triangle of the permuted matrix, by columns whose rows are in no order.
pub(super) fn triangle(
    matrix: &Csr,
    elimination: &Elimination,
    keep: fn(usize, usize) -> bool,
) -> (Vec<usize>, Vec<usize>, Vec<f64>) {
    let entries = matrix.values.len() / 2 + matrix.rows();
    let (mut rows, mut values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
    let mut starts = vec![0];
    for (column, &original) in elimination.order.iter().enumerate() {
        for (row, value) in matrix.row(original as usize) {
            let row = elimination.column_of[row] as usize;
            if keep(row, column) {
                rows.push(row);
                values.push(value);
            }
        }
        starts.push(rows.len());
    }
    (starts, rows, values)
}

pub(super) fn pattern<'a>(
    starts: &'a [usize],
    rows: &'a [usize],
) -> SymbolicSparseColMatRef<'a, usize> {
    let size = starts.len() - 1;
    SymbolicSparseColMatRef::new_unsorted_checked(size, size, starts, None, rows)
}

/// The structure of a [`PaddedFactor`].
pub(super) struct Analysis {
    pub symbolic: supernodal::SymbolicSupernodalCholesky<usize>,
    triangle_bytes: usize,
}

fn triangle_bytes(matrix: &Csr) -> usize {
    8 * matrix.values.len() + 32 * matrix.rows()
}

impl Analysis {
    pub fn bytes_to_make(matrix: &Csr, elimination: &Elimination) -> f64 {
        let [_, rows_below] = elimination.supernode_counts();
        (triangle_bytes(matrix) + 80 * matrix.rows() + 8 * rows_below) as f64
    }

    pub fn new(matrix: &Csr, elimination: &Elimination) -> Self {
        let size = matrix.rows();
        let (starts, rows, _) = triangle(matrix, elimination, |row, column| row <= column);
        let upper = pattern(&starts, &rows);
        let mut memory = MemBuffer::new(
            simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(size, rows.len())
                .or(supernodal::factorize_supernodal_symbolic_cholesky_scratch::<usize>(size)),
        );
        let stack = MemStack::new(&mut memory);
        let (mut tree, mut counts) = (vec![0; size], vec![0; size]);
        let tree = simplicial::prefactorize_symbolic_cholesky(&mut tree, &mut counts, upper, stack);
        let parameters = SymbolicSupernodalParams::default();
        let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
            upper, tree, &counts, stack, parameters,
        )
        .expect("the factor's size was checked");
        Self { symbolic, triangle_bytes: triangle_bytes(matrix) }
    }

    pub fn factor_bytes(&self) -> f64 {
        8.0 * self.symbolic.len_val() as f64
    }

    /// What [`factorise`](Self::factorise) takes beside the factor.
    pub fn working_bytes(&self) -> f64 {
        (self.triangle_bytes + self.scratch().size_bytes()) as f64
    }

    fn scratch(&self) -> StackReq {
        supernodal::factorize_supernodal_numeric_llt_scratch::<usize, f64>(
            &self.symbolic,
            Par::Seq,
            Default::default(),
        )
    }

    pub fn factorise(self, matrix: &Csr, elimination: &Elimination) -> Result<PaddedFactor> {
        let (starts, rows, entries) = triangle(matrix, elimination, |row, column| row >= column);
        let mut values = vec![0.0; self.symbolic.len_val()];
        let mut memory = MemBuffer::new(self.scratch());
        supernodal::factorize_supernodal_numeric_llt(
            &mut values,
            SparseColMatRef::new(pattern(&starts, &rows), &entries),
            Default::default(),
            &self.symbolic,
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .map_err(|LltError::NonPositivePivot { index }| Error::NotPositiveDefinite {
            row: elimination.order[index] as usize + 1,
        })?;
        Ok(PaddedFactor { symbolic: self.symbolic, values })
    }
}
