//! Asks for memory a little at a time while the cells keep the processor busy.
//!
//! A time step alternates between arithmetic (the cells) and streaming (the update). Left alone,
//! the memory bus would idle during the first and the processor during the second.

use wp_mesh::memory::{LINE, prefetch};

use super::slots::Ghost;

/// Walks through several vectors side by side, which lets the hardware's own prefetching help.
///
/// The addresses are only hints. They are never read, and may run past the end of a vector.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefetcher<'a> {
    streams: &'a [*const f64],
    done: usize,
    stride: usize,
    ghosts: &'a [Ghost],
    ghosts_at_once: usize,
    /// Where unknown 0 of x would be.
    origin: *const f64,
}

impl<'a> Prefetcher<'a> {
    /// Spreads `length` values of each stream over a block's batches.
    pub(super) fn new(streams: &'a [*const f64], length: usize, batches: usize) -> Self {
        Self { streams, stride: length.div_ceil(batches), ..Self::default() }
    }

    /// Cuts each batch's share into `parts`, and returns the length of one.
    pub(super) fn in_parts(self, parts: usize) -> (Self, usize) {
        let stride = self.stride.div_ceil(parts);
        (Self { stride, ..self }, stride)
    }

    /// Spreads the ghosts over this many calls of [`Self::advance_ghosts`].
    pub(super) fn with_ghosts(self, ghosts: &'a [Ghost], origin: *const f64, calls: usize) -> Self {
        Self { ghosts, ghosts_at_once: ghosts.len().div_ceil(calls), origin, ..self }
    }

    /// Asks for one batch's share, which is expected to fit in `lines`.
    #[inline(always)]
    pub(super) fn advance(&mut self, lines: usize) {
        for stream in self.streams {
            (0..lines).for_each(|line| prefetch(stream.wrapping_add(self.done + line * LINE)));
        }
        self.done += self.stride;
    }

    /// The lines of a vector that a batch of cells makes up, at most.
    #[inline(always)]
    pub(super) fn lines(lanes: usize, corners: usize, dofs: usize) -> usize {
        // In a large mesh a triangle owns at most half its dofs, and a tetrahedron a third.
        (lanes * dofs).div_ceil((corners - 1) * LINE)
    }

    #[inline(always)]
    pub(super) fn advance_ghosts(&mut self) {
        let now;
        (now, self.ghosts) = self.ghosts.split_at(self.ghosts_at_once.min(self.ghosts.len()));
        now.iter().for_each(|ghost| prefetch(self.origin.wrapping_add(ghost.unknown as usize)));
    }
}

/// Asks for the entries that a kernel will read 16 batches after these.
#[inline(always)]
pub(super) fn prefetch_table(batch: &[f64]) {
    let ahead = batch.as_ptr().wrapping_add(16 * batch.len());
    (0..batch.len().div_ceil(LINE)).for_each(|line| prefetch(ahead.wrapping_add(line * LINE)));
}
