//! Asks for memory a little at a time while the cells keep the processor busy.
//!
//! A time step alternates between arithmetic (the cells) and streaming (the update). Left alone,
//! the memory bus would idle during the first and the processor during the second.

use super::blocks::Ghost;

/// The values in a cache line.
const LINE: usize = 8;

/// Asks for a few lines of each vector in turn, and for the next block's ghosts.
///
/// The addresses are only hints. They are never read, and may run past the end of a vector.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefetcher<'a> {
    /// Where each batch's share starts.
    shares: &'a [*const f64],
    /// The pairs of lines in a share.
    pairs: usize,
    ghosts: &'a [Ghost],
    ghosts_at_once: usize,
    /// Where unknown 0 of x would be.
    origin: *const f64,
}

impl<'a> Prefetcher<'a> {
    /// Spreads `length` values of each stream over the `shares`, of which each batch takes one.
    pub(super) fn new(streams: &[*const f64], length: usize, shares: &'a mut [*const f64]) -> Self {
        let stride = length.div_ceil((shares.len() / streams.len()).max(1)).next_multiple_of(LINE);
        for (turn, shares) in shares.chunks_mut(streams.len()).enumerate() {
            for (share, stream) in shares.iter_mut().zip(streams) {
                *share = stream.wrapping_add(turn * stride);
            }
        }
        let turns = length.div_ceil(stride.max(1));
        let shares = &shares[..shares.len().min(turns * streams.len())];
        Self { shares, pairs: stride.div_ceil(2 * LINE), ..Self::default() }
    }

    /// Spreads the ghosts over this many calls of [`Self::advance_ghosts`].
    pub(super) fn with_ghosts(self, ghosts: &'a [Ghost], origin: *const f64, calls: usize) -> Self {
        Self { ghosts, ghosts_at_once: ghosts.len().div_ceil(calls), origin, ..self }
    }

    /// Asks for one batch's share.
    #[inline(always)]
    pub(super) fn advance(&mut self) {
        let Some(&share) = self.shares.split_off_first() else { return };
        for pair in 0..self.pairs {
            prefetch(share.wrapping_add(2 * pair * LINE));
            prefetch(share.wrapping_add((2 * pair + 1) * LINE));
        }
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

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the standard library has no safe prefetch")]
#[inline(always)]
fn prefetch(address: *const f64) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it cannot fault on any address.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch(_: *const f64) {}
