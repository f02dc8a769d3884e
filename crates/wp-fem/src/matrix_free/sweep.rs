//! One pass over the blocks, on one thread or several.
//!
//! Each thread takes a *run* of consecutive blocks. A ghost that another run owns may be overwritten
//! at any moment, so its value is first put in its mailbox. A block with mail from another run is
//! *held* until all runs are done. Every sum is then made in the same order as on one thread.

use std::array;
use std::mem::take;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::blocks::{Block, Blocks};
use super::kernel::Work;
use super::plan::Plan;
use super::prefetch::Prefetcher;
use super::slots::Values;

/// What a sweep calls on each block: its range of unknowns, Kx on that range (scratch afterwards),
/// the sweep's vectors cut to it, and its own zeroed sums.
pub type Finish<'a> = dyn Fn(Range<usize>, &mut [f64], &mut [&mut [f64]], &mut [f64]) + Sync + 'a;

/// Fewer unknowns than this stay in cache from one sweep to the next.
const PREFETCH_FROM: usize = if cfg!(test) { 1 } else { 1 << 16 };

pub(super) const MOST_VECTORS: usize = 4;

/// Further vectors are not prefetched.
pub(super) const MOST_STREAMS: usize = 12;

/// How much of a sweep a pass makes. See [`super::rim`].
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Whole,
    Rim,
    Inside,
    Held,
}

/// With no block in the rim.
pub(super) const WHOLE: (Stage, &[bool]) = (Stage::Whole, &[]);

/// The work space of sweeps. It grows in the first one; a clone starts empty.
#[derive(Default)]
pub(crate) struct Scratch {
    plan: Plan,
    workers: Vec<Worker>,
    mail: Vec<Mailbox>,
    /// The sums of each block.
    sums: Vec<f64>,
    /// The products of the held blocks, without their mail.
    held: Vec<f64>,
    pub(super) tiles: super::tiles::Scratch,
    pub(super) rim: super::rim::Held,
}

impl Scratch {
    /// One entry of a held block's product.
    pub(super) fn held(&mut self, block: u32, slot: u32) -> &mut f64 {
        &mut self.held[self.plan.held_starts[block as usize] + slot as usize]
    }

    pub(super) fn take_mail(&mut self, mailbox: u32) -> f64 {
        f64::from_bits(take(self.mail[mailbox as usize].0.get_mut()))
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Scratch {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Scratch").finish_non_exhaustive()
    }
}

/// Atomic only so that threads can share the list: the joins between phases order all accesses.
#[derive(Default)]
struct Mailbox(AtomicU64);

impl Mailbox {
    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// One thread's slots for x and y, and then its kernels' scratch.
#[derive(Default)]
struct Worker(Vec<f64>);

impl Worker {
    const SLOTS: usize = size_of::<Values>() / size_of::<f64>();
    /// Half a page between x and y keeps a slot's load from being mistaken for its store.
    const GAP: usize = 256;

    fn split(&mut self, scratch: usize) -> (&mut Values, &mut Values, &mut [f64]) {
        let length = 2 * (Self::SLOTS + Self::GAP) + scratch;
        if self.0.len() < length {
            self.0 = vec![0.0; length];
        }
        let aligned = self.0.as_ptr().align_offset(64).min(Self::GAP);
        let (x, rest) = self.0[aligned..].split_at_mut(Self::SLOTS + Self::GAP);
        let slots = x.first_chunk_mut().zip(rest.split_first_chunk_mut());
        let (x, (y, scratch)) = slots.expect("the buffer has room for both");
        (x, y, scratch)
    }
}

impl Blocks {
    /// Multiplies `x`, or else `vectors[0]`, and finishes each block.
    #[allow(clippy::too_many_arguments, reason = "those of a sweep, and its stage")]
    pub fn pass(
        &self,
        (stage, rim): (Stage, &[bool]),
        x: Option<&[f64]>,
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
        scratch: &mut Scratch,
    ) {
        assert!(
            stage == Stage::Rim || (1..=MOST_VECTORS).contains(&vectors.len()),
            "a sweep takes 1 to {MOST_VECTORS} vectors"
        );
        assert!(
            vectors.iter().all(|vector| vector.len() == self.unknowns()),
            "a vector has the wrong length"
        );
        let Scratch { plan, workers, mail, sums: block_sums, held, .. } = scratch;
        let blocks = &self.list;
        if matches!(stage, Stage::Whole | Stage::Rim) {
            plan.update(blocks, rim);
        }
        workers.resize_with(plan.runs.len() - 1, Worker::default);
        mail.resize_with(self.mailbox_slots.len(), Mailbox::default);
        held.resize(plan.held_starts[blocks.len()], 0.0);
        if stage != Stage::Held {
            block_sums.clear();
        }
        block_sums.resize(blocks.len() * sums.len(), 0.0);

        let (vector_count, sum_count) = (vectors.len(), sums.len());
        let sweep = Sweep {
            matrix: self,
            plan,
            mail,
            x,
            upcoming,
            finish,
            vector_count,
            sum_count,
            stage,
            rim,
        };
        let mut vectors = vectors.iter_mut();
        let vectors =
            array::from_fn(|_| vectors.next().map(|vector| &mut **vector).unwrap_or_default());
        let mut whole = Run { blocks: 0..blocks.len(), offset: 0, vectors, sums: block_sums, held };
        match &mut workers[..] {
            [_] if stage == Stage::Held => sweep.finish_held(whole),
            [worker] => sweep.multiply(whole, worker),
            // One scope, so that the caller waits for the pool only once.
            workers => rayon::scope(|_| {
                if matches!(stage, Stage::Whole | Stage::Inside) {
                    let x = x.unwrap_or(whole.vectors[0]);
                    plan.runs
                        .par_windows(2)
                        .for_each(|run| sweep.save_foreign_ghosts(run[0]..run[1], x));
                }
                if stage != Stage::Held {
                    let runs = if stage == Stage::Rim { &plan.rim_runs } else { &plan.runs };
                    sweep.fork(whole.reborrow(), runs, workers, &|run, worker| {
                        sweep.multiply(run, worker)
                    });
                }
                if matches!(stage, Stage::Whole | Stage::Held) {
                    sweep.fork(whole, &plan.held_runs, workers, &|run, _| sweep.finish_held(run));
                }
            }),
        }
        for (index, total) in sums.iter_mut().enumerate() {
            *total = block_sums
                .iter()
                .skip(index)
                .step_by(sum_count)
                .fold(0.0, |total, sum| total + sum);
        }
    }
}

/// Consecutive blocks, with all that they may write.
struct Run<'a> {
    blocks: Range<usize>,
    /// The unknown at which the vectors start.
    offset: usize,
    /// Those not in use are empty.
    vectors: [&'a mut [f64]; MOST_VECTORS],
    sums: &'a mut [f64],
    held: &'a mut [f64],
}

impl Run<'_> {
    fn reborrow(&mut self) -> Run<'_> {
        let vectors = self.vectors.each_mut().map(|vector| &mut **vector);
        Run {
            blocks: self.blocks.clone(),
            offset: self.offset,
            vectors,
            sums: self.sums,
            held: self.held,
        }
    }
}

/// Cuts up to `count` entries off the front of a slice.
fn cut<'a>(slice: &mut &'a mut [f64], count: usize) -> &'a mut [f64] {
    let count = count.min(slice.len());
    let front;
    (front, *slice) = take(slice).split_at_mut(count);
    front
}

/// What all threads of a sweep share.
struct Sweep<'a> {
    matrix: &'a Blocks,
    plan: &'a Plan,
    mail: &'a [Mailbox],
    /// Where x is not the first of the vectors.
    x: Option<&'a [f64]>,
    upcoming: &'a [&'a [f64]],
    finish: &'a Finish<'a>,
    vector_count: usize,
    sum_count: usize,
    stage: Stage,
    rim: &'a [bool],
}

impl Sweep<'_> {
    /// Whether this stage multiplies a block.
    fn takes(&self, block: usize) -> bool {
        self.rim.get(block).is_none_or(|&is_rim| is_rim == (self.stage == Stage::Rim))
    }

    /// Cuts the blocks before `end` off a run.
    fn cut<'p>(&self, run: &mut Run<'p>, end: usize) -> Run<'p> {
        let (start, offset) = (run.blocks.start, run.offset);
        if end > start {
            (run.blocks.start, run.offset) = (end, self.matrix.list[end - 1].owned.end);
        }
        Run {
            blocks: start..end,
            offset,
            vectors: run.vectors.each_mut().map(|vector| cut(vector, run.offset - offset)),
            sums: cut(&mut run.sums, (end - start) * self.sum_count),
            held: cut(&mut run.held, self.plan.held_starts[end] - self.plan.held_starts[start]),
        }
    }

    /// Cuts a run at `bounds`, and gives each piece to a worker.
    fn fork(
        &self,
        mut run: Run<'_>,
        bounds: &[usize],
        workers: &mut [Worker],
        work: &(dyn Fn(Run<'_>, &mut Worker) + Sync),
    ) {
        if let [worker] = workers {
            return work(run, worker);
        }
        let middle = workers.len() / 2;
        let (front, (first, second)) =
            (self.cut(&mut run, bounds[middle]), workers.split_at_mut(middle));
        rayon::join(
            || self.fork(front, bounds, first, work),
            || self.fork(run, &bounds[middle..], second, work),
        );
    }

    fn save_foreign_ghosts(&self, run: Range<usize>, x: &[f64]) {
        let matrix = self.matrix;
        let Some(last) = matrix.list[run.clone()].last() else { return };
        for block in run.filter(|&it| self.takes(it)).map(|it| &matrix.list[it]) {
            let ghosts = matrix.ghosts[block.ghosts.clone()].iter().rev();
            for ghost in ghosts.take_while(|ghost| ghost.unknown as usize >= last.owned.end) {
                self.mail[ghost.mailbox as usize].set(x[ghost.unknown as usize]);
            }
        }
    }

    /// Does the cells of a run, and finishes the blocks that are not held.
    fn multiply(&self, mut rest: Run<'_>, worker: &mut Worker) {
        let matrix = self.matrix;
        let (local_x, local_y, scratch) = worker.split(matrix.scratch);
        let mut streams = [std::ptr::null(); MOST_STREAMS];
        for index in rest.blocks.clone() {
            if !self.takes(index) {
                self.cut(&mut rest, index + 1);
                continue;
            }
            let block = &matrix.list[index];
            let (owned, ghosts) = (block.owned.len(), &matrix.ghosts[block.ghosts.clone()]);
            let x = self.x.map_or(&*rest.vectors[0], |x| &x[rest.offset..]);
            local_x[..owned].copy_from_slice(&x[..owned]);
            for (value, ghost) in local_x[block.ghost_slots.clone()].iter_mut().zip(ghosts) {
                let in_run = x.get(ghost.unknown as usize - rest.offset).copied();
                *value = in_run.unwrap_or_else(|| self.mail[ghost.mailbox as usize].get());
            }
            local_y[..block.kernel.shared].fill(0.0);
            local_y[block.ghost_slots.clone()].fill(0.0);
            block.turns.turn_to_axes(local_x, local_y);

            let work = Work {
                slots: &matrix.tables.slots[block.slots.clone()],
                factors: &matrix.tables.factors[block.factors.clone()],
                prefetcher: self.prefetcher(&rest, x, &mut streams),
                x: local_x,
                y: local_y,
                scratch,
            };
            (block.kernel.multiply)(matrix.instructions, work);
            block.turns.turn_back(local_y);

            for (&share, ghost) in local_y[block.ghost_slots.clone()].iter().zip(ghosts) {
                self.mail[ghost.mailbox as usize].set(share);
            }
            let run = self.cut(&mut rest, index + 1);
            if run.held.is_empty() {
                self.finish(block, &mut local_y[..owned], run);
            } else {
                run.held.copy_from_slice(&local_y[..owned]);
            }
        }
    }

    /// Fetches what finishing the first block of `rest` will touch, and the next block's x.
    fn prefetcher<'p>(
        &'p self,
        rest: &Run<'_>,
        x: &[f64],
        streams: &'p mut [*const f64],
    ) -> Prefetcher<'p> {
        let matrix = self.matrix;
        let (block, next) = match &matrix.list[rest.blocks.clone()] {
            [block, next, ..] if self.matrix.unknowns() >= PREFETCH_FROM => (block, next),
            _ => return Prefetcher::default(),
        };
        let written = &rest.vectors[usize::from(self.x.is_none())..self.vector_count];
        let starts = std::iter::once(x[block.owned.len()..].as_ptr())
            .chain(written.iter().map(|vector| vector.as_ptr()))
            .chain(self.upcoming.iter().map(|vector| vector.as_ptr().wrapping_add(rest.offset)));
        let mut count = 0;
        for (stream, start) in streams.iter_mut().zip(starts) {
            (*stream, count) = (start, count + 1);
        }
        let length = block.owned.len().max(next.owned.len());
        let (ghosts, origin) =
            (&matrix.ghosts[next.ghosts.clone()], x.as_ptr().wrapping_sub(rest.offset));
        Prefetcher::new(&streams[..count], length, block.batches).with_ghosts(
            ghosts,
            origin,
            block.kernel.ghost_calls,
        )
    }

    fn finish_held(&self, mut rest: Run<'_>) {
        for index in rest.blocks.clone() {
            let mut run = self.cut(&mut rest, index + 1);
            if !run.held.is_empty() {
                self.finish(&self.matrix.list[index], take(&mut run.held), run);
            }
        }
    }

    /// Completes a block's product with its mail, and hands it to the caller.
    fn finish(&self, block: &Block, product: &mut [f64], mut run: Run<'_>) {
        let slots = &self.matrix.mailbox_slots[block.mailboxes.clone()];
        for (&slot, mailbox) in slots.iter().zip(&self.mail[block.mailboxes.clone()]) {
            product[usize::from(slot)] += mailbox.get();
        }
        if !product.is_empty() {
            (self.finish)(
                block.owned.clone(),
                product,
                &mut run.vectors[..self.vector_count],
                run.sums,
            );
        }
    }
}
