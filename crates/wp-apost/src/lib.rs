//! Guaranteed bounds on the time error of leap-frog and cosine methods.
//!
//! A [`Certified`] run drives a [`wp_time::Stepper`] and knows at every time how far, at most, its
//! values are from the exact solution of M u'' + C u' + K u = b, in the energy norm
//! √(uᵀKu + vᵀMv). If M and K come from a mesh, the error in space is **not** in the bound.
//!
//! ```
//! use ndarray::array;
//! use wp_apost::Certified;
//! use wp_time::{DenseSystem, Grid, Scheme, Stepper};
//!
//! // u'' + 100u = 0, released from u = 1.
//! let oscillator = DenseSystem::new(array![[1.0]], array![[100.0]])?;
//! let stepper = Stepper::builder(oscillator, Scheme::leap_frog(), Grid::uniform(6.0, 2000)?)
//!     .displacement(vec![1.0])
//!     .build()?;
//! let mut run = Certified::new(stepper)?;
//! run.advance_to(6.0)?;
//!
//! let (u, v) = (run.displacement()[0], run.velocity()?[0]);
//! let error = f64::hypot(10.0 * (u - 60.0_f64.cos()), v + 10.0 * 60.0_f64.sin());
//! assert!(error <= run.bound().value() && run.bound().value() < 1.1 * error);
//! # Ok::<(), wp_apost::Error>(())
//! ```
//!
//! [`Tolerance`] picks the steps, [`Gauge`] puts error bars on readings, [`Readings`] finds their
//! peaks, [`Certifier`] bounds the error of another solver's snapshots,
//! and [`paper`] and [`exact`] serve studies of the method of
//! Georgoulis, Lakkis, Makridakis and Virtanen, "A posteriori error estimates for leap-frog and
//! cosine methods for second order evolution problems".

mod bound;
mod certified;
mod certifier;
mod equation;
mod error;
mod estimator;
pub mod exact;
mod gauge;
mod gram;
mod integrate;
mod meter;
mod options;
pub mod paper;
mod readings;
mod remainder;
mod rounding;
mod sharp;
mod tally;
mod tolerance;
#[doc(hidden)]
pub mod total;
mod trajectory;

pub use bound::{Bound, Caveat, Record, round_up};
pub use certified::Certified;
pub use certifier::{CertifiedSnapshot, Certifier};
pub use error::{Error, Result};
pub use gauge::{Gauge, Quantity};
pub use ndarray;
pub use options::Options;
pub use readings::{ModalBars, Peak, Readings};
pub use tolerance::{Accepted, StepSearch, Tolerance, Verdict};
pub use wp_time::State;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
