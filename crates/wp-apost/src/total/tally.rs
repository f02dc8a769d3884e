//! The running sums of the total bound.

use wp_time::State;

use super::legendre::{Gram, NODES, PIECES, on_piece};
use crate::Result;

/// What one window adds. The Grams are those of functions times `unit`.
#[derive(Clone, Copy, Debug)]
pub struct WindowResiduals<'a> {
    /// Of the equation's residual, times the window's length.
    pub interior: &'a Gram,
    /// Of the walls' residual over √β, times the root of the window's length.
    pub walls: &'a Gram,
    /// Of the flux's distance from s∇Û.
    pub defect: &'a Gram,
    /// A power of two.
    pub unit: f64,
    /// The integral of the residual that no Gram has.
    pub further: f64,
    /// How far the run's own curves are from the polynomials.
    pub deviation: f64,
}

/// Bounds a run's distance from the solution of the equation itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct TotalTally {
    /// The initial error plus the residual's integral.
    integral: f64,
    /// √(½ ∫∫ r²/β)
    walls: f64,
    largest: f64,
}

impl TotalTally {
    /// From an `error` at t = 0.
    pub fn new(error: f64) -> Self {
        Self { integral: error, ..Self::default() }
    }

    /// Returns the integral of the interior residual.
    pub fn add(&mut self, window: &WindowResiduals<'_>) -> f64 {
        let mean: f64 = (0..NODES).map(|k| window.walls[k][k] / (2 * k + 1) as f64).sum();
        self.walls = self.walls.hypot((0.5 * mean).sqrt() / window.unit);
        self.integral += window.further;
        let mut added = 0.0;
        for piece in 0..PIECES {
            added += on_piece(window.interior, piece)[0] / PIECES as f64 / window.unit;
            let defect = on_piece(window.defect, piece)[1] / window.unit;
            let bound = self.integral + added + self.walls + defect + window.deviation;
            self.largest = if bound.is_nan() { f64::INFINITY } else { self.largest.max(bound) };
        }
        self.integral += added;
        added
    }

    /// The sum so far, without what holds for one time only.
    pub fn integral(&self) -> f64 {
        self.integral
    }

    /// At all times so far.
    pub fn bound(&self) -> f64 {
        self.largest
    }

    /// As scalars of this name.
    pub fn save(&self, name: &str, state: &mut State<'_>) {
        state.set_scalars(name, [self.integral, self.walls, self.largest]);
    }

    /// From those.
    pub fn restored(name: &str, state: &State<'_>) -> Result<Self> {
        let mut sums = [0.0; 3];
        state.read_scalars(name, &mut sums)?;
        Ok(Self { integral: sums[0], walls: sums[1], largest: sums[2] })
    }
}
