//! Meshes of quadrilaterals or hexahedra, whose cells are turned and mirrored at random.

use std::fmt::Write;

use ndarray::Array2;
use wp_mesh::{Mesh, Shape};

use super::draw::Dice;
use crate::Result;

/// The name by which a problem file knows its mesh.
pub const FILE: &str = "bricks.msh";

pub struct Bricks {
    points: Array2<f64>,
    /// Their corners go round two opposite sides.
    cells: Array2<usize>,
}

impl Bricks {
    /// The image of a box that is cut at these `lines`.
    pub fn new(dice: &mut Dice, lines: &[&[f64]], map: impl Fn([f64; 3]) -> [f64; 3]) -> Self {
        let (grid, dimension) =
            (Mesh::grid(lines, Shape::Tensor).expect("lines rise"), lines.len());
        let coordinate = |(vertex, axis): (usize, usize)| map(grid.vertex(vertex))[axis];
        let mut cells = Array2::zeros((grid.cell_count(), 1 << dimension));
        for (cell, mut corners) in cells.rows_mut().into_iter().enumerate() {
            let mut axes = [0, 1, 2];
            (1..dimension).for_each(|axis| axes.swap(axis, dice.below(axis + 1)));
            let mirror = dice.below(1 << dimension);
            for (place, vertex) in corners.iter_mut().enumerate() {
                let corner = place ^ (place >> 1 & 1);
                let turned: usize = (0..3).map(|axis| (corner >> axis & 1) << axes[axis]).sum();
                *vertex = grid.cell(cell)[turned ^ mirror] as usize;
            }
        }
        Self { points: Array2::from_shape_fn((grid.vertex_count(), dimension), coordinate), cells }
    }

    pub fn mesh(&self) -> Result<Mesh> {
        Ok(Mesh::new(self.points.view(), self.cells.view())?)
    }

    /// In Gmsh's format 2.2.
    pub fn text(&self) -> String {
        let mut text =
            format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", self.points.nrows());
        for (vertex, at) in self.points.rows().into_iter().enumerate() {
            let z = at.get(2).unwrap_or(&0.0);
            let _ = writeln!(text, "{} {:e} {:e} {z:e}", vertex + 1, at[0], at[1]);
        }
        let _ = writeln!(text, "$EndNodes\n$Elements\n{}", self.cells.nrows());
        for (cell, corners) in self.cells.rows().into_iter().enumerate() {
            let kind = if corners.len() == 4 { 3 } else { 5 };
            let corners = Vec::from_iter(corners.iter().map(|vertex| (vertex + 1).to_string()));
            let _ = writeln!(text, "{} {kind} 2 1 1 {}", cell + 1, corners.join(" "));
        }
        text + "$EndElements\n"
    }
}
