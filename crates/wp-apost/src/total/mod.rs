//! The part of the total bound that knows only time: a run as polynomials on windows of many steps,
//! and the sum of their residuals.
//!
//! This serves `wp-problem`, and is not promised to programs. The theory page has the method.

mod curve;
mod legendre;
mod signal;
mod tally;
mod windows;

pub use legendre::{Gram, Lanes, extremes, root_mean_square};
pub use signal::{SignalFit, fit};
pub use tally::{TotalTally, WindowResiduals};
pub use windows::{Closed, Windows};

/// The power of two that brings `size` near 1.
pub fn unit_scale(size: f64) -> f64 {
    crate::rounding::norm::unit_scale(size)
}
