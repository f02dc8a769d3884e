//! Curved cells: after a block's straight cells, a second pass applies their stored matrices.
//!
//! A matrix takes fewer operations than a rule with a Jacobian at each point, and serves any physics.

use pulp::Simd;

use super::batches::{CellKernel, in_batches};
use super::blocks::KernelSource;
use super::kernel::{BlockKernel, Draft, Tables, Work, column_start};
use super::lanes::load;
use super::prefetch::Prefetcher;

/// About how many times a curved cell's time is a straight one's.
const COST: usize = 4;

/// The kernels of a physics for straight cells, with its cell matrices for the others.
pub(crate) struct WithCurved<'a> {
    pub straight: &'a dyn KernelSource,
    /// Writes the symmetric matrix of the cell at a position.
    pub matrix: &'a dyn Fn(usize, &mut [f64]),
}

impl KernelSource for WithCurved<'_> {
    fn factors_per_cell(&self) -> usize {
        self.straight.factors_per_cell()
    }

    fn kernel(&self, draft: Draft<'_>) -> BlockKernel {
        let (cells, width) = (draft.positions.len(), draft.width());
        let curved: Vec<_> = (draft.positions.clone().zip(draft.slots.chunks_exact(width)))
            .filter(|&(position, _)| draft.space.is_curved_at(position))
            .collect();
        if curved.is_empty() {
            return self.straight.kernel(draft);
        }
        let (count, rows, mut tables) = (curved.len(), width * (width + 1) / 2, Tables::default());
        let slots = curved.iter().flat_map(|cell| cell.1).copied().collect();
        let own = Draft { positions: 0..count, slots, tables: &mut tables, ..draft };
        let second = in_batches(own, rows, ByMatrix);

        let (lanes, mut matrix) = (draft.lanes, vec![0.0; width * width]);
        // Batches without a cell get no factors, and so are not done.
        tables.factors = vec![0.0; count.next_multiple_of(lanes) * rows];
        for (cell, &(position, _)) in curved.iter().enumerate() {
            (self.matrix)(position, &mut matrix);
            let lower = (0..width).flat_map(|row| &matrix[row * width..][..=row]);
            let column =
                tables.factors[column_start(cell, lanes, rows)..].iter_mut().step_by(lanes);
            column.zip(lower).for_each(|(factor, entry)| *factor = *entry);
        }

        let first = self.straight.kernel(draft);
        BlockKernel {
            scratch: first.scratch.max(second.scratch),
            cost: first.cost + (COST * count + cells / 2) / cells,
            multiply: Box::new(move |simd, Work { slots, factors, x, y, scratch, prefetcher }| {
                (first.multiply)(simd, Work { slots, factors, x, y, scratch, prefetcher });
                let (Tables { slots, factors }, prefetcher) = (&tables, Prefetcher::default());
                (second.multiply)(simd, Work { slots, factors, x, y, scratch, prefetcher });
            }),
            ..first
        }
    }
}

/// Its factors are the lower triangle of the cell's matrix, by row.
struct ByMatrix;

impl CellKernel for ByMatrix {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, mut factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]) {
        for (row, &own) in x.iter().enumerate() {
            let entries;
            (entries, factors) = factors.split_at((row + 1) * S::F64_LANES);
            let mut sum = simd.mul_f64s(load::<S>(entries, row), own);
            let earlier = entries.chunks_exact(S::F64_LANES).zip(&x[..row]).zip(&mut y[..row]);
            for ((entry, &other), product) in earlier {
                let entry = load::<S>(entry, 0);
                sum = simd.mul_add_e_f64s(entry, other, sum);
                *product = simd.mul_add_e_f64s(entry, own, *product);
            }
            y[row] = simd.add_f64s(y[row], sum);
        }
    }
}
