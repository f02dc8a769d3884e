//! A formula that is no sum of shapes times signals, as a load with its proof.

mod bound;
mod boxes;
mod sites;

use std::sync::Arc;

pub(in crate::simulation) use bound::FieldBound;
use wp_fem::Cut;
use wp_mesh::team::Team;
use wp_time::{Enclosure, LocalField, Result};

/// Takes some pairs of an unknown and its load.
pub(in crate::simulation) type Add<'a> = dyn FnMut(&[(usize, f64)]) + 'a;
type Assemble = Box<dyn Fn(f64, &mut Add<'_>) -> Result<()> + Send + Sync>;

/// A load that `assemble` makes from the formulas of `bounds`.
pub(super) struct FormulaField {
    pub assemble: Assemble,
    pub bounds: Vec<Arc<FieldBound>>,
    /// The bounds are for this rank's cells. The squares of all ranks' add up.
    pub team: Team,
}

/// Shows `add` this rank's share of what all `assemble`. A fault of one is that of all.
pub(super) fn assemble_share(
    cut: &Cut,
    assemble: impl FnOnce(&mut Add<'_>) -> std::result::Result<(), String>,
    add: &mut Add<'_>,
) -> std::result::Result<(), String> {
    let work = || {
        let mut entries = Vec::new();
        assemble(&mut |more| entries.extend_from_slice(more))?;
        cut.add_up_entries(&mut entries);
        let size: f64 = entries.iter().map(|entry| entry.1.abs()).sum();
        size.is_finite().then_some(entries).ok_or("the load is too large to represent".to_owned())
    };
    cut.team().attempt(work, String::clone, |cause| cause).map(|entries| add(&entries))
}

impl LocalField for FormulaField {
    fn entries(&self, time: f64, add: &mut Add<'_>) -> Result<()> {
        (self.assemble)(time, add)
    }

    fn misfit(&self, times: &[f64], negligible: f64) -> f64 {
        let each = negligible / self.bounds.len() as f64 / (self.team.size() as f64).sqrt();
        let mut misfit = [self.bounds.iter().map(|bound| bound.misfit(times, each)).sum()];
        self.team.hypot(&mut misfit);
        misfit[0]
    }

    fn enclosure(&self, from: f64, to: f64) -> Option<Enclosure> {
        let mut sums = bound::Sizes::default();
        let is_smooth = self.bounds.iter().all(|bound| {
            bound
                .sizes(from, to)
                .map(|sizes| sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum += size))
                .is_some()
        });
        if self.team.any(!is_smooth) {
            return None;
        }
        self.team.hypot(&mut sums);
        let [magnitude, rounding, terms @ ..] = sums;
        Some(Enclosure::new([-magnitude, magnitude], rounding).with_taylor_terms(terms))
    }
}
