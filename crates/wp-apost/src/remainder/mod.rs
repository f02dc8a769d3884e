//! The load's part of a residual: how far f departs from the straight line through its values at
//! the ends of a step. This is all that the bounds need to know of the load between the steps.

mod cover;
mod field;
mod interpolant;

use std::collections::VecDeque;
use std::ops::Range;

use cover::Cover;
use field::SampledField;
use interpolant::{INNER, Interpolant, QUARTIC};
use wp_time::vector::dot;
use wp_time::{Factor, Load, System};

use crate::Result;
use crate::gram::{Gram, MAX_PAIRS};
use crate::integrate::{Fit, mean_root};

/// However long the steps, a function is looked at on this many pieces of the run.
const PIECES_PER_RUN: f64 = 512.0;
/// A fit is good once its error is this share of the departure. Where the response is nearly
/// static the residual is far smaller than the departure, hence the margin.
const FIT_TOLERANCE: f64 = 1e-6;
/// Enough to close in on a jump of a signal that can only be sampled.
const MAX_HALVINGS: u32 = 32;
/// A switch at a breakpoint lies within this share of its time from it.
const SLIVER: f64 = 64.0 * f64::EPSILON;
/// Stops the halving of a signal that is noise. What is left unresolved enters the bound.
const MAX_HALVINGS_PER_PIECE: u32 = 256;
/// A field's enclosures cost far more, so they may also add this share of its quartic part.
const FIELD_TOLERANCE: f64 = 0.03;
/// A sampled field's departure from its cubic is known only by quadrature, so it gets a margin.
const FIELD_MARGIN: f64 = 1.25;

/// On one step, the departure as fixed vectors times piecewise polynomials, and a bound on the
/// rest. Times within the step are shares τ of it.
#[derive(Debug)]
pub(crate) struct Remainder {
    /// bᵢᵀM⁻¹bⱼ of the fixed vectors, row by row.
    gram: Vec<f64>,
    vectors: usize,
    /// The power of two that the pairs of [`Remainder::integrate`] are scaled by.
    pub scale: f64,
    /// The largest value of each signal, by which rounding is judged.
    scales: Vec<f64>,
    longest_piece: f64,
    /// The bounds on each signal that has them.
    covers: Vec<Option<Cover>>,
    /// The first fixed vectors are those of this many terms of the load.
    terms: usize,
    /// The others are those of the fields' polynomial on this step.
    field_vectors: Vec<Vec<f64>>,
    interpolant: Option<Interpolant>,
    is_proven: bool,
    step: (f64, f64),
    /// Each signal at the two ends of the step.
    ends: Vec<(f64, f64)>,
    cuts: Vec<f64>,
    /// Times that wait for their fits, and how often they have been split.
    pending: VecDeque<(Range<f64>, u32)>,
    pieces: Vec<Piece>,
    /// `vectors` fits for each piece.
    fits: Vec<Fit>,
    values: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Piece {
    shares: Range<f64>,
    /// The mean norm of what the fits leave out.
    rest: f64,
}

/// What the signals' fits on a piece leave out.
struct Misfit {
    norm: f64,
    is_resolved: bool,
    is_proven: bool,
    /// Whether a signal may switch, or be singular, on the piece.
    is_rough: bool,
}

impl Remainder {
    pub fn new(load: &Load, end: f64, system: &mut dyn System, mass: &mut Factor) -> Result<Self> {
        let (terms, vectors) = match load.terms().len() {
            _ if !load.are_fields_enclosed() => (0, 2),
            terms if load.has_field() => (terms, terms + INNER),
            terms => (terms, terms),
        };
        let mut gram = vec![0.0; vectors * vectors];
        let mut force = Vec::new();
        for (row, (vector, _)) in load.terms().take(terms).enumerate() {
            force.clear();
            force.resize(system.unknowns(), 0.0);
            vector.add_to(0, &mut force, 1.0);
            mass.try_solve(&mut force)?;
            for (column, (other, _)) in load.terms().enumerate() {
                gram[row * vectors + column] = other.dot(0, &force);
            }
        }
        system.reduce(&mut gram)?;
        let scales = load.terms().map(|(_, signal)| {
            let evenly = (0..=256).map(|i| end * f64::from(i) / 256.0);
            let marks = signal.breakpoints_between(0.0, end).iter().copied().take(256);
            // A failure is left for the step that meets it.
            let sizes = evenly.chain(marks).flat_map(|time| signal.try_value(time)).map(f64::abs);
            sizes.filter(|size| size.is_finite()).fold(0.0, f64::max)
        });
        let covers: Vec<_> = load.terms().map(|(_, signal)| Cover::new(signal, end)).collect();
        let is_curved = load.terms().any(|(_, signal)| !signal.is_piecewise_linear());
        let is_proven = load.are_fields_enclosed()
            && (load.terms().zip(&covers))
                .all(|((_, signal), cover)| signal.is_piecewise_linear() || cover.is_some());
        Ok(Self {
            gram,
            vectors,
            scale: 1.0,
            scales: scales.collect(),
            longest_piece: if is_curved { end / PIECES_PER_RUN } else { f64::INFINITY },
            covers,
            terms,
            field_vectors: Vec::new(),
            interpolant: None,
            is_proven,
            step: (0.0, 0.0),
            ends: Vec::new(),
            cuts: Vec::new(),
            pending: VecDeque::new(),
            pieces: Vec::new(),
            fits: Vec::new(),
            values: vec![0.0; vectors],
        })
    }

    /// Whether no step so far has had to trust samples of the load.
    pub fn is_proven(&self) -> bool {
        self.is_proven
    }

    /// bᵢᵀM⁻¹bⱼ, row by row, for a load without a field.
    pub fn gram(&self) -> &[f64] {
        &self.gram
    }

    pub fn vectors(&self) -> usize {
        self.vectors
    }

    /// The inner product of `x` with the fixed vector `index`.
    pub fn dot(&self, load: &Load, index: usize, x: &[f64]) -> f64 {
        match index.checked_sub(self.terms) {
            Some(index) => dot(&self.field_vectors[index], x),
            None => load.terms().nth(index).map_or(0.0, |(vector, _)| vector.dot(0, x)),
        }
    }

    /// Moves on to the step between two times.
    pub fn prepare(
        &mut self,
        load: &Load,
        (from, to): (f64, f64),
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        self.step = (from, to);
        self.pieces.clear();
        self.fits.clear();
        self.cuts.clear();
        self.cuts.extend([from, to]);
        load.terms().for_each(|(_, signal)| self.cuts.extend(signal.breakpoints_between(from, to)));
        self.cuts.sort_unstable_by(f64::total_cmp);
        self.cuts.dedup();
        if !load.are_fields_enclosed() {
            return self.prepare_sampled_field(load, system, mass);
        }
        if load.has_field() {
            self.prepare_enclosed_field(load, system, mass)?;
        }
        self.ends.clear();
        for (_, signal) in load.terms() {
            self.ends.push((signal.try_value(from)?, signal.try_value(to)?));
        }
        for cut in 1..self.cuts.len() {
            let (from, to) = (self.cuts[cut - 1], self.cuts[cut]);
            let count = ((to - from) / self.longest_piece).ceil().max(1.0);
            let at = |i: usize| {
                if i as f64 == count { to } else { from + (to - from) * i as f64 / count }
            };
            for i in 0..count as usize {
                self.add_pieces(load, at(i)..at(i + 1))?;
            }
        }
        Ok(())
    }

    fn share(&self, time: f64) -> f64 {
        (time - self.step.0) / (self.step.1 - self.step.0)
    }

    /// Splits `whole` until the signals are resolved, longest pieces first, so that no part of it
    /// uses up the budget of the others.
    fn add_pieces(&mut self, load: &Load, whole: Range<f64>) -> Result<()> {
        let mut budget = MAX_HALVINGS_PER_PIECE;
        self.pending.clear();
        let mut next = Some((whole.clone(), 0));
        while let Some((times, depth)) = next {
            let Range { start, end } = times;
            let misfit = self.fit_signals(load, times, whole.end - whole.start, depth)?;
            if misfit.is_resolved || budget == 0 || end - start <= 8.0 * f64::EPSILON * end {
                self.is_proven &= misfit.is_proven;
                let (shares, mut rest) = (self.share(start)..self.share(end), misfit.norm);
                if let Some(interpolant) = &self.interpolant {
                    self.fits.extend(interpolant.basis(&shares));
                    rest += interpolant.misfit;
                }
                self.pieces.push(Piece { shares, rest });
            } else {
                budget -= 1;
                self.fits.truncate(self.fits.len() - self.terms);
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
    ) -> Result<Misfit> {
        let (middle, length) = (times.start.midpoint(times.end), times.end - times.start);
        let mut misfit = Misfit { norm: 0.0, is_resolved: true, is_proven: true, is_rough: false };
        for (term, (_, signal)) in load.terms().enumerate() {
            // Staying just inside gives a jump at either end its value on this side.
            let inset = if self.covers[term].is_some() { 0.0 } else { 4.0 * f64::EPSILON };
            let radius = (length / 2.0 - inset * times.end).max(0.0);
            let (first, last) = self.ends[term];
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
            let tolerance = FIT_TOLERANCE * size + 64.0 * f64::EPSILON * (scale + drift);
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
            misfit.norm += error * self.gram[term * (self.vectors + 1)].sqrt();
            self.fits.push(fit);
        }
        Ok(misfit)
    }

    /// Makes the fields' departures at the inner points of a fit the last fixed vectors.
    fn prepare_enclosed_field(
        &mut self,
        load: &Load,
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        let mut interpolant = Interpolant::new(self.step);
        self.field_vectors = interpolant.departures(load, system.unknowns())?;
        let (mut rows, mut force) = (Vec::with_capacity(INNER * self.vectors), Vec::new());
        for vector in &self.field_vectors {
            force.clone_from(vector);
            mass.try_solve(&mut force)?;
            rows.extend((0..self.vectors).map(|index| self.dot(load, index, &force)));
        }
        system.reduce(&mut rows)?;
        let mut departure = 0.0_f64;
        for (row, entries) in (self.terms..).zip(rows.chunks(self.vectors)) {
            departure = departure.max(entries[row].sqrt());
            for (column, &entry) in entries.iter().enumerate() {
                self.gram[row * self.vectors + column] = entry;
                self.gram[column * self.vectors + row] = entry;
            }
        }
        let bend = |row: &[f64]| dot(&row[self.terms..], &QUARTIC);
        let quartic: f64 =
            rows.chunks(self.vectors).zip(QUARTIC).map(|(row, w)| w * bend(row)).sum();
        let negligible = FIT_TOLERANCE * departure + FIELD_TOLERANCE * quartic.max(0.0).sqrt();
        interpolant.misfit = load.field_misfit(&interpolant.times, negligible);
        if !(0.0..f64::INFINITY).contains(&interpolant.misfit) {
            (interpolant.misfit, self.is_proven) = (departure, false);
        }
        self.interpolant = Some(interpolant);
        Ok(())
    }

    /// Writes the departure as τ(1 − τ)(c₀ + (1 − 2τ)c₁), and integrates the norm of the rest.
    fn prepare_sampled_field(
        &mut self,
        load: &Load,
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        let mut field = SampledField::new(load, self.step, system, mass)?;
        self.gram.clear();
        for p in 0..2 {
            let mut force = field.cubic[p].clone();
            field.mass.try_solve(&mut force)?;
            self.gram.extend(field.cubic.iter().map(|other| dot(other, &force)));
        }
        field.system.reduce(&mut self.gram)?;
        let departure = self.gram[0].sqrt() / 6.0 + self.gram[3].sqrt() / 16.0;
        let negligible =
            0.01 * departure + 64.0 * f64::EPSILON * field.norm(field.ends[0].clone())?;
        let mut rest = 0.0;
        for cut in self.cuts.windows(2) {
            let shares = self.share(cut[0])..self.share(cut[1]);
            let coarse = field.rest(&shares)?;
            rest += field.refine(shares, coarse, negligible, 0)?;
        }
        self.field_vectors = field.cubic.into();
        self.pieces.push(Piece { shares: 0.0..1.0, rest: FIELD_MARGIN * rest });
        self.fits.extend([Fit::of(|x| (1.0 - x * x) / 4.0), Fit::of(|x| -x * (1.0 - x * x) / 4.0)]);
        Ok(())
    }

    /// An upper bound on ∫ |||Σₚ `weights`(τ)ₚ · pairₚ + (0, departure)||| dt over `shares` of the
    /// step, for weights that are polynomials of degree at most 6.
    pub fn integrate(
        &mut self,
        shares: Range<f64>,
        weights: impl Fn(f64) -> [f64; MAX_PAIRS],
        pairs: &Gram,
    ) -> f64 {
        let mut integral = 0.0;
        for (index, piece) in self.pieces.iter().enumerate() {
            let Range { start, end } = piece.shares;
            let (from, to) = (start.max(shares.start), end.min(shares.end));
            if to <= from {
                continue;
            }
            let fits = &self.fits[index * self.vectors..][..self.vectors];
            let mean = mean_root(|x| {
                let share = from + (to - from) * (x + 1.0) / 2.0;
                let (weights, x) = (weights(share), 2.0 * (share - start) / (end - start) - 1.0);
                self.values
                    .iter_mut()
                    .zip(fits)
                    .for_each(|(value, fit)| *value = fit.value(x) * self.scale);
                let load_part = |(i, value): (usize, &f64)| {
                    let row = &self.gram[i * self.vectors..][..self.vectors];
                    value * (2.0 * dot(&pairs.loads[i], &weights) + dot(row, &self.values))
                };
                pairs.quadratic(weights)
                    + self.values.iter().enumerate().map(load_part).sum::<f64>()
            });
            integral += (to - from) * (mean / self.scale + piece.rest);
        }
        integral * (self.step.1 - self.step.0)
    }
}
