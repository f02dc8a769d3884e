//! A formula that is no sum of shapes times signals, as a load with its proof.

mod bound;
mod boxes;
mod sites;

use std::sync::Arc;

pub(in crate::simulation) use bound::FieldBound;
use wp_time::{Enclosure, LocalField, Result};

/// Takes some pairs of an unknown and its load.
pub(in crate::simulation) type Add<'a> = dyn FnMut(&[(usize, f64)]) + 'a;
type Assemble = Box<dyn Fn(f64, &mut Add<'_>) -> Result<()> + Send + Sync>;

/// A load that `assemble` makes from the formulas of `bounds`.
pub(super) struct FormulaField {
    pub assemble: Assemble,
    pub bounds: Vec<Arc<FieldBound>>,
}

impl LocalField for FormulaField {
    fn entries(&self, time: f64, add: &mut Add<'_>) -> Result<()> {
        (self.assemble)(time, add)
    }

    fn misfit(&self, times: &[f64], negligible: f64) -> f64 {
        let each = negligible / self.bounds.len() as f64;
        self.bounds.iter().map(|bound| bound.misfit(times, each)).sum()
    }

    fn enclosure(&self, from: f64, to: f64) -> Option<Enclosure> {
        let mut sums = bound::Sizes::default();
        for bound in &self.bounds {
            sums.iter_mut().zip(bound.sizes(from, to)?).for_each(|(sum, size)| *sum += size);
        }
        let [magnitude, rounding, terms @ ..] = sums;
        Some(Enclosure::new([-magnitude, magnitude], rounding).with_taylor_terms(terms))
    }
}
