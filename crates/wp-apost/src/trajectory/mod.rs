//! Whatever makes a curve through time, as the bounds see it.

pub(crate) mod cosine;
pub(crate) mod fourth;
mod hermite;
pub(crate) mod pade;
mod quintic;
pub(crate) mod snapshots;

use std::fmt::Debug;

use wp_time::internal::Stamp;
use wp_time::staggered::Staggered;
use wp_time::vector::add_scaled;
use wp_time::{ReadVector, State};

use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::paper::PaperBound;
use crate::rounding::LoadSizes;
use crate::{Error, Result};

/// Takes a weight, a stored vector, and its stamp if it has one.
pub(crate) type EachTerm<'a> = dyn FnMut(f64, &[f64], Option<Stamp>) + 'a;

/// A continuous pair of curves (Û, V̂), one step at a time. For any such pair,
///
/// ```text
/// |||(u − Û, u' − V̂)(t)||| ≤ |||(u₀ − Û(0), v₀ − V̂(0))||| + ∫₀ᵗ |||(V̂ − Û', f − V̂' − BV̂ − AÛ)|||,
/// ```
///
/// with A = M⁻¹K and B = M⁻¹C. The tallies, the allowance for rounding, the gauges and the search
/// for a tolerance need nothing else of a scheme.
pub(crate) trait Trajectory: Debug + Send {
    fn convergence(&self) -> Convergence;

    /// Moves on to the next step. Unless it is bounded, nothing is read before `destination`.
    fn advance(&mut self, equation: &mut Equation<'_>, destination: f64) -> Result<()>;

    /// The current step.
    fn span(&self) -> Span;

    /// How large things are around it, without touching a vector.
    fn motion(&self, load: &LoadSizes) -> Motion;

    /// Adds `weight` times each unknown's largest |u|, |u'| or |u''| around the step to `sizes`.
    fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]);

    /// At one end of the step. If `is_scaled`, plain sums of squares are not to be trusted.
    fn energy_norm(&self, equation: &mut Equation<'_>, end: End, is_scaled: bool) -> Result<f64>;

    /// On the first step: the error at t = 0. `rounding` covers values that were recovered from
    /// later levels.
    fn initial_error(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
        rounding: f64,
    ) -> Result<f64>;

    /// The residual on this step.
    fn residual(&mut self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual>;

    /// Chooses the time within the step that [`Trajectory::curve`] is for.
    fn stand_at(&mut self, time: f64);

    /// Shows `each` the weights and the stored vectors that add up to `curve`, so that a reading
    /// of a few unknowns touches no others.
    fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64]));

    /// The same with each vector's stamp, if it has one.
    fn stamped_curve(&self, curve: Curve, each: &mut EachTerm<'_>) {
        self.curve(curve, &mut |weight, vector| each(weight, vector, None));
    }

    /// Finishes what it has left for the next step, so that it can be saved.
    fn settle(&mut self, _equation: &mut Equation<'_>) -> Result<()> {
        Ok(())
    }

    /// The time levels. Whatever else makes steps fast is rebuilt by [`Trajectory::restore`].
    fn save(&self) -> Result<State<'_>> {
        Err(Error::invalid("this kind of run cannot be saved"))
    }

    fn restore(
        &mut self,
        _equation: &mut Equation<'_>,
        _state: &State<'_>,
        _read: &mut ReadVector<'_>,
    ) -> Result<()> {
        Err(Error::invalid("this kind of run cannot be restored"))
    }

    /// The same run as the paper sees it, if it has that view and was asked for it.
    fn paper(&mut self) -> Option<&mut dyn PaperView> {
        None
    }
}

impl dyn Trajectory + '_ {
    /// All unknowns of `curve`.
    pub fn vector(&self, curve: Curve, unknowns: usize) -> Vec<f64> {
        let mut sum = vec![0.0; unknowns];
        self.curve(curve, &mut |weight, vector| add_scaled(&mut sum, weight, vector));
        sum
    }

    /// The inner product of `curve` with a sparse vector.
    pub fn read(&self, curve: Curve, entries: &[(usize, f64)]) -> f64 {
        let mut sum = 0.0;
        if !entries.is_empty() {
            self.curve(curve, &mut |weight, vector| {
                sum += weight * entries.iter().map(|&(at, entry)| entry * vector[at]).sum::<f64>();
            });
        }
        sum
    }

    /// Overwrites `sizes` with the sum of the three magnitudes times `weights`.
    pub fn magnitudes(&self, weights: [f64; 3], sizes: &mut [f64]) {
        sizes.fill(0.0);
        for (derivative, weight) in weights.into_iter().enumerate().filter(|it| it.1 != 0.0) {
            self.add_magnitudes(derivative, weight, sizes);
        }
    }
}

/// The paper's bound η₁ covers other curves, which only the cosine methods have.
pub(crate) trait PaperView {
    /// On the first step: the error of those curves at t = 0.
    fn initial_paper_error(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
    ) -> Result<f64>;

    /// Their residual on this step. It raises the gap of `bound`, if that is followed.
    fn paper_residual(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
        bound: &mut PaperBound,
    ) -> Result<Residual>;

    fn staggered(&self, equation: &mut Equation<'_>) -> Result<Staggered>;
}

/// How the bound depends on the step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convergence {
    /// It goes as the step to this power,
    pub order: i32,
    /// and, if so, never falls more slowly than that.
    pub is_never_slower: bool,
    /// Whether the step may change without harm to stability.
    pub may_change_step: bool,
}

/// The step from tⁿ to tⁿ⁺¹.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub n: usize,
    /// How many the run has, or 0 if that is not known.
    pub steps: usize,
    pub k: f64,
    pub times: (f64, f64),
}

/// The largest sizes around a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    pub energy_norm: f64,
    /// The velocity's norm in M.
    pub speed: f64,
    /// The size of the load's terms.
    pub load: f64,
    /// The size of their change over the step, if its times are rounded.
    pub load_change: f64,
}

/// An end of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) enum End {
    Start = 0,
    Finish = 1,
}

/// Û or V̂.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Curve {
    Displacement,
    Velocity,
}
