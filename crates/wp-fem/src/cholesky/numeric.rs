//! The numerical factorisation, by faer.

use std::ops::Range;

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::LltError;
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::{simplicial, supernodal};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::symbolic::Elimination;
use crate::assembled::Csr;
use crate::{Error, Result};

/// Where a factor's entries lie in faer's supernodes, which are padded with zeros to make them wider.
pub(super) struct Layout(pub supernodal::SymbolicSupernodalCholesky<usize>);

/// One such supernode: a dense matrix by columns, whose rows are its `columns` and those `below`.
pub(super) struct Block<'a> {
    pub columns: Range<usize>,
    pub below: &'a [usize],
    /// The place of its first value.
    pub start: usize,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.0.len_val()
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        (0..self.0.n_supernodes()).map(|node| self.block(node))
    }

    pub fn block_of(&self, column: usize) -> Block<'_> {
        self.block(self.0.supernode_end().partition_point(|&end| end <= column))
    }

    fn block(&self, node: usize) -> Block<'_> {
        Block {
            columns: self.0.supernode_begin()[node]..self.0.supernode_end()[node],
            below: self.0.supernode(node).pattern(),
            start: self.0.col_ptr_for_val()[node],
        }
    }

    /// The places of the entries of `column` in its diagonal and the following rows up to `end`,
    /// then in the sorted `rows`.
    pub fn places(&self, column: usize, end: usize, rows: &[u32]) -> impl Iterator<Item = usize> {
        let block = self.block_of(column);
        let start = block.start + (column - block.columns.start) * block.height();
        let rows = (column..end).chain(rows.iter().map(|&row| row as usize));
        block.places_of(rows).map(move |place| start + place)
    }
}

impl<'a> Block<'a> {
    pub fn height(&self) -> usize {
        self.columns.len() + self.below.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.columns.clone().chain(self.below.iter().copied())
    }

    /// Where some of its rows lie in a column. They must be sorted.
    pub fn places_of<I: Iterator<Item = usize>>(
        &self,
        rows: I,
    ) -> impl Iterator<Item = usize> + use<'a, I> {
        let (Range { start, end }, below, mut place) = (self.columns.clone(), self.below, 0);
        rows.map(move |row| {
            if row < end {
                return row - start;
            }
            while below[place] != row {
                place += 1;
            }
            end - start + place
        })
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

/// What is known of a factor before its values are.
pub(super) struct Analysis {
    pub layout: Layout,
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
        Self { layout: Layout(symbolic), triangle_bytes: triangle_bytes(matrix) }
    }

    pub fn factor_bytes(&self) -> f64 {
        8.0 * self.layout.len() as f64
    }

    /// What [`factorise`](Self::factorise) takes beside the factor.
    pub fn working_bytes(&self) -> f64 {
        (self.triangle_bytes + self.scratch().size_bytes()) as f64
    }

    fn scratch(&self) -> StackReq {
        supernodal::factorize_supernodal_numeric_llt_scratch::<usize, f64>(
            &self.layout.0,
            Par::Seq,
            Default::default(),
        )
    }

    pub fn factorise(&self, matrix: &Csr, elimination: &Elimination) -> Result<Vec<f64>> {
        let (starts, rows, entries) = triangle(matrix, elimination, |row, column| row >= column);
        let mut values = vec![0.0; self.layout.len()];
        let mut memory = MemBuffer::new(self.scratch());
        supernodal::factorize_supernodal_numeric_llt(
            &mut values,
            SparseColMatRef::new(pattern(&starts, &rows), &entries),
            Default::default(),
            &self.layout.0,
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .map_err(|LltError::NonPositivePivot { index }| Error::NotPositiveDefinite {
            row: elimination.order[index] as usize + 1,
        })?;
        Ok(values)
    }
}
