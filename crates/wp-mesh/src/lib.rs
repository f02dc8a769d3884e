#![doc = include_str!("../README.md")]

mod adjacency;
mod box_tree;
mod bricks;
mod chains;
mod curved;
mod element;
mod error;
mod face;
mod generate;
mod geometry;
mod gmsh;
mod grouping;
mod groups;
mod layers;
mod locate;
pub mod memory;
mod mesh;
mod numbering;
mod ordering;
mod part;
mod quadrature;
mod refine;
#[doc(hidden)]
pub mod sets;
mod shape;
mod space;
mod surface;
#[doc(hidden)]
pub mod team;
mod tensor;
mod validate;
pub mod vtu;

pub use ndarray;

#[doc(hidden)]
pub use chains::ChainLink;
pub use element::line::Line;
pub use element::{Basis, Element};
pub use error::{Error, Result};
pub use face::Face;
pub use geometry::{CellGeometry, vector};
pub use groups::Group;
pub use layers::Layer;
pub use locate::Location;
pub use mesh::Mesh;
#[doc(hidden)]
pub use part::{BoxPlan, SharedNodes};
pub use quadrature::Quadrature;
pub use shape::Shape;
pub use space::{Block, Space};
#[doc(hidden)]
pub use surface::Surface;
