//! The load's part of a residual: how far f departs from the straight line through its values at
//! the ends of a step. This is all that the bounds need to know of the load between the steps.

mod accuracy;
mod cover;
mod crowd;
mod distance;
mod fields;
mod ladder;
mod lagrange;
mod pieces;
mod sampled;
mod term_gram;

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use accuracy::Accuracy;
use crowd::Crowd;
pub(crate) use distance::LoadPolynomial;
use fields::Fields;
use ladder::Ladder;
use lagrange::INNER;
use pieces::{Piece, Pieces};
use sampled::SampledField;
pub(crate) use term_gram::TermGram;
use wp_time::internal::Pages;
use wp_time::vector::dot;
use wp_time::{Factor, Load, System};

use crate::Result;
use crate::gram::{Gram, MAX_PAIRS};
use crate::integrate::{Fit, mean_root};

/// Up to this many terms are followed one by one, at a cost that grows with the square.
const FEW_TERMS: usize = 16;
/// Vectors whose squared norms leave this range are scaled first.
const PLAIN_SQUARES: Range<f64> = 1e-150..1e150;
/// How many fixed vectors the enclosed fields have.
pub(crate) const FIELD_VECTORS: usize = INNER;

/// On one step, the departure as a few vectors times piecewise polynomials, and a bound on the
/// rest. Times within the step are shares τ of it.
///
/// A trajectory gives its inner products with the *fixed vectors*: the terms', then the fields'.
/// The departure has the same vectors, except that a [`Crowd`] of terms is first added up.
#[derive(Debug)]
pub(crate) struct Remainder {
    term_gram: Arc<TermGram>,
    /// How many of the fixed vectors are those of terms.
    terms: usize,
    signals: Pieces,
    crowd: Option<Crowd>,
    fields: Option<Fields>,
    /// The only fixed vectors of a load that can only be sampled.
    cubic: Option<[Vec<f64>; 2]>,
    ladder: Ladder,
    accuracy: Accuracy,
    step: (f64, f64),
    /// How many vectors the departure has, and their inner products in M⁻¹, row by row.
    rank: usize,
    gram: Vec<f64>,
    pieces: Vec<Piece>,
    /// `rank` fits for each piece.
    fits: Vec<Fit>,
    /// The power of two that the pairs of [`Remainder::integrate`] are scaled by.
    pub scale: f64,
    /// Each of the departure's vectors: its value, and its inner products with the pairs.
    values: Vec<f64>,
    by_pairs: Vec<[f64; MAX_PAIRS]>,
    scratch: distance::Scratch,
}

impl Remainder {
    pub fn new(load: &Load, end: f64, system: &mut dyn System, mass: &mut Factor) -> Result<Self> {
        let (term_gram, is_enclosed) =
            (TermGram::new(load, system, mass)?, load.are_fields_enclosed());
        let terms = if is_enclosed { load.terms().len() } else { 0 };
        let crowd = (terms > FEW_TERMS).then(|| Crowd::new(terms));
        let fields =
            (is_enclosed && load.has_field()).then(|| Fields::new(load, system.unknowns()));
        let leading = if crowd.is_some() { INNER } else { terms };
        let rank = if is_enclosed { leading + fields.as_ref().map_or(0, |_| INNER) } else { 2 };
        let mut gram = vec![0.0; rank * rank];
        if crowd.is_none() && terms > 0 {
            for (row, products) in gram.chunks_mut(rank).zip(term_gram.to_dense().chunks(terms)) {
                row[..terms].copy_from_slice(products);
            }
        }
        Ok(Self {
            term_gram: Arc::new(term_gram),
            terms,
            signals: Pieces::new(load, end),
            crowd,
            fields,
            cubic: (!is_enclosed).then(Default::default),
            ladder: Ladder::new(end),
            accuracy: Accuracy { order: 2 },
            step: (0.0, 0.0),
            rank,
            gram,
            pieces: Vec::new(),
            fits: Vec::new(),
            scale: 1.0,
            values: vec![0.0; rank],
            by_pairs: Vec::with_capacity(rank),
            scratch: Default::default(),
        })
    }

    /// Whether no step so far has had to trust samples of the load.
    pub fn is_proven(&self) -> bool {
        self.cubic.is_none()
            && self.signals.is_proven
            && self.fields.as_ref().is_none_or(|fields| fields.is_proven)
    }

    /// The inner products among the vectors of the load's terms.
    pub fn gram(&self) -> &Arc<TermGram> {
        &self.term_gram
    }

    /// How many fixed vectors there are.
    pub fn vectors(&self) -> usize {
        if self.crowd.is_some() { self.terms + self.rank - INNER } else { self.rank }
    }

    /// The fixed vectors of enclosed fields, and their inner products with each term's.
    pub fn field_vectors(&self) -> Option<(&[Pages], &[[f64; FIELD_VECTORS]])> {
        self.fields.as_ref().map(|fields| (&fields.vectors[..INNER], &fields.by_terms[..]))
    }

    /// The inner product of `x` with the fixed vector `index`.
    pub fn dot(&self, load: &Load, index: usize, x: &[f64]) -> f64 {
        match (&self.cubic, self.fields.as_ref().zip(index.checked_sub(self.terms))) {
            (Some(cubic), _) => dot(&cubic[index], x),
            (_, Some((fields, index))) => fields.vectors[index].dot(0, x),
            _ => load.vector(index).dot(0, x),
        }
    }

    /// Moves on to the step between two times, of a scheme of some `order`.
    pub fn prepare(
        &mut self,
        load: &Load,
        (step, order): ((f64, f64), i32),
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        (self.step, self.accuracy) = (step, Accuracy { order });
        self.pieces.clear();
        self.fits.clear();
        if self.cubic.is_some() {
            return self.prepare_sampled_field(load, system, mass);
        }
        if self.crowd.is_some() || self.fields.is_some() {
            self.ladder.enter(step);
        }
        let place = (step, &self.ladder, self.accuracy);
        if let Some(fields) = &mut self.fields {
            fields.prepare(load, place, system, mass)?;
        }
        if let Some(crowd) = &mut self.crowd {
            crowd.prepare(load, place, &self.term_gram, &mut self.signals)?;
            self.pieces.push(Piece { shares: 0.0..1.0, rest: crowd.misfit });
            for (inner, row) in crowd.gram.iter().enumerate() {
                self.gram[inner * self.rank..][..INNER].copy_from_slice(&row[..INNER]);
                self.fits.push(Fit::through(from_fn(|point| {
                    f64::from(point == inner + 1) / crowd.scale
                })));
            }
        } else {
            self.signals.fit(load, 0..self.terms, step, self.accuracy, &self.term_gram.norms)?;
            std::mem::swap(&mut self.pieces, &mut self.signals.pieces);
            std::mem::swap(&mut self.fits, &mut self.signals.fits);
        }
        self.append_fields();
        Ok(())
    }

    /// Gives the fields their places after the terms.
    fn append_fields(&mut self) {
        let Some(fields) = &self.fields else { return };
        let leading = self.rank - INNER;
        for (index, piece) in self.pieces.iter_mut().enumerate() {
            let at = index * self.rank + leading;
            self.fits.splice(at..at, fields.basis(&piece.shares));
            piece.rest += fields.misfit;
        }
        let by_crowd = self.crowd.as_ref().map(|crowd| crowd.weigh(&fields.by_terms));
        let by_leading = by_crowd.as_ref().map_or(&fields.by_terms[..], |it| it);
        for (row, products) in by_leading.iter().chain(&fields.gram).enumerate() {
            for (column, &product) in (leading..).zip(products) {
                self.gram[row * self.rank + column] = product;
                self.gram[column * self.rank + row] = product;
            }
        }
    }

    /// Writes the departure as τ(1 − τ)(c₀ + (1 − 2τ)c₁), and integrates the norm of the rest.
    fn prepare_sampled_field(
        &mut self,
        load: &Load,
        system: &mut dyn System,
        mass: &mut Factor,
    ) -> Result<()> {
        let (cubic, gram, rest) = SampledField::new(load, self.step, system, mass)?.into_cubic()?;
        self.cubic = Some(cubic);
        self.gram.copy_from_slice(&gram);
        self.pieces.push(Piece { shares: 0.0..1.0, rest });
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
        self.by_pairs.clear();
        self.by_pairs.extend(self.crowd.iter().flat_map(|crowd| crowd.weigh(&pairs.loads)));
        self.by_pairs.extend(&pairs.loads[self.crowd.as_ref().map_or(0, |_| self.terms)..]);
        let mut integral = 0.0;
        for (index, piece) in self.pieces.iter().enumerate() {
            let Range { start, end } = piece.shares;
            let (from, to) = (start.max(shares.start), end.min(shares.end));
            if to <= from {
                continue;
            }
            let fits = &self.fits[index * self.rank..][..self.rank];
            let mean = mean_root(|x| {
                let share = from + (to - from) * (x + 1.0) / 2.0;
                let (weights, x) = (weights(share), 2.0 * (share - start) / (end - start) - 1.0);
                self.values
                    .iter_mut()
                    .zip(fits)
                    .for_each(|(value, fit)| *value = fit.value(x) * self.scale);
                let load_part = |(i, value): (usize, &f64)| {
                    let row = &self.gram[i * self.rank..][..self.rank];
                    value * (2.0 * dot(&self.by_pairs[i], &weights) + dot(row, &self.values))
                };
                pairs.quadratic(weights)
                    + self.values.iter().enumerate().map(load_part).sum::<f64>()
            });
            integral += (to - from) * (mean / self.scale + piece.rest);
        }
        integral * (self.step.1 - self.step.0)
    }
}

#[cfg(test)]
mod tests;
