//! The stepper's newest levels, as seen from one step a little behind it.

use std::ops::{Add, Mul, Sub};

use super::level::Level;
use crate::diagonal::SparseDiagonal;
use crate::vector::weighted_sum;
use crate::{Grid, Load};

/// The step from tⁿ to tⁿ⁺¹. Levels are counted from n.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// The number of the step.
    pub n: usize,
    /// The scheme's parameter.
    pub q: f64,
    /// The times of the run.
    pub grid: &'a Grid,
    /// The diagonal of C, if steps need no solve.
    pub damping: Option<&'a SparseDiagonal>,
    pub(crate) newest: usize,
    pub(crate) levels: &'a [Level],
    /// The predicted displacement and velocity of the level after the newest.
    pub predicted: [&'a [f64]; 2],
}

/// Weights on a window's vectors: the predicted displacement and velocity, then the
/// accelerations from level −1 on. Values are formed only where they are asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct WindowStencil([f64; 8]);

impl WindowStencil {
    #[inline]
    fn unit(at: usize) -> Self {
        let mut unit = Self::default();
        unit.0[at] = 1.0;
        unit
    }

    /// aⁿ⁺ˡᵉᵛᵉˡ
    #[inline]
    pub fn acceleration(level: isize) -> Self {
        Self::unit((level + 3) as usize)
    }
}

impl Add for WindowStencil {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for WindowStencil {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for WindowStencil {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|weight| weight * factor))
    }
}

impl<'a> Window<'a> {
    /// The level n + `level`.
    #[inline]
    pub fn level(&self, level: isize) -> &'a Level {
        &self.levels[(self.n as isize + level).rem_euclid(self.levels.len() as isize) as usize]
    }

    /// The length of the vectors.
    pub fn unknowns(&self) -> usize {
        self.predicted[0].len()
    }

    /// The length k of the step.
    #[inline]
    pub fn step(&self) -> f64 {
        self.grid.step(self.n)
    }

    /// tⁿ and tⁿ⁺¹.
    #[inline]
    pub fn times(&self) -> (f64, f64) {
        (self.grid.time(self.n), self.grid.time(self.n + 1))
    }

    /// Uⁿ and Newmark's Vⁿ, found by undoing the steps that the stepper has taken since.
    pub fn node(&self) -> (WindowStencil, WindowStencil) {
        let (mut u, mut v) = (WindowStencil::unit(0), WindowStencil::unit(1));
        let ahead = (self.newest - self.n) as isize;
        for level in (0..=ahead).rev() {
            let (k, a) =
                (self.grid.step(self.n + level as usize), WindowStencil::acceleration(level));
            if level < ahead {
                let next = WindowStencil::acceleration(level + 1);
                (u, v) = (u - next * (self.q * k * k), v - next * (k / 2.0));
            }
            (u, v) = (u - v * k + a * (self.q * k * k), v - a * (k / 2.0));
        }
        (u, v)
    }

    /// The vectors that have a weight in `stencil`.
    #[inline]
    pub fn terms(&self, stencil: &WindowStencil) -> impl Iterator<Item = (f64, &'a [f64])> {
        let this = *self;
        let accelerations = (-1..).map(move |level| &this.level(level).acceleration[..]);
        let vectors = self.predicted.into_iter().chain(accelerations);
        stencil.0.into_iter().zip(vectors).filter(|term| term.0 != 0.0)
    }

    /// All unknowns of `stencil`.
    pub fn vector(&self, stencil: &WindowStencil) -> Vec<f64> {
        weighted_sum(self.unknowns(), self.terms(stencil))
    }

    /// Adds the loads b at the levels −1 to 2, times `weights`, to `sum`.
    pub fn add_loads(&self, load: &Load, weights: [f64; 4], sum: &mut [f64]) {
        let levels = || weights.into_iter().zip((-1..).map(|level| self.level(level)));
        for (term, (vector, _)) in load.terms().enumerate() {
            vector.add_to(
                0,
                sum,
                levels().map(|(weight, level)| weight * level.load.amplitudes[term]).sum(),
            );
        }
        levels().for_each(|(weight, level)| level.load.field.add_to(0, sum, weight));
    }
}
