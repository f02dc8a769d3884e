#![doc = include_str!("../README.md")]

mod accuracy;
mod certify;
pub mod check;
pub mod converge;
mod data;
mod description;
mod error;
mod export;
// These two are public for their tests and fuzz targets alone.
#[doc(hidden)]
pub mod expression;
#[doc(hidden)]
pub mod input;
mod key;
mod limits;
mod mesh_size;
pub mod modes;
pub mod observer;
#[doc(hidden)]
pub mod ranks;
mod results;
pub mod run;
mod schema;
mod simulation;
pub mod suite;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod text;
mod total;

pub use accuracy::CellMap;
pub use certify::Certification;
pub use data::Data;
pub use description::{
    Accuracy, Boundary, Coefficient, Damping, Formula, Label, Material, Matrix, Point, Problem,
    Raster, Receiver, Recording, Region, Ricker, Signal, Source, Sponge, Steps, Values,
};
pub use error::{Error, Result};
pub use export::Export;
pub use key::Origin;
pub use results::{Results, Snapshot, Trace};
pub use schema::{
    Backend, BoundKind, ByteOrder, Component, ElementKind, Interpolation, MassKind, Motion,
    OperatorKind, Physics, Plane, Projection, Quantity, ReceiverFormat, Revision, SampleType,
};
pub use simulation::{Output, Sensor, Simulation};
pub use wp_mesh::Mesh;
pub use wp_time::{Formulation, Scheme};
pub use {ndarray, sprs, wp_apost, wp_fem, wp_mesh, wp_time};
