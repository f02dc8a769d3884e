//! The newest few levels of one quantity.

use std::array;
use std::ops::{Deref, DerefMut, Range};

use crate::memory::zeros;

/// The values in a page of memory, and in a line of the cache.
const PAGE: usize = 512;
pub(super) const LINE: usize = 8;

/// Cuts a `part` of the block that begins at the unknown `start` in three, of which the middle one
/// fills whole lines of a large ring's levels. A SIMD vector that lies across two lines is slower.
#[inline]
pub fn whole_lines(start: usize, part: Range<usize>) -> [Range<usize>; 3] {
    let from = part.end.min((start + part.start).next_multiple_of(LINE) - start);
    let to = part.end - (part.end - from) % LINE;
    [part.start..from, from..to, to..part.end]
}

/// A vector that begins a line of the cache.
#[derive(Debug)]
pub(super) struct Aligned(Ring<1>);

impl Aligned {
    pub fn new(len: usize) -> Self {
        Self(Ring::new(len))
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        self.0.level(0)
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.0.level_mut(0)
    }
}

/// `N` vectors, of which level n takes the place of level n − `N`. It may have a spare one too.
#[derive(Debug)]
pub(super) struct Ring<const N: usize> {
    values: Vec<f64>,
    /// The first of the values that begins a line.
    origin: usize,
    len: usize,
    stride: usize,
    has_spare: bool,
}

impl<const N: usize> Ring<N> {
    pub fn new(len: usize) -> Self {
        Self::with_spare(len, false)
    }

    pub fn with_spare(len: usize, has_spare: bool) -> Self {
        // Levels that began at the same place in a page would evict each other from the cache.
        let stride = if len < PAGE { len + 1 } else { len.next_multiple_of(PAGE) + 5 * LINE };
        let values = zeros((N + usize::from(has_spare)) * stride + LINE);
        let origin = values.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { values, origin, len, stride, has_spare }
    }

    pub fn has_spare(&self) -> bool {
        self.has_spare
    }

    #[inline]
    pub fn slot(&self, n: isize) -> usize {
        (if self.has_spare { n.rem_euclid(N as isize + 1) } else { n.rem_euclid(N as isize) })
            as usize
    }

    #[inline]
    pub fn level(&self, n: isize) -> &[f64] {
        &self.values[self.origin + self.slot(n) * self.stride..][..self.len]
    }

    pub fn level_mut(&mut self, n: isize) -> &mut [f64] {
        let start = self.origin + self.slot(n) * self.stride;
        &mut self.values[start..][..self.len]
    }

    /// The levels up to `newest`, oldest first.
    pub fn until(&self, newest: isize) -> [&[f64]; N] {
        array::from_fn(|index| self.level(newest + 1 + index as isize - N as isize))
    }

    /// Level `newest` to write to, and [`Ring::until`] with an empty slice in its place. There is no spare.
    pub fn split(&mut self, newest: isize) -> (&mut [f64], [&[f64]; N]) {
        let (len, stride, slot) = (self.len, self.stride, self.slot(newest));
        let (before, rest) = self.values[self.origin..][..N * stride].split_at_mut(slot * stride);
        let (own, after) = rest.split_at_mut(stride);
        let mut others = after.chunks(stride).chain(before.chunks(stride));
        (&mut own[..len], array::from_fn(|_| others.next().map_or(&[][..], |it| &it[..len])))
    }
}
