//! The vectors of a load's terms, by unknown.

use std::ops::Range;

use crate::Load;

/// Finds the terms that act on a block of unknowns, without looking at the others.
#[derive(Debug, Default)]
pub struct Rows {
    dense: Vec<usize>,
    /// By unknown, then by term.
    entries: Vec<Entry>,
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
        rows
    }

    /// The terms that store all their unknowns.
    pub fn dense(&self) -> &[usize] {
        &self.dense
    }

    /// The entries of the other terms on some unknowns.
    pub fn within(&self, unknowns: Range<usize>) -> &[Entry] {
        let after = &self.entries[self.entries.partition_point(|it| it.unknown < unknowns.start)..];
        &after[..after.partition_point(|it| it.unknown < unknowns.end)]
    }
}
