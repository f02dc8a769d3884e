//! A diagonal B = M⁻¹C that is zero on long stretches of unknowns.

use std::ops::Range;

/// Unknowns count as damped or not in groups of this many.
const GROUP: usize = 32;

/// The diagonal of M⁻¹C.
#[derive(Debug)]
pub struct Rates {
    /// Empty without damping.
    values: Vec<f64>,
    is_damped: Vec<bool>,
}

impl Rates {
    pub(super) fn new(mass: &[f64], damping: &[(u32, f64)]) -> Self {
        let len = if damping.is_empty() { 0 } else { mass.len() };
        let (mut values, mut is_damped) = (vec![0.0; len], vec![false; len.div_ceil(GROUP)]);
        for &(unknown, entry) in damping {
            let unknown = unknown as usize;
            values[unknown] = entry / mass[unknown];
            is_damped[unknown / GROUP] = true;
        }
        Self { values, is_damped }
    }

    /// Cuts `rows` into stretches, counted from its start, each with its rates unless all are zero.
    #[inline]
    pub fn stretches(
        &self,
        rows: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, Option<&[f64]>)> {
        let mut start = rows.start;
        std::iter::from_fn(move || {
            if start == rows.end {
                return None;
            }
            let first = start / GROUP;
            let groups = self.is_damped.get(first..rows.end.div_ceil(GROUP)).unwrap_or_default();
            let change = groups.iter().position(|it| *it != groups[0]);
            let stretch = start..change.map_or(rows.end, |count| (first + count) * GROUP);
            start = stretch.end;
            let rates = (groups.first() == Some(&true)).then(|| &self.values[stretch.clone()]);
            Some((stretch.start - rows.start..stretch.end - rows.start, rates))
        })
    }
}
