//! The way through a block whose cells have many nodes. A batch then takes long enough that memory
//! must be asked for all through it.

use pulp::{Simd, WithSimd};
use wp_mesh::memory::LINE;

use super::batches::{is_run, lay_out};
use super::kernel::{BlockKernel, Draft, Work};
use super::lanes::{gather, load_every, scatter, store_every};
use super::prefetch::Prefetcher;

/// One physics on such an element.
pub(crate) trait LargeKernel: Send + Sync + 'static {
    /// The vectors of scratch for each dof of a cell, beside its value.
    fn scratch(&self) -> usize;

    /// How often it calls [`Pace::advance`] for each batch.
    fn advances(&self) -> usize;

    /// Turns `values` into the cells' stiffness times them. They run by component and then by node.
    fn apply<S: Simd>(
        &self,
        simd: S,
        factors: &[f64],
        values: &mut [S::f64s],
        scratch: &mut [S::f64s],
        pace: &mut Pace<'_>,
    );
}

/// Asks for what the block needs next, a little at a time.
pub(crate) struct Pace<'a> {
    prefetcher: Prefetcher<'a>,
    lines: usize,
}

impl Pace<'_> {
    #[inline(always)]
    pub fn advance(&mut self) {
        self.prefetcher.advance(self.lines);
        self.prefetcher.advance_ghosts();
    }
}

/// The block's cells go through `kernel`, each with `rows` of the factors.
pub(crate) fn in_large_batches(
    draft: Draft<'_>,
    rows: usize,
    kernel: impl LargeKernel,
) -> BlockKernel {
    let (nodes, components) = (draft.space.basis().len(), draft.components);
    let dofs = Vec::from_iter((0..draft.width()).map(|it| it % nodes * components + it / nodes));
    let are_runs: Vec<bool> = dofs.iter().map(|&dof| is_run(&draft, dof)).collect();
    let (shared, lanes, batches) = (draft.owned, draft.lanes, draft.padded_cells() / draft.lanes);
    lay_out(draft, &dofs);
    BlockKernel {
        shared,
        scratch: (1 + kernel.scratch()) * dofs.len() * lanes,
        ghost_calls: batches * kernel.advances(),
        cost: 1,
        multiply: Box::new(move |simd, work| {
            simd.run(Batches { kernel: &kernel, rows, are_runs: &are_runs, work })
        }),
    }
}

struct Batches<'a, Kernel> {
    kernel: &'a Kernel,
    rows: usize,
    /// For each dof, whether its slots follow each other from lane to lane.
    are_runs: &'a [bool],
    work: Work<'a>,
}

impl<Kernel: LargeKernel> WithSimd for Batches<'_, Kernel> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { kernel, rows, are_runs, work } = self;
        let Work { slots, factors, x, y, scratch, prefetcher } = work;
        let (values, scratch) = S::as_mut_simd_f64s(scratch).0.split_at_mut(are_runs.len());
        let (prefetcher, stride) = prefetcher.in_parts(kernel.advances());
        let mut pace = Pace { prefetcher, lines: stride.div_ceil(LINE) };
        let slots = slots.chunks_exact(are_runs.len() * S::F64_LANES);
        for (slots, factors) in slots.zip(factors.chunks_exact(rows * S::F64_LANES)) {
            let dofs = slots.chunks_exact(S::F64_LANES).zip(are_runs);
            for (value, (slots, &is_run)) in values.iter_mut().zip(dofs.clone()) {
                *value =
                    if is_run { load_every::<S, 1>(x, slots[0]) } else { gather::<S>(x, slots, 0) };
            }
            kernel.apply(simd, factors, values, scratch, &mut pace);
            for (&product, (slots, &is_run)) in values.iter().zip(dofs) {
                if is_run {
                    let sum = simd.add_f64s(load_every::<S, 1>(y, slots[0]), product);
                    store_every::<S, 1>(y, slots[0], sum);
                } else {
                    scatter::<S>(y, slots, 0, product);
                }
            }
        }
    }
}
