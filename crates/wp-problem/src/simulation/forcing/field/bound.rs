//! Finds where a formula is not negligible, and proves what the rest and its fits leave out.

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use wp_fem::Model;

use super::Add;
use super::boxes::{Boxes, Patch};
use super::sites::{Sites, root_sum_square};
use crate::expression::{ASSEMBLY_ROUNDING, Expression, Misfit};

/// Values below this are dropped however small the others are, as enclosures stop short of zero.
const UNDERFLOW: f64 = 1e-280;
/// The leaves that are assembled in one piece,
const LEAVES_AT_ONCE: usize = 16;
/// and the pieces that are shared among threads at one time.
const PIECES_AT_ONCE: usize = 64;
/// Fewer pieces are not worth waking the threads.
const FEW_PIECES: usize = 8;
const TAYLOR_TERMS: usize = 7;

/// In the norm of a load: its magnitude, its rounding and its Taylor terms.
pub(super) type Sizes = [f64; 2 + TAYLOR_TERMS];

/// A formula, and how its values weigh in the norm of a load.
pub(in crate::simulation) struct FieldBound {
    formula: Expression,
    /// About its largest value.
    scale: f64,
    sites: Sites,
    boxes: Boxes,
}

impl FieldBound {
    fn new(formula: &Expression, scale: f64, (sites, boxes): (Sites, Boxes)) -> Arc<Self> {
        let scale = if scale.is_finite() { scale } else { 0.0 };
        Arc::new(Self { formula: formula.clone(), scale, sites, boxes })
    }

    /// For a source, which [`FieldBound::assemble`] turns into a load.
    pub(in crate::simulation) fn of_source(
        formula: &Expression,
        scale: f64,
        model: &Arc<Model>,
    ) -> wp_fem::Result<Arc<Self>> {
        Ok(Self::new(formula, scale, Sites::of_source(model, formula.steady_switches())?))
    }

    /// For a load whose squared norm is at most Σ (gain · value)² over some points.
    pub(in crate::simulation) fn at_points(
        formula: &Expression,
        scale: f64,
        gains: Vec<([f64; 3], f64)>,
    ) -> Arc<Self> {
        let (points, gains): (Vec<_>, Vec<_>) = gains.into_iter().unzip();
        Self::new(formula, scale, Sites::at_points(&points, &gains, &[]))
    }

    /// The size below which the values of an `instant` of the formula may be dropped. All of those
    /// together are about as large as the rounding of the strongest leaf.
    fn cutoff(&self, instant: &Expression) -> f64 {
        let ceiling = |patch: &Patch| instant.enclose(patch.region, 0.0, 0.0).magnitude();
        let mut strongest = self.boxes.whole();
        while let Some([near, far]) = self.boxes.halves(strongest) {
            strongest = if ceiling(far) > ceiling(near) { far } else { near };
        }
        let values = self.sites.sample(strongest.sites.clone(), instant).into_iter();
        let peak = values.map(|it| it.0).filter(|it| it.is_finite()).fold(0.0, f64::max);
        self.cutoff_below(peak)
    }

    fn cutoff_below(&self, peak: f64) -> f64 {
        (f64::EPSILON * peak / (self.boxes.leaves() as f64).sqrt()).max(UNDERFLOW)
    }

    /// Shows `each` the patches on which an `instant` may be above its cutoff.
    fn support(&self, instant: &Expression, each: &mut dyn FnMut(&Patch)) {
        let cutoff = self.cutoff(instant);
        self.boxes.descend(&mut |patch| {
            let [low, high] = instant.enclose(patch.region, 0.0, 0.0).range();
            let (is_dropped, is_whole) = (high.max(-low) <= cutoff, low.max(-high) > cutoff);
            if !is_dropped && (is_whole || patch.is_leaf()) {
                each(patch);
            }
            is_dropped || is_whole
        });
    }

    /// The load at `time`, without the values below the cutoff.
    pub(in crate::simulation) fn assemble(
        &self,
        time: f64,
        add: &mut Add<'_>,
    ) -> Result<(), String> {
        let (instant, mut pieces) = (self.formula.at_time(time), Vec::<Range<usize>>::new());
        let most = LEAVES_AT_ONCE * self.boxes.whole().sites.len().div_ceil(self.boxes.leaves());
        self.support(&instant, &mut |patch| match pieces.last_mut() {
            Some(last)
                if last.end == patch.sites.start && last.len() + patch.sites.len() <= most =>
            {
                last.end = patch.sites.end;
            }
            _ => {
                let starts = patch.sites.clone().step_by(most);
                pieces.extend(starts.map(|start| start..patch.sites.end.min(start + most)));
            }
        });
        let load = |sites: &Range<usize>| self.sites.load(sites.clone(), &instant);
        let count: usize = pieces.iter().map(Range::len).sum();
        if count < FEW_PIECES * most || rayon::current_num_threads() == 1 {
            return pieces.iter().try_for_each(|sites| load(sites).map(|entries| add(&entries)));
        }
        for round in pieces.chunks(PIECES_AT_ONCE) {
            for entries in round.par_iter().map(load).collect::<Vec<_>>() {
                add(&entries?);
            }
        }
        Ok(())
    }

    /// What [`wp_time::LocalField::misfit`] asks for.
    pub(super) fn misfit(&self, times: &[f64], negligible: f64) -> f64 {
        let (whole, from, to) = (self.boxes.whole(), times[0], times[times.len() - 1]);
        if whole.gain == 0.0 {
            return 0.0;
        }
        // What is negligible is shared among the points that count.
        let mut loud = 0.0_f64;
        self.support(&self.formula.at_time(from.midpoint(to)), &mut |it| {
            loud = loud.hypot(it.gain)
        });
        let loud = if loud > 0.0 { loud } else { whole.gain };
        let (misfit, mut norm) =
            (Misfit::new(&self.formula, times, negligible / loud, self.scale), 0.0_f64);
        self.boxes.descend(&mut |patch| {
            let bound = misfit.throughout(patch.region).map(|bound| bound * patch.gain);
            let own = match bound.filter(|&bound| patch.gain <= loud || bound <= negligible / 4.0) {
                None if patch.is_leaf() => {
                    let bounds = self.sites.sample(patch.sites.clone(), &misfit);
                    root_sum_square(bounds.iter().map(|(bound, gain)| bound * gain))
                }
                None => return false,
                Some(bound) => bound,
            };
            norm = norm.hypot(own);
            true
        });
        let cutoff =
            times.iter().map(|&time| self.cutoff(&self.formula.at_time(time))).fold(0.0, f64::max);
        let dropped = cutoff.min(self.formula.enclose(whole.region, from, to).magnitude());
        norm + misfit.lebesgue() * dropped * whole.gain
    }

    /// `None` unless the formula is smooth between the two times, wherever it counts.
    pub(super) fn sizes(&self, from: f64, to: f64) -> Option<Sizes> {
        let faint = self.cutoff(&self.formula.at_time(from.midpoint(to)));
        let (mut sizes, mut peak, mut is_smooth) = (Sizes::default(), 0.0_f64, true);
        self.boxes.descend(&mut |patch| {
            if !is_smooth {
                return true;
            }
            let enclosure = self.formula.enclose(patch.region, from, to);
            let (magnitude, [low, high]) = (enclosure.magnitude(), enclosure.range());
            let has_terms = enclosure.has_derivative(TAYLOR_TERMS) && magnitude.is_finite();
            let own: Sizes = if magnitude <= faint {
                // Its smooth part is zero.
                from_fn(|index| if index < 2 { magnitude } else { 0.0 })
            } else if has_terms && (patch.is_leaf() || magnitude <= 4.0 * low.max(-high)) {
                let rounding = enclosure.sampling_error(0.0) + ASSEMBLY_ROUNDING * magnitude;
                let mut own = [magnitude, rounding].into_iter().chain(enclosure.taylor_terms());
                from_fn(|_| own.next().unwrap_or(f64::INFINITY))
            } else {
                is_smooth = !patch.is_leaf();
                return false;
            };
            peak = peak.max(magnitude);
            sizes.iter_mut().zip(own).for_each(|(size, own)| *size = size.hypot(own * patch.gain));
            true
        });
        // No cutoff in this time is higher.
        sizes[1] += self.cutoff_below(peak).min(peak) * self.boxes.whole().gain;
        is_smooth.then_some(sizes)
    }
}
