//! Follows signals through a step with piecewise polynomials.

use std::collections::VecDeque;
use std::ops::Range;

use wp_time::Load;

use super::accuracy::Accuracy;
use super::cover::Cover;
use crate::Result;
use crate::integrate::Fit;

/// However long the steps, a function is looked at on this many pieces of the run.
const PIECES_PER_RUN: f64 = 512.0;
/// Enough to close in on a jump of a signal that can only be sampled.
const MAX_HALVINGS: u32 = 32;
/// A switch at a breakpoint lies within this share of its time from it.
const SLIVER: f64 = 64.0 * f64::EPSILON;
/// Stops the halving of a signal that is noise. What is left unresolved enters the bound.
const MAX_HALVINGS_PER_PIECE: u32 = 256;

/// The departures of some signals from their straight lines, on pieces of a step that they share.
#[derive(Debug)]
pub(super) struct Pieces {
    /// The largest value of each signal of the load, by which rounding is judged.
    scales: Vec<f64>,
    longest_piece: f64,
    /// The bounds on each signal that has them.
    covers: Vec<Option<Cover>>,
    /// Whether no step so far has had to trust samples.
    pub is_proven: bool,
    step: (f64, f64),
    terms: Range<usize>,
    /// Each of those signals at the two ends of the step.
    pub ends: Vec<(f64, f64)>,
    cuts: Vec<f64>,
    /// Times that wait for their fits, and how often they have been split.
    pending: VecDeque<(Range<f64>, u32)>,
    pub pieces: Vec<Piece>,
    /// For each piece, a fit for each of those signals.
    pub fits: Vec<Fit>,
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub shares: Range<f64>,
    /// The mean norm of what the fits leave out.
    pub rest: f64,
}

/// What the signals' fits on a piece leave out.
struct Misfit {
    norm: f64,
    is_resolved: bool,
    is_proven: bool,
    /// Whether a signal may switch, or be singular, on the piece.
    is_rough: bool,
}

/// Overwrites `cuts` with the ends of a step, and the breakpoints of some terms between them.
pub(super) fn find_cuts(
    load: &Load,
    terms: Range<usize>,
    (from, to): (f64, f64),
    cuts: &mut Vec<f64>,
) {
    cuts.clear();
    cuts.extend([from, to]);
    terms.for_each(|term| cuts.extend(load.signal(term).breakpoints_between(from, to)));
    cuts.sort_unstable_by(f64::total_cmp);
    cuts.dedup();
}

impl Pieces {
    pub fn new(load: &Load, end: f64) -> Self {
        let scales = load.terms().map(|(_, signal)| {
            let evenly = (0..=256).map(|i| end * f64::from(i) / 256.0);
            let marks = signal.breakpoints_between(0.0, end).iter().copied().take(256);
            // A failure is left for the step that meets it.
            let sizes = evenly.chain(marks).flat_map(|time| signal.try_value(time)).map(f64::abs);
            sizes.filter(|size| size.is_finite()).fold(0.0, f64::max)
        });
        let covers: Vec<_> = load.terms().map(|(_, signal)| Cover::new(signal, end)).collect();
        let is_curved = load.terms().any(|(_, signal)| !signal.is_piecewise_linear());
        let is_proven = (load.terms().zip(&covers))
            .all(|((_, signal), cover)| signal.is_piecewise_linear() || cover.is_some());
        Self {
            scales: scales.collect(),
            longest_piece: if is_curved { end / PIECES_PER_RUN } else { f64::INFINITY },
            covers,
            is_proven,
            step: (0.0, 0.0),
            terms: 0..0,
            ends: Vec::new(),
            cuts: Vec::new(),
            pending: VecDeque::new(),
            pieces: Vec::new(),
            fits: Vec::new(),
        }
    }

    /// About the largest value of a signal.
    pub fn scale(&self, term: usize) -> f64 {
        self.scales[term]
    }

    /// Fits the signals of some `terms` on `step`. `norms` are those of all the load's vectors.
    pub fn fit(
        &mut self,
        load: &Load,
        terms: Range<usize>,
        (from, to): (f64, f64),
        accuracy: Accuracy,
        norms: &[f64],
    ) -> Result<()> {
        (self.step, self.terms) = ((from, to), terms.clone());
        self.pieces.clear();
        self.fits.clear();
        self.ends.clear();
        find_cuts(load, terms.clone(), self.step, &mut self.cuts);
        for signal in terms.map(|term| load.signal(term)) {
            self.ends.push((signal.try_value(from)?, signal.try_value(to)?));
        }
        for cut in 1..self.cuts.len() {
            let (from, to) = (self.cuts[cut - 1], self.cuts[cut]);
            let count = ((to - from) / self.longest_piece).ceil().max(1.0);
            let at = |i: usize| {
                if i as f64 == count { to } else { from + (to - from) * i as f64 / count }
            };
            for i in 0..count as usize {
                self.add_pieces(load, at(i)..at(i + 1), (accuracy, norms))?;
            }
        }
        Ok(())
    }

    fn share(&self, time: f64) -> f64 {
        (time - self.step.0) / (self.step.1 - self.step.0)
    }

    /// Splits `whole` until the signals are resolved, longest pieces first, so that no part of it
    /// uses up the budget of the others.
    fn add_pieces(
        &mut self,
        load: &Load,
        whole: Range<f64>,
        judge: (Accuracy, &[f64]),
    ) -> Result<()> {
        let mut budget = MAX_HALVINGS_PER_PIECE;
        self.pending.clear();
        let mut next = Some((whole.clone(), 0));
        while let Some((times, depth)) = next {
            let Range { start, end } = times;
            let misfit = self.fit_signals(load, times, whole.end - whole.start, depth, judge)?;
            if misfit.is_resolved || budget == 0 || end - start <= 8.0 * f64::EPSILON * end {
                self.is_proven &= misfit.is_proven;
                let shares = self.share(start)..self.share(end);
                self.pieces.push(Piece { shares, rest: misfit.norm });
            } else {
                budget -= 1;
                self.fits.truncate(self.fits.len() - self.terms.len());
                let sliver = SLIVER * end;
                let cuts: &[f64] = if misfit.is_rough && depth == 0 && end - start > 4.0 * sliver {
                    &[start, start + sliver, end - sliver, end]
                } else {
                    &[start, start.midpoint(end), end]
                };
                self.pending.extend(cuts.windows(2).map(|cut| (cut[0]..cut[1], depth + 1)));
            }
            next = self.pending.pop_front();
        }
        Ok(())
    }

    /// Adds each signal's fit on `times`, which was split off a piece of length `whole`.
    fn fit_signals(
        &mut self,
        load: &Load,
        times: Range<f64>,
        whole: f64,
        depth: u32,
        (accuracy, norms): (Accuracy, &[f64]),
    ) -> Result<Misfit> {
        let (middle, length) = (times.start.midpoint(times.end), times.end - times.start);
        let mut misfit = Misfit { norm: 0.0, is_resolved: true, is_proven: true, is_rough: false };
        for (index, term) in self.terms.clone().enumerate() {
            let signal = load.signal(term);
            // Staying just inside gives a jump at either end its value on this side.
            let inset = if self.covers[term].is_some() { 0.0 } else { 4.0 * f64::EPSILON };
            let radius = (length / 2.0 - inset * times.end).max(0.0);
            let (first, last) = self.ends[index];
            let fit = Fit::try_of(|x| {
                let time = (middle + radius * x).max(times.start).min(times.end);
                Ok((signal.try_value(time)? - first) - (last - first) * self.share(time))
            })?;
            let size = fit.size();
            if !size.is_finite() {
                return Err(wp_time::Error::load_not_finite(middle).into());
            }
            // Rounding of the values, and of the times at which they are taken.
            let drift = (last - first).abs() * (times.end / (self.step.1 - self.step.0));
            let scale = self.scales[term].max(first.abs());
            let tolerance = accuracy.of_fit(size, first.abs().max(last.abs()))
                + 64.0 * f64::EPSILON * (scale + drift);
            let mut error = fit.error();
            if let Some(cover) = &mut self.covers[term] {
                let proof = cover.prove(signal, &times, whole, tolerance, scale);
                misfit.is_resolved &= proof.is_tight;
                misfit.is_rough |= proof.is_rough;
                if proof.error.is_finite() {
                    error = proof.error + f64::EPSILON * (8.0 * drift + 32.0 * size);
                } else {
                    misfit.is_proven = false;
                }
            } else {
                misfit.is_resolved &= error <= tolerance || depth >= MAX_HALVINGS;
            }
            misfit.norm += error * norms[term];
            self.fits.push(fit);
        }
        Ok(misfit)
    }
}
