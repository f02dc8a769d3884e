//! A vector at each node of a window, stored so that it can become a polynomial in place.

use std::array::from_fn;

use pulp::Arch;
use wp_time::internal::{prefetch, vectorised, zeros};

use super::legendre::{FROM_NODES, Gram, Lanes, NODES};

/// A row of each block is too sparse a stream for the processor to foresee.
const AHEAD: usize = 8;

/// In blocks of eight unknowns. A block has a row for each node while the window fills, and then for
/// each coefficient. Turned, it has one for each unknown. Each row is one cache line.
#[derive(Clone, Debug, Default)]
pub(super) struct Curve {
    numbers: Vec<f64>,
    start: usize,
}

impl Curve {
    pub fn blocks(&self) -> &[Gram] {
        self.numbers[self.start..].as_chunks::<NODES>().0.as_chunks().0
    }

    fn blocks_mut(&mut self) -> &mut [Gram] {
        self.numbers[self.start..].as_chunks_mut::<NODES>().0.as_chunks_mut().0
    }

    pub fn set_row(&mut self, row: usize, vector: &[f64]) {
        if self.numbers.is_empty() {
            self.numbers = zeros((vector.len().div_ceil(NODES) * NODES + 1) * NODES);
            self.start = self.numbers.as_ptr().align_offset(size_of::<Lanes>()).min(NODES);
        }
        let (blocks, (whole, rest)) = (self.blocks_mut(), vector.as_chunks());
        for (at, values) in whole.iter().enumerate() {
            prefetch(blocks.as_flattened(), (at + AHEAD) * NODES + row);
            blocks[at][row] = *values;
        }
        if let Some(last) = blocks.get_mut(whole.len()) {
            last[row][..rest.len()].copy_from_slice(rest);
        }
    }

    pub fn row(&self, row: usize, unknowns: usize) -> Vec<f64> {
        let mut vector = vec![0.0; unknowns];
        combine(&[(self, row, 1.0)], 1.0, &mut vector);
        vector
    }

    /// From the nodes to the coefficients.
    pub fn expand(&mut self) {
        let (from_nodes, blocks) = (*FROM_NODES, self.blocks_mut());
        vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                for block in blocks.iter_mut() {
                    let values = *block;
                    for k in 0..NODES {
                        let mut sum = Lanes::default();
                        for node in 0..NODES {
                            add(&mut sum, from_nodes[k][node], &values[node]);
                        }
                        block[k] = sum;
                    }
                }
            },
        );
    }

    pub fn turn(&mut self) {
        self.blocks_mut()
            .iter_mut()
            .for_each(|block| *block = from_fn(|i| from_fn(|j| block[j][i])));
    }

    /// Makes the end of a turned curve the first node of the next.
    pub fn go_on(&mut self) {
        self.blocks_mut().iter_mut().for_each(|block| block[0] = block.map(|it| it.iter().sum()));
    }
}

#[inline(always)]
fn add(sum: &mut Lanes, factor: f64, x: &Lanes) {
    for lane in 0..NODES {
        sum[lane] += factor * x[lane];
    }
}

/// Writes `unit` times a sum of rows of curves, each with its weight.
pub(super) fn combine(terms: &[(&Curve, usize, f64)], unit: f64, out: &mut [f64]) {
    let terms =
        Vec::from_iter(terms.iter().map(|&(curve, row, weight)| (curve.blocks(), row, weight)));
    let of_block = |at: usize| {
        let mut sum = Lanes::default();
        for &(blocks, row, weight) in &terms {
            prefetch(blocks.as_flattened(), (at + AHEAD) * NODES + row);
            add(&mut sum, weight, &blocks[at][row]);
        }
        sum.map(|it| unit * it)
    };
    let (whole, rest) = out.as_chunks_mut();
    whole.iter_mut().enumerate().for_each(|(at, out)| *out = of_block(at));
    if !rest.is_empty() {
        rest.copy_from_slice(&of_block(whole.len())[..rest.len()]);
    }
}
