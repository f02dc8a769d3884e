#![doc = include_str!("../README.md")]

mod assembled;
mod average;
pub mod capacity;
mod cell_bound;
mod cholesky;
mod chunks;
mod cut;
mod discretisation;
mod dofs;
mod error;
mod field;
#[doc(hidden)]
pub mod flux;
mod frames;
mod matrix_free;
pub mod matrix_market;
mod model;
mod modes;
mod operator;
mod physics;
mod random;
mod spectrum;
mod tensor;

pub use wp_mesh::{self, memory};
pub use {ndarray, sprs};

pub use cholesky::Backend;
#[doc(hidden)]
pub use cut::Cut;
pub use discretisation::{Lift, Probe};
pub use error::{Error, Result};
pub use field::Field;
pub use matrix_free::Finish;
#[doc(hidden)]
pub use model::Prolongation;
pub use model::{
    Component, Condition, GroupKey, Model, ModelBuilder, NodalField, Projection, Region, Stability,
};
pub use modes::Modes;
pub use operator::{ComplexSolver, Condensation, Operator, OperatorBuilder, Solver, Weights};
pub use physics::elastic::Solid;
pub use physics::scalar::Material;
