//! Meshes of triangles or tetrahedra, and the finite elements that live on them.
//!
//! A [`Mesh`] comes from a Gmsh file, from arrays, or from a generator. Points are `[f64; 3]` in
//! the coordinates of the input, also for a two-dimensional mesh, which may lie in any plane.
//!
//! ```
//! use wp_mesh::Mesh;
//!
//! let mesh = Mesh::unit_square(4)?.refined()?;
//! assert_eq!(mesh.cell_count(), 128);
//! assert_eq!(mesh.groups()[0].name(), Some("xmin"));
//!
//! let found = mesh.locate([0.3, 0.6, 0.0]).expect("the point is inside");
//! assert_eq!(mesh.geometry(found.cell()).size(), 1.0 / 128.0);
//! # Ok::<(), wp_mesh::Error>(())
//! ```

mod chains;
mod element;
mod error;
mod faces;
mod generate;
mod geometry;
mod gmsh;
mod groups;
mod locate;
#[doc(hidden)]
pub mod memory;
mod mesh;
mod numbering;
mod ordering;
mod quadrature;
mod refine;
mod space;
mod validate;

#[doc(hidden)]
pub use chains::ChainLink;
pub use element::{Basis, Element};
pub use error::{Error, Result};
pub use faces::Face;
pub use geometry::CellGeometry;
#[doc(hidden)]
pub use geometry::vector;
pub use groups::Group;
pub use locate::Location;
pub use mesh::Mesh;
pub use quadrature::Quadrature;
pub use space::Space;
