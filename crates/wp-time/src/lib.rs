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

mod dense;
mod enclosure;
mod error;
#[cfg(feature = "fem")]
mod fem;
mod grid;
mod load;
mod rayleigh;
mod scheme;
mod signal;
pub mod staggered;
mod stepper;
mod system;
#[doc(hidden)]
pub mod vector;
mod window;

pub use dense::DenseSystem;
pub use enclosure::Enclosure;
pub use error::{Error, Result};
pub use grid::Grid;
pub use load::Load;
pub use rayleigh::{Damped, Rayleigh};
pub use scheme::{Formulation, Scheme};
pub use signal::Signal;
pub use stepper::{Stepper, StepperBuilder};
pub use system::{Factor, Mix, System};

#[doc(hidden)]
pub use {
    load::Shape,
    stepper::level::{Level, Part, Visitor},
    system::{Finish, Sweep},
    window::{Blend, Window},
};
