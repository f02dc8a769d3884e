//! A diagonal damping as stretches of consecutive unknowns, so that a sponge is worked through with
//! vector instructions and an absorbing side costs only its few entries.

use std::ops::Range;

/// A stretch runs on over this many undamped unknowns, which cost less than a new one.
const LONGEST_GAP: usize = 16;
/// Long passes take whole groups of this many unknowns, which leave no SIMD vector half full.
const GROUP: usize = 32;

/// The diagonal of C, or of M⁻¹C.
#[derive(Debug)]
pub struct SparseDiagonal {
    /// Each stretch's unknowns, and where its values begin.
    stretches: Vec<(Range<usize>, usize)>,
    values: Vec<f64>,
}

impl SparseDiagonal {
    /// From the entries by increasing unknown.
    pub(crate) fn new(entries: &[(u32, f64)]) -> Self {
        let mut stretches: Vec<(Range<usize>, usize)> = Vec::new();
        let mut values = Vec::with_capacity(entries.len());
        for &(unknown, c) in entries {
            let unknown = unknown as usize;
            match stretches.last_mut() {
                Some((last, _)) if (last.end..=last.end + LONGEST_GAP).contains(&unknown) => {
                    values.resize(values.len() + unknown - last.end, 0.0);
                    last.end = unknown + 1;
                }
                _ => stretches.push((unknown..unknown + 1, values.len())),
            }
            values.push(c);
        }
        values.shrink_to_fit();
        Self { stretches, values }
    }

    /// M⁻¹C from the entries of C, in stretches of whole groups.
    pub(crate) fn rates(mass: &[f64], damping: &[(u32, f64)]) -> Self {
        let mut entries = Vec::new();
        for group in damping.chunk_by(|a, b| a.0 as usize / GROUP == b.0 as usize / GROUP) {
            let (first, start) = (group[0].0 as usize / GROUP * GROUP, entries.len());
            entries.extend((first..mass.len()).take(GROUP).map(|unknown| (unknown as u32, 0.0)));
            for &(unknown, c) in group {
                entries[start + unknown as usize - first].1 = c / mass[unknown as usize];
            }
        }
        Self::new(&entries)
    }

    /// Cuts all of `block` into stretches, counted from its start. The undamped have no values.
    #[inline]
    pub fn stretches(
        &self,
        block: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, Option<&[f64]>)> {
        let (len, mut damped, mut start) = (block.len(), self.within(block).peekable(), 0);
        std::iter::from_fn(move || {
            let (rows, values) = match damped.next_if(|next| next.0.start == start) {
                Some((rows, values)) => (rows, Some(values)),
                None => (start..damped.peek().map_or(len, |next| next.0.start), None),
            };
            start = rows.end;
            (!rows.is_empty()).then_some((rows, values))
        })
    }

    /// The damped stretches within `block`.
    pub fn within(&self, block: Range<usize>) -> Stretches<'_> {
        let rest = &self.stretches[self.stretches.partition_point(|it| it.0.end <= block.start)..];
        let stretches = &rest[..rest.partition_point(|it| it.0.start < block.end)];
        Stretches { stretches, values: &self.values, block }
    }
}

/// The damped stretches of a block: their places in it, and the values on them.
#[derive(Clone, Debug)]
pub struct Stretches<'a> {
    stretches: &'a [(Range<usize>, usize)],
    values: &'a [f64],
    block: Range<usize>,
}

impl Stretches<'_> {
    /// Whether the block is undamped.
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }
}

impl<'a> Iterator for Stretches<'a> {
    type Item = (Range<usize>, &'a [f64]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (unknowns, first) = self.stretches.split_off_first()?;
        let (from, to) = (unknowns.start.max(self.block.start), unknowns.end.min(self.block.end));
        let values = &self.values[first + (from - unknowns.start)..][..to - from];
        Some((from - self.block.start..to - self.block.start, values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_blocks_see_each_entry_once() {
        let entries = [0, 1, 2, 9, 26, 44, 45, 99].map(|unknown| (unknown, f64::from(unknown + 1)));
        let (damping, mut expected) = (SparseDiagonal::new(&entries), [0.0; 100]);
        entries.iter().for_each(|&(unknown, c)| expected[unknown as usize] = c);
        for len in [1, 7, 30, 100] {
            let mut found = [0.0; 100];
            for (index, block) in found.chunks_mut(len).enumerate() {
                for (at, c) in damping.within(index * len..index * len + block.len()) {
                    block[at].iter_mut().zip(c).for_each(|(found, c)| *found += c);
                }
            }
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn stretches_of_rates_cover_any_block() {
        let rates = SparseDiagonal::rates(&[2.0; 100], &[(3, 1.0), (33, 4.0), (99, 6.0)]);
        let mut expected = [0.0; 100];
        (expected[3], expected[33], expected[99]) = (0.5, 2.0, 3.0);
        for block in [0..100, 5..70, 64..96, 70..100, 40..40] {
            let mut found = Vec::new();
            for (rows, values) in rates.stretches(block.clone()) {
                assert_eq!(rows.start, found.len());
                found.extend(values.map_or(vec![0.0; rows.len()], <[f64]>::to_vec));
            }
            assert_eq!(found, expected[block]);
        }
    }
}
