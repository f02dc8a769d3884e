//! A vector that stores only the pages on which it is not zero.

use std::ops::Range;

use crate::Result;
use crate::vector::{add_scaled, dot, total};

/// The unknowns of a page. Page p begins at the unknown p · `PAGE`.
pub const PAGE: usize = 32;
const WORD: usize = u64::BITS as usize;

/// The values of a load's fields. Work on it is in proportion to the pages that it stores.
#[derive(Clone, Debug, Default)]
pub struct Pages {
    unknowns: usize,
    /// A bit for each page that is stored.
    stored: Vec<u64>,
    /// Where each stored page is in `values`.
    places: Vec<u32>,
    values: Vec<[f64; PAGE]>,
}

impl Pages {
    /// Zero.
    pub fn new(unknowns: usize) -> Self {
        let pages = unknowns.div_ceil(PAGE);
        let stored = vec![0; pages.div_ceil(WORD)];
        Self { unknowns, stored, places: vec![0; pages], values: Vec::new() }
    }

    /// Its length.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// Makes it zero, and keeps its memory.
    pub fn clear(&mut self) {
        self.stored.fill(0);
        self.values.clear();
    }

    /// A page, unless it is zero. Beyond the last unknown it is filled with zeros.
    #[inline]
    pub fn page(&self, page: usize) -> Option<&[f64; PAGE]> {
        let is_stored = self.stored.get(page / WORD)? >> (page % WORD) & 1 == 1;
        is_stored.then(|| &self.values[self.places[page] as usize])
    }

    #[inline]
    fn page_mut(&mut self, page: usize) -> &mut [f64; PAGE] {
        let (word, bit) = (&mut self.stored[page / WORD], 1 << (page % WORD));
        if *word & bit == 0 {
            *word |= bit;
            self.places[page] = self.values.len() as u32;
            self.values.push([0.0; PAGE]);
        }
        &mut self.values[self.places[page] as usize]
    }

    /// The pages that any of `vectors` stores, in rising order.
    pub fn stored_by_any<'a>(
        vectors: impl Iterator<Item = &'a Self> + Clone,
    ) -> impl Iterator<Item = usize> {
        let words = vectors.clone().map(|it| it.stored.len()).max().unwrap_or(0);
        (0..words).flat_map(move |word| {
            let each = vectors.clone().filter_map(|it| it.stored.get(word));
            set_bits(word, each.fold(0, |any, bits| any | bits))
        })
    }

    /// The stored parts of `rows`, each with its first unknown.
    fn within(&self, rows: Range<usize>) -> impl Iterator<Item = (usize, &[f64])> {
        let pages = rows.start / PAGE..rows.end.div_ceil(PAGE);
        let words = pages.start / WORD..pages.end.div_ceil(WORD).min(self.stored.len());
        let stored = words.flat_map(move |word| {
            let later = u64::MAX << pages.start.saturating_sub(word * WORD);
            set_bits(word, self.stored[word] & later)
        });
        stored.take_while(move |&page| page < pages.end).filter_map(move |page| {
            let first = page * PAGE;
            let (from, to) = (first.max(rows.start), (first + PAGE).min(rows.end));
            let values = &self.values[self.places[page] as usize];
            (from < to).then(|| (from, &values[from - first..to - first]))
        })
    }

    /// Whether it stores any of `rows`.
    pub fn touches(&self, rows: Range<usize>) -> bool {
        self.within(rows).next().is_some()
    }

    /// Adds `factor` times it to a `block` that begins at the unknown `start`.
    pub fn add_to(&self, start: usize, block: &mut [f64], factor: f64) {
        for (from, values) in self.within(start..start + block.len()) {
            add_scaled(&mut block[from - start..], factor, values);
        }
    }

    /// The inner product with a `block` that begins at the unknown `start`.
    pub fn dot(&self, start: usize, block: &[f64]) -> f64 {
        let parts = self.within(start..start + block.len());
        parts.map(|(from, values)| dot(values, &block[from - start..][..values.len()])).sum()
    }

    /// Adds `factor` times a vector of the same length.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        if factor == 0.0 {
            return;
        }
        for (word, &bits) in other.stored.iter().enumerate() {
            for page in set_bits(word, bits) {
                let (sums, terms) =
                    (self.page_mut(page), &other.values[other.places[page] as usize]);
                (0..PAGE).for_each(|i| sums[i] += factor * terms[i]);
            }
        }
    }

    #[inline]
    pub(crate) fn add_entry(&mut self, unknown: usize, value: f64) {
        self.page_mut(unknown / PAGE)[unknown % PAGE] += value;
    }

    /// Becomes what `write` makes of a vector of zeros.
    pub(crate) fn write_all(&mut self, write: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<()> {
        self.clear();
        self.values.resize(self.places.len(), [0.0; PAGE]);
        let outcome = write(&mut self.values.as_flattened_mut()[..self.unknowns]);
        let mut count = 0;
        for page in 0..self.places.len() {
            if self.values[page].iter().fold(false, |any, &value| any | (value != 0.0)) {
                self.values[count] = self.values[page];
                self.stored[page / WORD] |= 1 << (page % WORD);
                self.places[page] = count as u32;
                count += 1;
            }
        }
        self.values.truncate(count);
        outcome
    }

    /// Multiplies it by `factor`.
    pub fn multiply(&mut self, factor: f64) {
        self.values.as_flattened_mut().iter_mut().for_each(|value| *value *= factor);
    }

    /// The sum of the absolute values.
    pub fn total(&self) -> f64 {
        total(self.values.as_flattened())
    }

    /// All unknowns.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.unknowns];
        self.add_to(0, &mut all, 1.0);
        all
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.values.as_flattened().iter().fold(true, |all, value| all & value.is_finite())
    }
}

/// The pages of one word of [`Pages::stored`].
#[inline]
fn set_bits(word: usize, mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| word * WORD + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
