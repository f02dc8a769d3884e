//! The numerical factorisation, by faer.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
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
fn triangle(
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

fn analyse(
    matrix: &Csr,
    elimination: &Elimination,
) -> supernodal::SymbolicSupernodalCholesky<usize> {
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
    supernodal::factorize_supernodal_symbolic_cholesky(upper, tree, &counts, stack, parameters)
        .expect("the factor's size was checked")
}

pub(super) fn factorise(matrix: &Csr, elimination: &Elimination) -> Result<PaddedFactor> {
    let symbolic = analyse(matrix, elimination);
    let (starts, rows, entries) = triangle(matrix, elimination, |row, column| row >= column);
    let mut values = vec![0.0; symbolic.len_val()];
    let mut memory = MemBuffer::new(supernodal::factorize_supernodal_numeric_llt_scratch::<
        usize,
        f64,
    >(&symbolic, Par::Seq, Default::default()));
    supernodal::factorize_supernodal_numeric_llt(
        &mut values,
        SparseColMatRef::new(pattern(&starts, &rows), &entries),
        Default::default(),
        &symbolic,
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .map_err(|LltError::NonPositivePivot { index }| Error::NotPositiveDefinite {
        row: elimination.order[index] as usize + 1,
    })?;
    Ok(PaddedFactor { symbolic, values })
}
