//! Fill-reducing orders.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::numeric::pattern;
use crate::assembled::Csr;

/// The rows of a symmetric matrix in a good order of elimination.
pub(super) fn fill_reducing(matrix: &Csr) -> Vec<u32> {
    let size = matrix.rows();
    let rows: Vec<usize> = matrix.columns.iter().map(|&row| row as usize).collect();
    let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(size, rows.len()));
    let (pattern, stack) = (pattern(&matrix.starts, &rows), MemStack::new(&mut memory));
    amd::order(&mut order, &mut inverse, pattern, amd::Control::default(), stack)
        .expect("indices of the machine's width cannot overflow");
    order.into_iter().map(|row| row as u32).collect()
}
