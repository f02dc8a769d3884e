//! The way through a block that suits every element: a *batch* of cells at a time, one in each
//! SIMD lane.

use pulp::{Simd, WithSimd};

use super::kernel::{BlockKernel, Draft, Work, column_start, grow};
use super::lanes::{gather, scatter};
use super::prefetch::Prefetcher;
use super::slots::FIXED_SLOT;

/// About how many times slower this is than a walk along chains.
const COST: usize = 4;

/// One physics on one element.
pub(crate) trait CellKernel: Send + Sync + 'static {
    /// Adds the cells' stiffness times `x` to `y`. Both run by node and then by component.
    ///
    /// It must be `#[inline(always)]`, to be compiled for the instruction set.
    fn apply<S: Simd>(&self, simd: S, factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]);
}

/// The block's cells go through `kernel`, each with `rows` of the factors.
pub(crate) fn in_batches(draft: Draft<'_>, rows: usize, kernel: impl CellKernel) -> BlockKernel {
    let (shared, batches) = (draft.owned, draft.padded_cells() / draft.lanes);
    let (width, lanes, corners) = (draft.width(), draft.lanes, draft.space.mesh().dimension() + 1);
    let shape = Shape { width, rows, lines: Prefetcher::lines(lanes, corners, width) };
    lay_out(draft);
    BlockKernel {
        multiply: Box::new(move |simd, work| simd.run(Batches { kernel: &kernel, shape, work })),
        shared,
        scratch: 2 * width * lanes,
        ghost_calls: batches,
        cost: COST,
    }
}

/// Appends the slots by batch, dof and lane.
fn lay_out(draft: Draft<'_>) {
    let (width, cells, lanes) = (draft.width(), draft.padded_cells(), draft.lanes);
    let table = grow(&mut draft.tables.slots, cells * width, FIXED_SLOT);
    for (cell, slots) in draft.slots.chunks_exact(width).enumerate() {
        let column = table[column_start(cell, lanes, width)..].iter_mut().step_by(lanes);
        column.zip(slots).for_each(|(entry, slot)| *entry = *slot);
    }
}

/// A cell's dofs and factors, and the cache lines to prefetch for each batch.
#[derive(Clone, Copy)]
struct Shape {
    width: usize,
    rows: usize,
    lines: usize,
}

struct Batches<'a, Kernel> {
    kernel: &'a Kernel,
    shape: Shape,
    work: Work<'a>,
}

impl<Kernel: CellKernel> WithSimd for Batches<'_, Kernel> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Work { slots, factors, x, y, scratch, mut prefetcher } = self.work;
        let Shape { width, rows, lines } = self.shape;
        let (values, products) = S::as_mut_simd_f64s(scratch).0[..2 * width].split_at_mut(width);
        let slots = slots.chunks_exact(width * S::F64_LANES);
        for (slots, factors) in slots.zip(factors.chunks_exact(rows * S::F64_LANES)) {
            prefetcher.advance(lines);
            prefetcher.advance_ghosts();
            let slots = slots.chunks_exact(S::F64_LANES);
            for ((value, product), slots) in
                values.iter_mut().zip(&mut *products).zip(slots.clone())
            {
                (*value, *product) = (gather::<S>(x, slots, 0), simd.splat_f64s(0.0));
            }
            self.kernel.apply(simd, factors, values, products);
            for (product, slots) in products.iter().zip(slots) {
                scatter::<S>(y, slots, 0, *product);
            }
        }
    }
}
