//! A tree of boxes around the places where a formula is evaluated.

use std::ops::Range;

use crate::expression::{Region, region_of};

/// A box around some consecutive sites.
#[derive(Clone)]
pub(super) struct Patch {
    pub region: Region,
    pub sites: Range<usize>,
    /// The norm of the load of the value 1 on them.
    pub gain: f64,
    /// Where its two halves are in the tree.
    halves: Option<[usize; 2]>,
}

/// The whole comes last.
pub(super) struct Boxes(Vec<Patch>);

/// A site to be sorted: its centre, and its number.
pub(super) type Centre = ([f32; 3], u32);

impl Boxes {
    /// Sorts `sites` into leaves of at most `most`. `measure` gives a leaf's box and gain.
    pub fn new(
        sites: &mut [Centre],
        most: usize,
        measure: &dyn Fn(&[Centre]) -> (Region, f64),
    ) -> Self {
        let mut boxes = Self(Vec::new());
        boxes.add(sites, 0, most, measure);
        boxes
    }

    fn add(
        &mut self,
        sites: &mut [Centre],
        first: usize,
        most: usize,
        measure: &dyn Fn(&[Centre]) -> (Region, f64),
    ) -> usize {
        let (range, half) = (first..first + sites.len(), sites.len() / 2);
        let patch = if sites.len() <= most {
            sites.sort_unstable_by_key(|site| site.1);
            let (region, gain) = measure(sites);
            Patch { region, sites: range, gain, halves: None }
        } else {
            let some = sites.iter().step_by(sites.len().div_ceil(64));
            let [low, high] = region_of(some.map(|site| site.0.map(f64::from)));
            let extent = |axis: &usize| high[*axis] - low[*axis];
            let axis = (0..3).max_by(|a, b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
            sites.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (near, far) = sites.split_at_mut(half);
            let halves =
                [self.add(near, first, most, measure), self.add(far, first + half, most, measure)];
            let [near, far] = halves.map(|half| &self.0[half]);
            let region = region_of(near.region.into_iter().chain(far.region));
            Patch { region, sites: range, gain: near.gain.hypot(far.gain), halves: Some(halves) }
        };
        self.0.push(patch);
        self.0.len() - 1
    }

    pub fn whole(&self) -> &Patch {
        &self.0[self.0.len() - 1]
    }

    pub fn halves(&self, patch: &Patch) -> Option<[&Patch; 2]> {
        patch.halves.map(|halves| halves.map(|half| &self.0[half]))
    }

    pub fn leaves(&self) -> usize {
        self.0.len().div_ceil(2)
    }

    /// Shows `is_done` the whole, and then the halves of each patch that it is not done with, in
    /// the order of the sites. Patches without load are passed over.
    pub fn descend(&self, is_done: &mut dyn FnMut(&Patch) -> bool) {
        let mut waiting = vec![self.whole()];
        while let Some(patch) = waiting.pop() {
            if patch.gain != 0.0 && !is_done(patch) {
                waiting.extend(self.halves(patch).into_iter().flatten().rev());
            }
        }
    }
}

impl Patch {
    pub fn is_leaf(&self) -> bool {
        self.halves.is_none()
    }
}
