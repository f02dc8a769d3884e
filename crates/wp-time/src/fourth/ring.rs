//! The newest few levels of one quantity.

use std::array;

use crate::memory::zeros;

/// The values in a page of memory, and in a line of the cache.
const PAGE: usize = 512;
const LINE: usize = 8;

/// `N` vectors, of which level n takes the place of level n − `N`.
#[derive(Debug)]
pub(super) struct Ring<const N: usize> {
    values: Vec<f64>,
    len: usize,
    stride: usize,
}

impl<const N: usize> Ring<N> {
    pub fn new(len: usize) -> Self {
        // Levels that began at the same place in a page would evict each other from the cache.
        let stride = if len < PAGE { len + 1 } else { len.next_multiple_of(PAGE) + 5 * LINE };
        Self { values: zeros(N * stride), len, stride }
    }

    #[inline]
    fn slot(n: isize) -> usize {
        n.rem_euclid(N as isize) as usize
    }

    #[inline]
    pub fn level(&self, n: isize) -> &[f64] {
        &self.values[Self::slot(n) * self.stride..][..self.len]
    }

    pub fn level_mut(&mut self, n: isize) -> &mut [f64] {
        &mut self.values[Self::slot(n) * self.stride..][..self.len]
    }

    /// The levels up to `newest`, oldest first.
    pub fn until(&self, newest: isize) -> [&[f64]; N] {
        array::from_fn(|index| self.level(newest + 1 + index as isize))
    }

    /// Level `newest` to write to, and [`Ring::until`] with an empty slice in its place.
    pub fn split(&mut self, newest: isize) -> (&mut [f64], [&[f64]; N]) {
        let (len, stride, slot) = (self.len, self.stride, Self::slot(newest));
        let (before, rest) = self.values.split_at_mut(slot * stride);
        let (own, after) = rest.split_at_mut(stride);
        let mut others = after.chunks(stride).chain(before.chunks(stride));
        (&mut own[..len], array::from_fn(|_| others.next().map_or(&[][..], |it| &it[..len])))
    }
}
