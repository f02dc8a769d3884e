//! The way through a block that suits every element: a *batch* of cells at a time, one in each
//! SIMD lane.

use pulp::{Simd, WithSimd};

use super::kernel::{BlockKernel, Draft, Work, column_start, grow};
use super::lanes::{gather, load_every, scatter, store_every};
use super::prefetch::Prefetcher;
use super::products::unroll;
use super::slots::{FIXED_SLOT, Values};

/// About how many times slower this is than a walk along chains.
const COST: usize = 4;

/// One physics on one element.
pub(crate) trait CellKernel: Send + Sync + 'static {
    /// Adds the cells' stiffness times `x` to `y`. Both run by node and then by component.
    ///
    /// It must be `#[inline(always)]`, to be compiled for the instruction set.
    fn apply<S: Simd>(&self, simd: S, factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]);
}

/// A kernel that moves its values itself, and so can work on them as they come and go.
pub(crate) trait BatchKernel: Send + Sync + 'static {
    /// The vectors of scratch for each dof of a cell.
    const SCRATCH: usize;

    /// Adds the cells' stiffness times x to y. It must be `#[inline(always)]`.
    fn multiply<S: Simd>(&self, simd: S, batch: Batch<'_>, scratch: &mut [S::f64s]);
}

/// The cells in the lanes.
pub(crate) struct Batch<'a> {
    pub factors: &'a [f64],
    slots: &'a [u16],
    /// For each dof, whether its slots follow each other in every batch of the block.
    are_runs: &'a [bool],
    x: &'a Values,
    y: &'a mut Values,
}

impl Batch<'_> {
    /// Checks once that a cell has so many dofs, which spares the moves their own checks.
    #[inline(always)]
    pub fn expect<S: Simd>(&self, dofs: usize) {
        assert!(self.slots.len() == dofs * S::F64_LANES && self.are_runs.len() == dofs);
    }

    /// x at the cells' dofs from `first` on. All of them or none lie inside their cell.
    #[inline(always)]
    pub fn gather<S: Simd, const DOFS: usize>(&self, simd: S, first: usize) -> [S::f64s; DOFS] {
        let slots = &self.slots[first * S::F64_LANES..][..DOFS * S::F64_LANES];
        let mut values = [simd.splat_f64s(0.0); DOFS];
        if self.are_runs[first] {
            for dof in 0..DOFS {
                values[dof] = load_every::<S, 1>(self.x, slots[dof * S::F64_LANES]);
            }
        } else {
            for dof in 0..DOFS {
                values[dof] = gather::<S>(self.x, slots, dof);
            }
        }
        values
    }

    /// Adds to y at the cells' dofs from `first` on.
    #[inline(always)]
    pub fn scatter<S: Simd, const DOFS: usize>(
        &mut self,
        simd: S,
        first: usize,
        shares: [S::f64s; DOFS],
    ) {
        const { assert!(DOFS <= 15) };
        let slots = &self.slots[first * S::F64_LANES..][..DOFS * S::F64_LANES];
        if self.are_runs[first] {
            for dof in 0..DOFS {
                let slot = slots[dof * S::F64_LANES];
                let sum = simd.add_f64s(load_every::<S, 1>(self.y, slot), shares[dof]);
                store_every::<S, 1>(self.y, slot, sum);
            }
        } else {
            unroll!(DOF in 0..15 {
                if let Some(&share) = shares.get(DOF) {
                    scatter::<S>(self.y, slots, DOF, share);
                }
            });
        }
    }
}

/// Gathers all values before a [`CellKernel`], and scatters all products after it.
struct Staged<Kernel>(Kernel);

impl<Kernel: CellKernel> BatchKernel for Staged<Kernel> {
    const SCRATCH: usize = 2;

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, batch: Batch<'_>, scratch: &mut [S::f64s]) {
        let (values, products) = scratch.split_at_mut(scratch.len() / 2);
        let slots = batch.slots.chunks_exact(S::F64_LANES);
        for ((value, product), slots) in values.iter_mut().zip(&mut *products).zip(slots.clone()) {
            (*value, *product) = (gather::<S>(batch.x, slots, 0), simd.splat_f64s(0.0));
        }
        self.0.apply(simd, batch.factors, values, products);
        for (product, slots) in products.iter().zip(slots) {
            scatter::<S>(batch.y, slots, 0, *product);
        }
    }
}

/// The block's cells go through `kernel`, each with `rows` of the factors.
pub(crate) fn in_batches(draft: Draft<'_>, rows: usize, kernel: impl CellKernel) -> BlockKernel {
    let dofs = Vec::from_iter(0..draft.width());
    BlockKernel { cost: COST, ..in_own_order(draft, rows, &dofs, Staged(kernel)) }
}

/// The same for a kernel that takes a cell's dofs in the order `dofs`, and is about as fast as a walk.
pub(crate) fn in_own_order<Kernel: BatchKernel>(
    draft: Draft<'_>,
    rows: usize,
    dofs: &[usize],
    kernel: Kernel,
) -> BlockKernel {
    let (shared, batches) = (draft.owned, draft.padded_cells() / draft.lanes);
    let (width, lanes, corners) = (dofs.len(), draft.lanes, draft.space.mesh().dimension() + 1);
    let (lines, are_runs) = (Prefetcher::lines(lanes, corners, draft.width()), runs(&draft, dofs));
    let shape = Shape { width, rows, lines, are_runs };
    lay_out(draft, dofs);
    BlockKernel {
        multiply: Box::new(move |simd, work| {
            simd.run(Batches { kernel: &kernel, shape: &shape, work })
        }),
        shared,
        scratch: Kernel::SCRATCH * width * lanes,
        ghost_calls: batches,
        cost: 1,
    }
}

/// Marks the dofs inside cells, if all of their slots follow each other from lane to lane.
fn runs(draft: &Draft<'_>, dofs: &[usize]) -> Vec<bool> {
    let width = draft.width();
    let inside = width - draft.space.basis().interior_count() * draft.components..width;
    let are_runs = inside.clone().all(|dof| is_run(draft, dof));
    dofs.iter().map(|dof| are_runs && inside.contains(dof)).collect()
}

/// Whether a dof's slots follow each other from lane to lane, in every batch.
pub(super) fn is_run(draft: &Draft<'_>, dof: usize) -> bool {
    let (width, lanes) = (draft.width(), draft.lanes);
    let follows = |batch: &[u16]| {
        (0..lanes)
            .all(|lane| usize::from(batch[lane * width + dof]) == usize::from(batch[dof]) + lane)
    };
    draft.positions.len() == draft.padded_cells() && draft.slots.chunks(lanes * width).all(follows)
}

/// Appends the slots by batch, dof and lane.
pub(super) fn lay_out(draft: Draft<'_>, dofs: &[usize]) {
    let (width, cells, lanes) = (dofs.len(), draft.padded_cells(), draft.lanes);
    let of_cells = draft.slots.chunks_exact(draft.width());
    let table = grow(&mut draft.tables.slots, cells * width, FIXED_SLOT);
    for (cell, slots) in of_cells.enumerate() {
        let column = table[column_start(cell, lanes, width)..].iter_mut().step_by(lanes);
        column.zip(dofs).for_each(|(entry, &dof)| *entry = slots[dof]);
    }
}

/// A cell's dofs and factors, and the cache lines to prefetch for each batch.
struct Shape {
    width: usize,
    rows: usize,
    lines: usize,
    are_runs: Vec<bool>,
}

struct Batches<'a, Kernel> {
    kernel: &'a Kernel,
    shape: &'a Shape,
    work: Work<'a>,
}

impl<Kernel: BatchKernel> WithSimd for Batches<'_, Kernel> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Work { slots, factors, x, y, scratch, mut prefetcher } = self.work;
        let Shape { width, rows, lines, ref are_runs } = *self.shape;
        let scratch = &mut S::as_mut_simd_f64s(scratch).0[..Kernel::SCRATCH * width];
        let slots = slots.chunks_exact(width * S::F64_LANES);
        for (slots, factors) in slots.zip(factors.chunks_exact(rows * S::F64_LANES)) {
            prefetcher.advance(lines);
            prefetcher.advance_ghosts();
            self.kernel.multiply(simd, Batch { factors, slots, are_runs, x, y }, scratch);
        }
    }
}
