//! The matrices of M u'' + C u' + K u = b, from finite elements or from files.
//!
//! An [`Operator`] applies and factorises them, and bounds their eigenvalues.
//!
//! ```
//! use sprs::CsMat;
//! use wp_fem::Operator;
//!
//! // Two unit masses between three unit springs: ω² is 1 or 3.
//! let stiffness = CsMat::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![2.0, -1.0, -1.0, 2.0]);
//! let mut operator = Operator::from_matrices(CsMat::eye(2), stiffness, None)?;
//! assert!((3.0..3.03).contains(&operator.largest_eigenvalue()?));
//! # Ok::<(), wp_fem::Error>(())
//! ```

mod assembled;
#[allow(dead_code)]
mod cell_bound;
mod cholesky;
#[allow(dead_code)]
mod coefficient;
mod error;
#[allow(dead_code, unused_imports)]
mod matrix_free;
pub mod matrix_market;
mod modes;
#[allow(dead_code)]
mod operator;
#[allow(dead_code)]
mod random;
mod spectrum;

pub use cholesky::Backend;
#[doc(hidden)]
pub use cholesky::Solver;
pub use error::{Error, Result};
pub use modes::Modes;
#[doc(hidden)]
pub use operator::{Condensation, Finish};
pub use operator::{Operator, Weights};
