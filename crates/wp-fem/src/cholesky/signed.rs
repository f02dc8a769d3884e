//! A = L D Lᵀ with pivots of either sign, for counting eigenvalues and for solves with many
//! right-hand sides. It stays in faer's supernodes, where each solve is a chain of dense products.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_unit_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::{
    self, SupernodalLdltRef, SupernodeRef, SymbolicSupernodalCholesky,
};
use faer::{Accum, MatMut, Par};

use super::numeric::{pattern, triangle};
use super::{Factoriser, TO_FACTORISE};
use crate::Result;
use crate::assembled::Csr;

pub(crate) struct SignedFactor {
    symbolic: SymbolicSupernodalCholesky<usize>,
    values: Vec<f64>,
    /// The matrix row that each column eliminates.
    order: Vec<u32>,
    pivots: Vec<f64>,
}

impl Factoriser {
    /// `None` if a pivot vanishes or overflows, as no rows are exchanged.
    pub fn signed_factor(&self, matrix: &Csr) -> Result<Option<SignedFactor>> {
        let elimination = self.eliminate_within_limit(matrix)?;
        let analysis = self.analyse(matrix, &elimination)?;
        self.ensure(TO_FACTORISE, analysis.factor_bytes() + 2.0 * analysis.working_bytes())?;
        let symbolic = analysis.layout.0;
        let (starts, rows, entries) = triangle(matrix, &elimination, |row, column| row >= column);
        let mut values = vec![0.0; symbolic.len_val()];
        let scratch = supernodal::factorize_supernodal_numeric_ldlt_scratch::<usize, f64>(
            &symbolic,
            Par::Seq,
            Default::default(),
        );
        let outcome = supernodal::factorize_supernodal_numeric_ldlt(
            &mut values,
            SparseColMatRef::new(pattern(&starts, &rows), &entries),
            Default::default(),
            &symbolic,
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        let mut factor =
            SignedFactor { symbolic, values, order: elimination.order, pivots: vec![] };
        let diagonals = factor.supernodes().map(|node| node.val().diagonal().column_vector());
        factor.pivots = diagonals.flat_map(|diagonal| diagonal.iter().copied()).collect();
        let is_regular = factor.pivots.iter().all(|pivot| pivot.is_finite() && *pivot != 0.0);
        Ok((outcome.is_ok() && is_regular).then_some(factor))
    }
}

impl SignedFactor {
    /// The number of A's negative eigenvalues, by Sylvester's law of inertia.
    pub fn negative_pivots(&self) -> usize {
        self.pivots.iter().filter(|&&pivot| pivot < 0.0).count()
    }

    /// The largest diagonal entry of L |D| Lᵀ, each divided by its row's `scale`. The rounding of
    /// the factorisation grows with it.
    pub fn growth(&self, scales: &[f64]) -> f64 {
        let mut sums: Vec<f64> = self.pivots.iter().map(|pivot| pivot.abs()).collect();
        for node in self.supernodes() {
            let (first, width) = (node.start(), node.val().ncols());
            for (j, column) in node.val().col_iter().enumerate() {
                let rows = (first..first + width).chain(node.pattern().iter().copied());
                let pivot = self.pivots[first + j].abs();
                for (row, entry) in rows.zip(column.iter()).skip(j + 1) {
                    sums[row] += entry * pivot * entry;
                }
            }
        }
        let ratios = sums.iter().zip(&self.order).map(|(sum, &row)| sum / scales[row as usize]);
        ratios.fold(0.0, f64::max)
    }

    /// X ← G⁻¹ X, where A = G Gᵀ is definite.
    pub fn forward(&self, mut block: MatMut<'_, f64>) {
        let (mut by_rows, mut below) = (Vec::new(), Vec::new());
        let columns = block.ncols();
        for &row in &self.order {
            by_rows.extend(block.rb().row(row as usize).iter());
        }
        for node in self.supernodes() {
            let (triangle, rectangle) = node.val().split_at_row(node.val().ncols());
            let mut own =
                rows_of(&mut by_rows[node.start() * columns..], triangle.nrows(), columns);
            solve_unit_lower_triangular_in_place(triangle, own.rb_mut(), Par::Seq);
            below.resize(rectangle.nrows() * columns, 0.0);
            let updates = rows_of(&mut below, rectangle.nrows(), columns);
            matmul(updates, Accum::Replace, rectangle, own.rb(), 1.0, Par::Seq);
            for (&row, updates) in node.pattern().iter().zip(below.chunks(columns)) {
                let entries = by_rows[row * columns..].iter_mut();
                entries.zip(updates).for_each(|(entry, update)| *entry -= update);
            }
        }
        for (i, (entries, pivot)) in by_rows.chunks(columns).zip(&self.pivots).enumerate() {
            let scale = pivot.sqrt().recip();
            (0..columns).for_each(|j| block[(i, j)] = entries[j] * scale);
        }
    }

    /// X ← G⁻ᵀ X, where A = G Gᵀ is definite.
    pub fn backward(&self, mut block: MatMut<'_, f64>) {
        let (mut by_rows, mut below) = (Vec::new(), Vec::new());
        let columns = block.ncols();
        for (row, pivot) in block.rb().row_iter().zip(&self.pivots) {
            let scale = pivot.sqrt().recip();
            by_rows.extend(row.iter().map(|entry| entry * scale));
        }
        for node in self.supernodes().rev() {
            let (triangle, rectangle) = node.val().split_at_row(node.val().ncols());
            below.clear();
            for &row in node.pattern() {
                below.extend_from_slice(&by_rows[row * columns..][..columns]);
            }
            let known = rows_of(&mut below, rectangle.nrows(), columns);
            let mut own =
                rows_of(&mut by_rows[node.start() * columns..], triangle.nrows(), columns);
            matmul(own.rb_mut(), Accum::Add, rectangle.transpose(), known.rb(), -1.0, Par::Seq);
            solve_unit_upper_triangular_in_place(triangle.transpose(), own, Par::Seq);
        }
        for (&row, entries) in self.order.iter().zip(by_rows.chunks(columns)) {
            (0..columns).for_each(|j| block[(row as usize, j)] = entries[j]);
        }
    }

    fn supernodes(&self) -> impl DoubleEndedIterator<Item = SupernodeRef<'_, usize, f64>> {
        let factor = SupernodalLdltRef::new(&self.symbolic, &self.values);
        (0..self.symbolic.n_supernodes()).map(move |node| factor.supernode(node))
    }
}

fn rows_of(entries: &mut [f64], rows: usize, columns: usize) -> MatMut<'_, f64> {
    MatMut::from_row_major_slice_mut(&mut entries[..rows * columns], rows, columns)
}
