//! Asks for memory a little at a time while the cells keep the processor busy.
//!
//! A time step alternates between arithmetic (the cells) and streaming (the update). Left alone,
//! the memory bus would idle during the first and the processor during the second.

use super::blocks::Ghost;

/// The values in a cache line.
const LINE: usize = 8;

/// Walks through several vectors side by side, which lets the hardware's own prefetching help.
///
/// The addresses are only hints. They are never read, and may run past the end of a vector.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefetcher<'a> {
    streams: &'a [*const f64],
    done: usize,
    /// At most two lines.
    stride: usize,
    strides_per_batch: usize,
    ghosts: &'a [Ghost],
    ghosts_per_batch: usize,
    /// Where unknown 0 of x would be.
    origin: *const f64,
}

impl<'a> Prefetcher<'a> {
    /// Spreads `length` values of each stream, and the ghosts' values, over a block's batches.
    pub(super) fn new(
        streams: &'a [*const f64],
        length: usize,
        ghosts: &'a [Ghost],
        origin: *const f64,
        batches: usize,
    ) -> Self {
        let strides_per_batch = length.div_ceil(2 * LINE * batches).max(1);
        let stride = length.div_ceil(strides_per_batch * batches);
        let ghosts_per_batch = ghosts.len().div_ceil(batches);
        Self { streams, done: 0, stride, strides_per_batch, ghosts, ghosts_per_batch, origin }
    }

    /// Asks for one batch's share.
    #[inline(always)]
    pub(super) fn advance(&mut self) {
        for _ in 0..self.strides_per_batch {
            for stream in self.streams {
                prefetch(stream.wrapping_add(self.done));
                prefetch(stream.wrapping_add(self.done + LINE));
            }
            self.done += self.stride;
        }
        for _ in 0..self.ghosts_per_batch {
            let Some(ghost) = self.ghosts.split_off_first() else { break };
            prefetch(self.origin.wrapping_add(ghost.unknown as usize));
        }
    }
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
