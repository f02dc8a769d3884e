//! The stepper's newest levels, as seen from one step a little behind it.

use std::ops::{Add, Mul, Sub};

use crate::vector::{add_scaled, combination};
use crate::{Grid, Level, Load};

/// The step from tⁿ to tⁿ⁺¹. Levels are counted from n.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Window<'a> {
    pub n: usize,
    pub q: f64,
    pub grid: &'a Grid,
    pub load: &'a Load,
    pub(crate) newest: usize,
    pub(crate) levels: &'a [Level],
    pub predicted: [&'a [f64]; 2],
}

/// A linear combination of a window's vectors: the predicted displacement and velocity, then the
/// accelerations from level −1 on. Values are formed only where they are asked for.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
pub struct Blend([f64; 7]);

impl Blend {
    fn unit(at: usize) -> Self {
        let mut unit = Self::default();
        unit.0[at] = 1.0;
        unit
    }

    pub fn acceleration(level: isize) -> Self {
        Self::unit((level + 3) as usize)
    }
}

impl Add for Blend {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for Blend {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Blend {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|weight| weight * factor))
    }
}

impl<'a> Window<'a> {
    /// The most levels that a bound looks at together.
    pub const DEPTH: usize = 6;

    pub fn level(&self, level: isize) -> &'a Level {
        &self.levels[(self.n as isize + level).rem_euclid(self.levels.len() as isize) as usize]
    }

    pub fn unknowns(&self) -> usize {
        self.predicted[0].len()
    }

    pub fn step(&self) -> f64 {
        self.grid.step(self.n)
    }

    pub fn times(&self) -> (f64, f64) {
        (self.grid.time(self.n), self.grid.time(self.n + 1))
    }

    /// Uⁿ and Newmark's Vⁿ, found by undoing the steps that the stepper has taken since.
    pub fn node(&self) -> (Blend, Blend) {
        let (mut u, mut v) = (Blend::unit(0), Blend::unit(1));
        let ahead = (self.newest - self.n) as isize;
        for level in (0..=ahead).rev() {
            let (k, a) = (self.grid.step(self.n + level as usize), Blend::acceleration(level));
            if level < ahead {
                let next = Blend::acceleration(level + 1);
                (u, v) = (u - next * (self.q * k * k), v - next * (k / 2.0));
            }
            (u, v) = (u - v * k + a * (self.q * k * k), v - a * (k / 2.0));
        }
        (u, v)
    }

    fn terms(&self, blend: &Blend) -> impl Iterator<Item = (f64, &'a [f64])> {
        let this = *self;
        let accelerations = (-1..).map(move |level| &this.level(level).acceleration[..]);
        let vectors = self.predicted.into_iter().chain(accelerations);
        blend.0.into_iter().zip(vectors).filter(|term| term.0 != 0.0)
    }

    pub fn vector(&self, blend: &Blend) -> Vec<f64> {
        combination(self.unknowns(), self.terms(blend))
    }

    /// The product of `blend` with a sparse vector.
    pub fn dot(&self, blend: &Blend, entries: &[(usize, f64)]) -> f64 {
        let product = |x: &[f64]| entries.iter().map(|&(at, weight)| weight * x[at]).sum::<f64>();
        self.terms(blend).fold(0.0, |sum, (weight, x)| sum + weight * product(x))
    }

    /// Adds the loads b at the levels −1 to 2, times `weights`, to `sum`.
    pub fn add_loads(&self, weights: [f64; 4], sum: &mut [f64]) {
        let levels = || weights.into_iter().zip((-1..).map(|level| self.level(level)));
        for (term, (shape, _)) in self.load.terms().enumerate() {
            shape.add_to(
                0,
                sum,
                levels().map(|(weight, level)| weight * level.signals[term]).sum(),
            );
        }
        levels().for_each(|(weight, level)| add_scaled(sum, weight, &level.field));
    }
}
