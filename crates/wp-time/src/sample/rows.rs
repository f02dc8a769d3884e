//! The vectors of a load's terms, by unknown.

use std::ops::Range;

use crate::Load;

/// A search for an unknown looks only among this many.
const BUCKET: usize = 64;

/// Finds the terms that act on a block of unknowns, without looking at the others.
#[derive(Debug, Default)]
pub struct Rows {
    dense: Vec<usize>,
    /// By unknown, then by term.
    entries: Vec<Entry>,
    /// Where those of each [`BUCKET`] begin, and at last their number.
    starts: Vec<usize>,
}

/// One non-zero of a sparse term's vector.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Entry {
    pub unknown: usize,
    pub term: usize,
    pub value: f64,
}

impl Rows {
    pub(crate) fn of(load: &Load) -> Self {
        let mut rows = Self::default();
        for (term, (vector, _)) in load.terms().enumerate() {
            match vector.sparse() {
                Some(entries) => rows
                    .entries
                    .extend(entries.iter().map(|&(unknown, value)| Entry { unknown, term, value })),
                None => rows.dense.push(term),
            }
        }
        rows.entries.sort_by_key(|entry| entry.unknown);
        let buckets = rows.entries.last().map_or(0, |last| last.unknown / BUCKET + 1);
        // A few entries are searched as they are.
        if buckets <= BUCKET * rows.entries.len() {
            let start = |bucket| rows.entries.partition_point(|it| it.unknown < bucket * BUCKET);
            rows.starts = (0..=buckets).map(start).collect();
        }
        rows
    }

    /// How many entries come before an unknown.
    #[inline]
    fn before(&self, unknown: usize) -> usize {
        let (from, to) = match self.starts.get(unknown / BUCKET..) {
            Some(&[from, to, ..]) => (from, to),
            _ => (self.starts.last().copied().unwrap_or(0), self.entries.len()),
        };
        from + self.entries[from..to].partition_point(|it| it.unknown < unknown)
    }

    /// The terms that store all their unknowns.
    #[inline]
    pub fn dense(&self) -> &[usize] {
        &self.dense
    }

    /// The entries of the other terms on some unknowns.
    #[inline]
    pub fn within(&self, unknowns: Range<usize>) -> &[Entry] {
        // Most blocks lie to one side of a point source.
        let ends = self.entries.first().zip(self.entries.last());
        if ends.is_none_or(|(first, last)| {
            unknowns.end <= first.unknown || last.unknown < unknowns.start
        }) {
            return &[];
        }
        &self.entries[self.before(unknowns.start)..self.before(unknowns.end)]
    }
}
