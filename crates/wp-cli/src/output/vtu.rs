//! Snapshots as VTK files.

pub use wp_mesh::vtu::{Grid, write_index};
