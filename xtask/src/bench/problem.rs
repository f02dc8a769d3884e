//! The benchmark's problems, and meshes for them where Gmsh is missing.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use wp_mesh::Element;

use crate::Result;

/// A standing wave with free sides. `benches/peers/meshes.py` describes the meshes of P2 elements.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Problem {
    A,
    B,
    C,
    D,
    /// This and the next are solids.
    E,
    F,
    /// Distorted Gauss–Lobatto hexahedra of degree 4.
    H,
}

/// What a step needs for each unknown.
#[derive(Clone, Copy)]
pub struct Work {
    pub bytes: f64,
    pub flops: f64,
}

impl Problem {
    pub fn is_lumped(self) -> bool {
        self != Self::C
    }

    pub fn element(self) -> Element {
        match self {
            Self::C => Element::lagrange(2),
            Self::H => Element::spectral(4),
            _ => Element::lumped(2),
        }
    }

    pub fn is_elastic(self) -> bool {
        matches!(self, Self::E | Self::F)
    }

    pub fn step(self) -> f64 {
        match self {
            Self::A | Self::C => 5e-5,
            Self::B | Self::H => 1e-4,
            Self::D => 1e-5,
            Self::E => 4e-5,
            Self::F => 8e-5,
        }
    }

    /// Of a scalar matrix-free step, if it has this many cells for each unknown.
    ///
    /// A cell has a 16-bit slot for each node on its surface and a weight for each edge. An unknown
    /// reads its mass, and reads and writes U and V; for the bounds it reads two accelerations and
    /// writes one. Ghosts and write-allocation are not necessary, and are left out.
    pub fn work(self, cells: f64, bounds: bool) -> Work {
        let (slots, edges, cell_flops) =
            if self == Self::B { (14.0, 6.0, 718.0) } else { (6.0, 3.0, 132.0) };
        let (values, flops) = if bounds { (8.0, 21.0) } else { (5.0, 12.0) };
        Work {
            bytes: cells * (2.0 * slots + 8.0 * edges) + 8.0 * values,
            flops: cells * cell_flops + flops,
        }
    }

    /// Writes a perturbed grid with about as many unknowns as Gmsh's mesh, unless it is there.
    pub fn perturbed_grid(self, folder: &Path, coarsen: u8) -> Result<PathBuf> {
        let (dimension, side) = match self {
            Self::A => (2, 409),
            Self::B => (3, 35),
            Self::C => (2, 251),
            Self::D => (2, 1291),
            Self::E => (2, 289),
            Self::F => (3, 23),
            Self::H => (3, 25),
        };
        let side = side / usize::from(coarsen);
        let path = folder.join(format!("{self:?}-perturbed-{side}.msh"));
        if path.exists() {
            return Ok(path);
        }
        std::fs::create_dir_all(folder)
            .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        let mesh = xtask::perturbed_mesh(dimension, side)?;
        let vertices = Vec::from_iter((0..mesh.vertex_count()).map(|vertex| mesh.vertex(vertex)));
        let simplex = |cell| mesh.cell(cell).iter().map(|&vertex| vertex as usize).collect();
        let (kind, cells) = match self {
            Self::H => (5, hexahedra(side)),
            _ => (2 * dimension - 2, (0..mesh.cell_count()).map(simplex).collect()),
        };
        write_gmsh(&path, kind, &vertices, &cells)?;
        Ok(path)
    }
}

/// The cells of a cube whose vertices run fastest along x.
fn hexahedra(side: usize) -> Vec<Vec<usize>> {
    let (row, layer) = (side + 1, (side + 1).pow(2));
    let corners = [0, layer].map(|z| [z, z + 1, z + row + 1, z + row]);
    let firsts = (0..side * layer).filter(|at| at % row < side && at / row % row < side);
    firsts.map(|first| corners.as_flattened().iter().map(|it| first + it).collect()).collect()
}

/// `kind` is Gmsh's number for the cells' shape.
pub fn write_gmsh(
    path: &Path,
    kind: usize,
    vertices: &[[f64; 3]],
    cells: &[Vec<usize>],
) -> Result<()> {
    Ok(wp_cli::output::atomic::write(path, |file| {
        writeln!(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}", vertices.len())?;
        for (tag, [x, y, z]) in (1..).zip(vertices) {
            writeln!(file, "{tag} {x} {y} {z}")?;
        }
        writeln!(file, "$EndNodes\n$Elements\n{}", cells.len())?;
        for (tag, cell) in (1..).zip(cells) {
            write!(file, "{tag} {kind} 2 1 1")?;
            cell.iter().try_for_each(|vertex| write!(file, " {}", vertex + 1))?;
            writeln!(file)?;
        }
        writeln!(file, "$EndElements")
    })?)
}
