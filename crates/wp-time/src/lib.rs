//! Leap-frog and cosine (Newmark) time stepping for M u'' + C u' + K u = b(t).
//!
//! Anything that can multiply by M, C and K, and solve with a sum of them, is a [`System`]: the
//! finite element operators of `wp-fem` (feature `fem`, on by default), a [`DenseSystem`], or a
//! type of your own. The caller drives the [`Stepper`]. `wp-apost` bounds its error.
//!
//! ```
//! use ndarray::array;
//! use wp_time::{DenseSystem, Grid, Scheme, Stepper};
//!
//! // u'' + 4u = 0, released from u = 1.
//! let oscillator = DenseSystem::new(array![[1.0]], array![[4.0]])?;
//! let mut stepper = Stepper::builder(oscillator, Scheme::leap_frog(), Grid::uniform(1.0, 1000)?)
//!     .displacement(vec![1.0])
//!     .build()?;
//! while stepper.step()? {}
//! assert!((stepper.displacement()[0] - 2.0_f64.cos()).abs() < 1e-6);
//! # Ok::<(), wp_time::Error>(())
//! ```

mod complex;
mod cosine;
mod damped;
mod dense;
mod diagonal;
mod enclosure;
mod energy;
mod equation;
mod error;
mod factor;
#[cfg(feature = "fem")]
mod fem;
mod field;
mod fourth;
mod grid;
mod load;
mod memory;
mod mix;
mod pade;
mod rayleigh;
mod run;
mod sample;
mod scheme;
mod signal;
mod simd;
pub mod staggered;
mod state;
mod stepper;
mod system;
pub mod vector;
mod verify;

pub use damped::Damped;
pub use dense::DenseSystem;
pub use enclosure::Enclosure;
pub use error::{Error, Result};
pub use factor::{ComplexFactor, Factor};
pub use field::LocalField;
pub use grid::Grid;
pub use load::{Load, LoadVector};
pub use mix::Mix;
pub use ndarray;
pub use rayleigh::Rayleigh;
pub use scheme::{Formulation, Scheme};
pub use signal::Signal;
pub use state::{ReadVector, State};
pub use stepper::{Stepper, StepperBuilder};
pub use system::{Finish, Sweep, System};

/// The time levels of a run, for `wp-apost` alone. They change with the stepper, so the two crates
/// are released together, and nothing here is promised.
#[doc(hidden)]
pub mod internal {
    pub use crate::complex::{ComplexMix, ROOT_3};
    pub use crate::cosine::hook::{DampedBlock, Hook};
    pub use crate::cosine::lanes::Lanes;
    pub use crate::cosine::level::Level;
    pub use crate::cosine::lookahead::{Lookahead, Reach};
    pub use crate::cosine::newmark::Newmark;
    pub use crate::cosine::window::{Window, WindowStencil};
    pub use crate::energy::energy_norm;
    pub use crate::equation::Equation;
    pub use crate::fourth::STEPS_AT_ONCE;
    pub use crate::fourth::hook::{Block as StepsBlock, StepsHook};
    pub use crate::fourth::loads::NodeLoads;
    pub use crate::fourth::ring::whole_lines;
    pub use crate::fourth::run::Fourth;
    pub use crate::fourth::stamp::Stamp;
    pub use crate::fourth::stencil::StepStencil;
    pub use crate::fourth::stepping::FourthStepping;
    pub use crate::memory::{prefetch, zeros};
    pub use crate::pade::{Pade, forcing::Forcing, node::Node};
    pub use crate::run::Run;
    pub use crate::sample::{Entry, PAGE, Pages, Rows, Sample};
    pub use crate::simd::vectorised;
    pub use crate::stepper::take_over;
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
