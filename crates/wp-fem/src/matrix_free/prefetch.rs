//! Asks for memory a little at a time while the cells keep the processor busy.
//!
//! A time step alternates between arithmetic (the cells) and streaming (the update). Left alone,
//! the memory bus would idle during the first and the processor during the second.

use super::blocks::Ghost;

const LINE_BYTES: usize = 64;

/// Lines that are asked for together, to spread the cost of the bookkeeping.
const GROUP_LINES: usize = 4;

/// Further ranges are left to the hardware.
const MOST_RANGES: usize = 16;

/// A queue of addresses. They are only hints, and are never read.
pub(super) struct Prefetcher<'a> {
    /// The start of each range, and its length in groups of lines.
    ranges: [(*const u8, usize); MOST_RANGES],
    count: usize,
    current: usize,
    groups_per_batch: usize,
    ghosts: &'a [Ghost],
    ghosts_per_batch: usize,
    /// Where unknown 0 of x would be.
    origin: *const f64,
}

impl<'a> Prefetcher<'a> {
    /// Starts with the values of `ghosts` in `x`, which begins at the unknown `offset`.
    pub(super) fn new(ghosts: &'a [Ghost], x: &[f64], offset: usize) -> Self {
        Self {
            ranges: [(std::ptr::null(), 0); MOST_RANGES],
            count: 0,
            current: 0,
            groups_per_batch: 0,
            ghosts,
            ghosts_per_batch: 0,
            origin: x.as_ptr().wrapping_sub(offset),
        }
    }

    pub(super) fn add<T>(&mut self, range: &[T]) {
        if self.count < MOST_RANGES && !range.is_empty() {
            self.ranges[self.count] =
                (range.as_ptr().cast(), size_of_val(range).div_ceil(GROUP_LINES * LINE_BYTES));
            self.count += 1;
        }
    }

    /// Sets the pace so that this many calls of [`advance`](Self::advance) empty the queue.
    pub(super) fn spread_over(&mut self, batches: usize) {
        self.groups_per_batch =
            self.ranges.iter().map(|range| range.1).sum::<usize>().div_ceil(batches);
        self.ghosts_per_batch = self.ghosts.len().div_ceil(batches);
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        for _ in 0..self.groups_per_batch {
            let Some((address, groups @ 1..)) = self.ranges.get_mut(self.current) else { break };
            for line in 0..GROUP_LINES {
                prefetch(address.wrapping_add(line * LINE_BYTES));
            }
            *address = address.wrapping_add(GROUP_LINES * LINE_BYTES);
            *groups -= 1;
            self.current += usize::from(*groups == 0);
        }
        for _ in 0..self.ghosts_per_batch {
            let Some(ghost) = self.ghosts.split_off_first() else { break };
            prefetch(self.origin.wrapping_add(ghost.unknown as usize).cast());
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the standard library has no safe prefetch")]
#[inline(always)]
fn prefetch(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it cannot fault on any address.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch(_: *const u8) {}
