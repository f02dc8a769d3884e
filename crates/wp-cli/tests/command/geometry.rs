//! Meshes, grids and points at their edges.
