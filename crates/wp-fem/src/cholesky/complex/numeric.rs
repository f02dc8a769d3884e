//! The factorisation, supernode by supernode. faer's is Hermitian, so only its real products serve:
//! the real and imaginary parts are kept apart.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, c64};

use crate::assembled::Csr;
use crate::cholesky::numeric::{Block, Layout};
use crate::cholesky::symbolic::Elimination;
use crate::{Error, Result};

/// Up to this many columns are eliminated one by one.
const NARROW: usize = 8;
/// The most columns of a later supernode that one product updates.
const STRIP: usize = 128;

/// A real and an imaginary part.
type Parts<T> = [T; 2];

/// What [`factorise`] takes beside the factor.
pub(super) fn working_bytes(layout: &Layout, elimination: &Elimination) -> f64 {
    let tallest = layout.blocks().map(|block| block.height()).max().unwrap_or(0);
    (16 * STRIP * tallest + 8 * elimination.order.len()) as f64
}

pub(super) fn factorise(
    layout: &Layout,
    matrix: Parts<&Csr>,
    elimination: &Elimination,
) -> Result<Parts<Vec<f64>>> {
    let mut values = [(); 2].map(|()| wp_mesh::memory::filled(layout.len(), 0.0));
    // The place of each row in the block at hand.
    let mut places = vec![0; elimination.order.len()];
    let mut update = [Vec::new(), Vec::new()];
    for block in layout.blocks() {
        let (width, height) = (block.columns.len(), block.height());
        block.rows().enumerate().for_each(|(place, row)| places[row] = place);
        for (values, matrix) in values.iter_mut().zip(matrix) {
            for (offset, column) in block.columns.clone().enumerate() {
                for (row, entry) in matrix.row(elimination.order[column] as usize) {
                    let row = elimination.column_of[row] as usize;
                    if row >= column {
                        values[block.start + offset * height + places[row]] += entry;
                    }
                }
            }
        }
        let end = block.start + width * height;
        let [(re, later_re), (im, later_im)] = values.each_mut().map(|it| it.split_at_mut(end));
        let mut own = [&mut re[block.start..], &mut im[block.start..]];
        eliminate(&mut own, height, 0..width).map_err(|offset| Error::NotPositiveDefinite {
            row: elimination.order[block.columns.start + offset] as usize + 1,
        })?;
        let below = own.each_ref().map(|part| columns(part, height).subrows(width, height - width));
        let mut later = Later { values: [later_re, later_im], start: end };
        let mut first = 0;
        while let Some(&column) = block.below.get(first) {
            let (target, rows) = (layout.block_of(column), &block.below[first..]);
            let count = rows.partition_point(|&row| row < target.columns.end).min(STRIP);
            for part in &mut update {
                part.clear();
                part.resize(count * rows.len(), 0.0);
            }
            let strip = update.each_mut().map(|part| columns_mut(part, rows.len()));
            subtract_outer(strip, below.map(|part| part.subrows(first, rows.len())));
            later.add(&target, rows, &update, &mut places);
            first += count;
        }
    }
    Ok(values)
}

/// The values from `start` on.
struct Later<'a> {
    values: Parts<&'a mut [f64]>,
    start: usize,
}

impl Later<'_> {
    /// Adds an `update` on the sorted `rows`, whose first few are also its columns.
    fn add(
        &mut self,
        target: &Block<'_>,
        rows: &[usize],
        update: &Parts<Vec<f64>>,
        places: &mut [usize],
    ) {
        places.iter_mut().zip(target.places_of(rows.iter().copied())).for_each(|(to, at)| *to = at);
        for (values, update) in self.values.iter_mut().zip(update) {
            for (j, changes) in update.chunks(rows.len()).enumerate() {
                let column = &mut values[target.start - self.start + places[j] * target.height()..];
                places[j..].iter().zip(&changes[j..]).for_each(|(&at, it)| column[at] += it);
            }
        }
    }
}

fn columns(values: &[f64], height: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, height, values.len() / height)
}

fn columns_mut(values: &mut [f64], height: usize) -> MatMut<'_, f64> {
    let width = values.len() / height;
    MatMut::from_column_major_slice_mut(values, height, width)
}

/// Takes from `sum` the leading columns of `factor` times its transpose.
fn subtract_outer([mut re, mut im]: Parts<MatMut<'_, f64>>, factor: Parts<MatRef<'_, f64>>) {
    let top = factor.map(|part| part.subrows(0, re.ncols()).transpose());
    matmul(re.as_mut(), Accum::Add, factor[0], top[0], -1.0, Par::Seq);
    matmul(re.as_mut(), Accum::Add, factor[1], top[1], 1.0, Par::Seq);
    matmul(im.as_mut(), Accum::Add, factor[0], top[1], -1.0, Par::Seq);
    matmul(im.as_mut(), Accum::Add, factor[1], top[0], -1.0, Par::Seq);
}

/// Eliminates a `range` of a block's columns, which the earlier ones have updated. The error is
/// the column whose pivot fails.
fn eliminate(
    block: &mut Parts<&mut [f64]>,
    height: usize,
    range: Range<usize>,
) -> std::result::Result<(), usize> {
    let Range { start, end } = range;
    if end - start <= NARROW {
        return range.into_iter().try_for_each(|j| eliminate_column(block, height, start, j));
    }
    let middle = start.midpoint(end);
    eliminate(block, height, start..middle)?;
    let [(left_re, right_re), (left_im, right_im)] = (block.each_mut())
        .map(|part| part[start * height..end * height].split_at_mut((middle - start) * height));
    let rows = height - middle;
    subtract_outer(
        [right_re, right_im].map(|part| columns_mut(part, height).subrows_mut(middle, rows)),
        [&*left_re, &*left_im].map(|part| columns(part, height).subrows(middle, rows)),
    );
    eliminate(block, height, middle..end)
}

/// Updates column `j` by those from `first` on, and divides it by the root of its pivot.
fn eliminate_column(
    block: &mut Parts<&mut [f64]>,
    height: usize,
    first: usize,
    j: usize,
) -> std::result::Result<(), usize> {
    let [(left_re, re), (left_im, im)] = block.each_mut().map(|it| it.split_at_mut(j * height));
    let (re, im) = (&mut re[j..height], &mut im[j..height]);
    for earlier in (first..j).map(|column| column * height + j..(column + 1) * height) {
        let (left_re, left_im) = (&left_re[earlier.clone()], &left_im[earlier]);
        let (x, y) = (left_re[0], left_im[0]);
        for i in 0..re.len() {
            re[i] -= left_re[i] * x - left_im[i] * y;
            im[i] -= left_re[i] * y + left_im[i] * x;
        }
    }
    let pivot = c64::new(re[0], im[0]);
    if !(pivot.re > 0.0 && pivot.is_finite()) {
        return Err(j);
    }
    // With a positive real part, nothing cancels in this root.
    let root_re = (pivot.norm().midpoint(pivot.re)).sqrt();
    let inverse = c64::new(root_re, pivot.im / (2.0 * root_re)).finv();
    for (re, im) in re.iter_mut().zip(im) {
        c64 { re: *re, im: *im } = c64::new(*re, *im) * inverse;
    }
    Ok(())
}
