//! The matrices of M u'' + C u' + K u = b, from finite elements or from files.
//!
//! A [`Model`] makes them from a mesh, with its loads, initial data and probes.
//!
//! ```
//! use wp_fem::{Condition, Material, Model, Projection, Region};
//! use wp_mesh::{Element, Mesh, Space};
//!
//! let space = Space::new(Mesh::unit_square(8)?, Element::lumped(2))?;
//! let model = Model::scalar(space)
//!     .material(Region::rest(), Material::acoustic(343.0, 1.2))
//!     .boundary(Region::groups(["xmin", "xmax"]), Condition::dirichlet())
//!     .build()?;
//! let pressure = model.project(Projection::Ritz, &|[x, _, _]: [f64; 3]| x * (1.0 - x))?;
//! assert!((model.probe([0.3, 0.6, 0.0])?.read(&pressure) - 0.21).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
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
pub mod capacity;
mod cell_bound;
mod cholesky;
mod chunks;
mod discretisation;
mod dofs;
mod error;
mod field;
mod matrix_free;
pub mod matrix_market;
mod model;
mod modes;
mod operator;
mod physics;
mod random;
mod spectrum;

pub use cholesky::Backend;
pub(crate) use cholesky::Solver;
pub use discretisation::{Lift, Probe};
pub use error::{Error, Result};
pub use field::Field;
pub use matrix_free::Finish;
pub use model::{Condition, GroupKey, Model, ModelBuilder, Projection, Region};
#[doc(hidden)]
pub use model::{NodalField, Stability};
pub use modes::Modes;
pub use operator::{Condensation, Operator, OperatorBuilder, Weights};
pub use physics::scalar::Material;
#[doc(hidden)]
pub use wp_mesh::memory;
