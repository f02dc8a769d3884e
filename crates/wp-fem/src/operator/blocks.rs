//! The second half of an assembled sweep: handing Kx to the caller in fixed blocks.

use crate::matrix_free::Finish;

/// A block of a dozen vectors stays in the second-level cache.
const BLOCK: usize = 2048;
const BLOCKS_PER_TASK: usize = 16;
const MAX_VECTORS: usize = 4;

/// Calls `finish` on every block of `product`, and sets `sums` to the blocks' sums added in order.
pub(super) fn finish_blocks(
    product: &mut [f64],
    vectors: &mut [&mut [f64]],
    sums: &mut [f64],
    block_sums: &mut Vec<f64>,
    finish: &Finish<'_>,
) {
    assert!(vectors.len() <= MAX_VECTORS, "a sweep takes at most {MAX_VECTORS} vectors");
    sums.fill(0.0);
    if product.len() <= BLOCK {
        return finish(0..product.len(), product, vectors, sums);
    }
    block_sums.clear();
    block_sums.resize(product.len().div_ceil(BLOCK) * sums.len(), 0.0);
    bisect(0, product, vectors, block_sums, finish);
    for block in block_sums.chunks(sums.len().max(1)) {
        sums.iter_mut().zip(block).for_each(|(sum, term)| *sum += term);
    }
}

fn bisect(
    first: usize,
    product: &mut [f64],
    vectors: &mut [&mut [f64]],
    block_sums: &mut [f64],
    finish: &Finish<'_>,
) {
    let blocks = product.len().div_ceil(BLOCK);
    if blocks == 1 {
        return finish(first..first + product.len(), product, vectors, block_sums);
    }
    let (middle, count) = (blocks / 2 * BLOCK, vectors.len());
    let [mut low, mut high]: [[&mut [f64]; MAX_VECTORS]; 2] = Default::default();
    for (i, vector) in vectors.iter_mut().enumerate() {
        (low[i], high[i]) = vector.split_at_mut(middle);
    }
    let (low_product, high_product) = product.split_at_mut(middle);
    let (low_sums, high_sums) = block_sums.split_at_mut(block_sums.len() / blocks * (blocks / 2));
    let mut lower = || bisect(first, low_product, &mut low[..count], low_sums, finish);
    let mut upper = || bisect(first + middle, high_product, &mut high[..count], high_sums, finish);
    if blocks > BLOCKS_PER_TASK && rayon::current_num_threads() > 1 {
        rayon::join(lower, upper);
    } else {
        lower();
        upper();
    }
}
