//! A load at one time, in a form that costs no more than its non-zeros.

mod pages;
mod rows;

use std::ops::Range;
use std::sync::Arc;

pub use pages::{PAGE, Pages};
pub use rows::{Entry, Rows};

use crate::vector::add_scaled;
use crate::{Error, Load, Result};

/// b(t), or a weighted sum of such: the amplitude of each term, and the values of the fields.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// `None` stands for no load.
    load: Option<Arc<Load>>,
    pub(crate) amplitudes: Vec<f64>,
    pub(crate) field: Pages,
}

impl Sample {
    /// Zero.
    pub fn new(load: &Load, unknowns: usize) -> Self {
        Self {
            load: (!load.is_empty()).then(|| Arc::new(load.clone())),
            amplitudes: vec![0.0; load.terms().len()],
            field: Pages::new(if load.has_field() { unknowns } else { 0 }),
        }
    }

    /// Becomes b(`time`). The same time always gives the same sample.
    pub fn take(&mut self, time: f64) -> Result<()> {
        let Some(load) = &self.load else { return Ok(()) };
        for (amplitude, (_, signal)) in self.amplitudes.iter_mut().zip(load.terms()) {
            *amplitude = signal.try_value(time)?;
        }
        if !self.amplitudes.iter().all(|value| value.is_finite()) {
            return Err(Error::LoadNotFinite { time });
        }
        load.sample_fields(time, &mut self.field)
    }

    /// Becomes the sum of the weighted `parts`, which are of the same load.
    pub fn combine(&mut self, parts: &[(f64, &Self)]) {
        self.amplitudes.fill(0.0);
        self.field.clear();
        for &(weight, part) in parts {
            add_scaled(&mut self.amplitudes, weight, &part.amplitudes);
            self.field.add_scaled(weight, &part.field);
        }
    }

    /// What each term's vector is multiplied by.
    #[inline]
    pub fn amplitudes(&self) -> &[f64] {
        &self.amplitudes
    }

    /// The part that is no vector times a signal.
    #[inline]
    pub fn field(&self) -> &Pages {
        &self.field
    }

    /// Whether it may be other than zero on some of `rows`.
    #[inline]
    pub fn touches(&self, rows: Range<usize>) -> bool {
        let Some(load) = &self.load else { return false };
        let sounds = |term: usize| self.amplitudes[term] != 0.0;
        load.rows().dense().iter().any(|&term| sounds(term))
            || load.rows().within(rows.clone()).iter().any(|entry| sounds(entry.term))
            || (load.has_field() && self.field.touches(rows))
    }

    /// Adds `factor` times it to a `block` that begins at the unknown `start`.
    pub fn add_to(&self, start: usize, block: &mut [f64], factor: f64) {
        let Some(load) = &self.load else { return };
        for &term in load.rows().dense() {
            load.vector(term).add_to(start, block, factor * self.amplitudes[term]);
        }
        for entry in load.rows().within(start..start + block.len()) {
            block[entry.unknown - start] += factor * self.amplitudes[entry.term] * entry.value;
        }
        self.field.add_to(start, block, factor);
    }

    /// The inner product with a `block` that begins at the unknown `start`.
    pub fn dot(&self, start: usize, block: &[f64]) -> f64 {
        let Some(load) = &self.load else { return 0.0 };
        let mut sum = self.field.dot(start, block);
        for &term in load.rows().dense().iter().filter(|&&term| self.amplitudes[term] != 0.0) {
            sum += self.amplitudes[term] * load.vector(term).dot(start, block);
        }
        for entry in load.rows().within(start..start + block.len()) {
            sum += self.amplitudes[entry.term] * entry.value * block[entry.unknown - start];
        }
        sum
    }
}
