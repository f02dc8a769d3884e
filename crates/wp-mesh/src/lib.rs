//! wp-mesh
