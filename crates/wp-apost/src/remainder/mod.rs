//! The load's part of a residual: how far f departs from the straight line through its values at
//! the ends of a step. This is all that the bounds need to know of the load between the steps.

mod field;

use std::ops::Range;

use field::Field;
use wp_time::vector::dot;
use wp_time::{Factor, Load, System};

use crate::Result;
use crate::integrate::{Fit, mean_root};
use crate::residual::{MAX_PAIRS, Products};

/// However long the steps, a function is looked at on this many pieces of the run.
const PIECES_PER_RUN: f64 = 512.0;
/// A fit is good once its error is this share of the departure. Where the response is nearly
/// static the residual is far smaller than the departure, hence the margin.
const FIT_TOLERANCE: f64 = 1e-6;
/// Enough to close in on a jump.
const MAX_HALVINGS: u32 = 32;
/// Stops the halving of a signal that is noise. What is left unresolved enters the bound.
const MAX_HALVINGS_PER_PIECE: u32 = 256;
/// A field's departure from its cubic is known only by quadrature, so it gets a margin.
const FIELD_MARGIN: f64 = 1.25;

/// On one step, the departure as fixed vectors times piecewise polynomials, and a bound on the
/// rest. Times within the step are shares τ of it.
#[derive(Debug)]
pub(crate) struct Remainder {
    /// bᵢᵀM⁻¹bⱼ of the fixed vectors, row by row.
    gram: Vec<f64>,
    vectors: usize,
    /// The largest value of each signal, by which rounding is judged.
    scales: Vec<f64>,
    longest_piece: f64,
    /// For a load with a field, the fixed vectors are those of its cubic on this step.
    cubic: Option<[Vec<f64>; 2]>,
    step: (f64, f64),
    /// Each signal at the two ends of the step.
    ends: Vec<(f64, f64)>,
    cuts: Vec<f64>,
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

impl Remainder {
    pub fn new(load: &Load, end: f64, system: &mut impl System, mass: &mut Factor) -> Result<Self> {
        let vectors = if load.has_field() { 2 } else { load.terms().len() };
        let mut gram = Vec::with_capacity(vectors * vectors);
        let mut force = Vec::new();
        for (shape, _) in load.terms().filter(|_| !load.has_field()) {
            force.clear();
            force.resize(system.unknowns(), 0.0);
            shape.add_to(0, &mut force, 1.0);
            mass.solve(&mut force);
            gram.extend(load.terms().map(|(other, _)| other.dot(0, &force)));
        }
        system.reduce(&mut gram)?;
        let times = || (0..=256).map(|i| end * f64::from(i) / 256.0);
        let scales =
            load.terms().map(|(_, g)| times().map(|t| g.value(t).abs()).fold(0.0, f64::max));
        let sampled = load.terms().any(|(_, signal)| !signal.is_piecewise_linear());
        Ok(Self {
            gram,
            vectors,
            scales: scales.collect(),
            longest_piece: if sampled { end / PIECES_PER_RUN } else { f64::INFINITY },
            cubic: load.has_field().then(Default::default),
            step: (0.0, 0.0),
            ends: Vec::new(),
            cuts: Vec::new(),
            pieces: Vec::new(),
            fits: Vec::new(),
            values: vec![0.0; vectors],
        })
    }

    /// bᵢᵀM⁻¹bⱼ, row by row, for a load without a field.
    pub fn gram(&self) -> &[f64] {
        &self.gram
    }

    pub fn vectors(&self) -> usize {
        self.vectors
    }

    /// The product of `x` with the fixed vector `index`.
    pub fn dot(&self, load: &Load, index: usize, x: &[f64]) -> f64 {
        match &self.cubic {
            Some(cubic) => dot(&cubic[index], x),
            None => load.terms().nth(index).map_or(0.0, |(shape, _)| shape.dot(0, x)),
        }
    }

    /// Moves on to the step between two times.
    pub fn prepare(
        &mut self,
        load: &Load,
        (from, to): (f64, f64),
        system: &mut impl System,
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
        if load.has_field() {
            return self.prepare_field(load, system, mass);
        }
        self.ends.clear();
        self.ends.extend(load.terms().map(|(_, signal)| (signal.value(from), signal.value(to))));
        for cut in 1..self.cuts.len() {
            let (from, to) = (self.cuts[cut - 1], self.cuts[cut]);
            let count = ((to - from) / self.longest_piece).ceil().max(1.0);
            let at = |i: usize| {
                if i as f64 == count { to } else { from + (to - from) * i as f64 / count }
            };
            for i in 0..count as usize {
                self.fit_signals(load, at(i)..at(i + 1), 0, &mut MAX_HALVINGS_PER_PIECE.clone())?;
            }
        }
        Ok(())
    }

    fn share(&self, time: f64) -> f64 {
        (time - self.step.0) / (self.step.1 - self.step.0)
    }

    fn fit_signals(
        &mut self,
        load: &Load,
        times: Range<f64>,
        depth: u32,
        budget: &mut u32,
    ) -> Result<()> {
        let (middle, length) = (times.start.midpoint(times.end), times.end - times.start);
        // Staying just inside gives a jump at either end its value on this side.
        let radius = (length / 2.0 - 4.0 * f64::EPSILON * times.end).max(0.0);
        let (mut rest, mut resolved) = (0.0, true);
        for (term, (_, signal)) in load.terms().enumerate() {
            let (first, last) = self.ends[term];
            let fit = Fit::of(|x| {
                let time = middle + radius * x;
                (signal.value(time) - first) - (last - first) * self.share(time)
            });
            if !fit.size().is_finite() {
                return Err(wp_time::Error::load_not_finite(middle).into());
            }
            // Rounding of the values, and of the times at which they are taken.
            let slope = (last - first).abs() / (self.step.1 - self.step.0);
            let size = self.scales[term].max(first.abs()) + slope * times.end;
            resolved &= fit.error() <= FIT_TOLERANCE * fit.size() + 64.0 * f64::EPSILON * size;
            rest += fit.error() * self.gram[term * (self.vectors + 1)].sqrt();
            self.fits.push(fit);
        }
        if resolved || depth == MAX_HALVINGS || *budget == 0 || radius == 0.0 {
            self.pieces
                .push(Piece { shares: self.share(times.start)..self.share(times.end), rest });
            return Ok(());
        }
        *budget -= 1;
        self.fits.truncate(self.fits.len() - self.vectors);
        self.fit_signals(load, times.start..middle, depth + 1, budget)?;
        self.fit_signals(load, middle..times.end, depth + 1, budget)
    }

    /// Writes the departure as τ(1 − τ)(c₀ + (1 − 2τ)c₁), and integrates the norm of the rest.
    fn prepare_field(
        &mut self,
        load: &Load,
        system: &mut impl System,
        mass: &mut Factor,
    ) -> Result<()> {
        let mut field = Field::new(load, self.step, system, mass)?;
        self.gram.clear();
        for p in 0..2 {
            let mut force = field.cubic[p].clone();
            field.mass.solve(&mut force);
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
        self.cubic = Some(field.cubic);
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
        products: &Products,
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
                self.values.iter_mut().zip(fits).for_each(|(value, fit)| *value = fit.value(x));
                let load_part = |(i, value): (usize, &f64)| {
                    let row = &self.gram[i * self.vectors..][..self.vectors];
                    value * (2.0 * dot(&products.loads[i], &weights) + dot(row, &self.values))
                };
                products.quadratic(weights)
                    + self.values.iter().enumerate().map(load_part).sum::<f64>()
            });
            integral += (to - from) * (mean + piece.rest);
        }
        integral * (self.step.1 - self.step.0)
    }
}
