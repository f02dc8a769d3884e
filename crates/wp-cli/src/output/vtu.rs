//! Snapshots as VTK files.

pub use wp_mesh::vtu::{Piece, write_index};
