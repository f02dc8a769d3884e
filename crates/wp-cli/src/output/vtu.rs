//! Snapshots and maps as VTK files.

use std::io::{self, Write};

pub use wp_mesh::vtu::{Piece, write_index, write_union};
use wp_mesh::{Element, Mesh, Shape, Space};
use wp_problem::CellMap;

pub fn on_cells(maps: &[CellMap]) -> Vec<(&str, &[f64])> {
    maps.iter().map(|map| (map.name(), map.values())).collect()
}

/// The cells alone, with no more points than their shape takes.
pub fn write_maps(out: impl Write, mesh: &Mesh, time: f64, maps: &[CellMap]) -> io::Result<()> {
    let element =
        if mesh.shape() == Shape::Simplex { Element::lagrange(1) } else { Element::spectral(1) };
    let space = Space::new(mesh.clone(), element).map_err(io::Error::other)?;
    Piece::new(&space).write_with_cells(out, time, 1, &[], &on_cells(maps))
}
