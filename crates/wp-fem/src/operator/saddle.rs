//! Solves K u + G y = b, Gᵀu = z: the equilibrium of a structure whose motions with mass are given.
//!
//! Each y comes straight after the u of its pivot. Every leading block is then regular, so an
//! LDLᵀ factorisation needs no pivoting, and fills in as that of K would with twice the unknowns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::root::Root;
use crate::assembled::Csr;
use crate::{Error, Result, capacity};

/// Such a factor takes 8 GB.
const MAX_ENTRIES: u64 = 1_000_000_000;

#[derive(Debug)]
pub(super) struct Saddle {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    /// The place in the factor of each u, and then of each y.
    places: Vec<usize>,
}

impl Saddle {
    /// `None` if a pivot vanishes, although `stiffness` should be definite.
    pub fn new(stiffness: &Csr, root: &Root) -> Result<Option<Self>> {
        let (rows, size) = (stiffness.rows(), stiffness.rows() + root.pivots.len());
        let mut column_of = vec![None; rows];
        (rows..).zip(&root.pivots).for_each(|(y, &row)| column_of[row as usize] = Some(y));
        let pair = |&row: &u32| std::iter::once(row as usize).chain(column_of[row as usize]);
        let order: Vec<usize> = root.sequence.iter().flat_map(pair).collect();
        let mut places = vec![0; size];
        order.iter().enumerate().for_each(|(place, &unknown)| places[unknown] = place);

        let (mut starts, mut indices, mut entries) = (vec![0], Vec::new(), Vec::new());
        for (place, &unknown) in order.iter().enumerate() {
            let mut column = vec![(place, 0.0)];
            if let Some(y) = unknown.checked_sub(rows) {
                column.extend(root.by_columns.row(y).map(|(u, value)| (places[u], value)));
            } else {
                column[0].1 = stiffness.get(unknown, unknown);
                let others = stiffness.row(unknown).filter(|entry| entry.0 != unknown);
                column.extend(others.map(|(u, value)| (places[u], value)));
                column
                    .extend(root.by_rows.row(unknown).map(|(y, value)| (places[rows + y], value)));
            }
            column.retain(|entry| entry.0 <= place);
            column.sort_unstable_by_key(|entry| entry.0);
            indices.extend(column.iter().map(|entry| entry.0));
            entries.extend(column.iter().map(|entry| entry.1));
            starts.push(indices.len());
        }
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &indices);
        let too_large = |size| Error::TooLarge {
            what: "the number of entries in the factor that condenses the singular mass",
            size,
            limit: MAX_ENTRIES,
        };
        let (side, ordering) = (Side::Upper, SymmetricOrdering::Identity);
        let symbolic = factorize_symbolic_cholesky(pattern, side, ordering, Default::default())
            .map_err(|_| too_large(u64::MAX))?;
        if symbolic.len_val() as u64 > MAX_ENTRIES {
            return Err(too_large(symbolic.len_val() as u64));
        }
        let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let bytes = 8 * symbolic.len_val() + scratch.size_bytes();
        capacity::ensure("the memory to condense the singular mass, in MB,", bytes as f64)?;
        let mut values = vec![0.0; symbolic.len_val()];
        let is_regular = symbolic
            .factorize_numeric_ldlt(
                &mut values,
                SparseColMatRef::new(pattern, &entries),
                side,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            )
            .is_ok();
        Ok(is_regular.then_some(Self { symbolic, values, places }))
    }

    /// Overwrites b and z, which follow each other in `x`, with u and y.
    pub fn solve(&self, x: &mut [f64]) {
        let mut ordered = vec![0.0; x.len()];
        self.places.iter().zip(&*x).for_each(|(&place, &value)| ordered[place] = value);
        let mut memory = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut ordered, x.len(), 1),
            Par::Seq,
            MemStack::new(&mut memory),
        );
        self.places.iter().zip(x).for_each(|(&place, value)| *value = ordered[place]);
    }
}
