//! Halves quadrilaterals and hexahedra along each of their axes.

use super::{even, numbering};
use crate::element::line::lattice_of;
use crate::{Face, Group, Mesh, Shape};

/// The place, in a lattice of degree 2, of the point halfway between two corners.
fn halfway(a: usize, b: usize) -> usize {
    (0..3).map(|axis| ((a >> axis & 1) + (b >> axis & 1)) * 3usize.pow(axis)).sum()
}

/// Appends the children of a face or a cell, from the `nodes` of that lattice.
fn split(parent: Face, nodes: &[u32], children: &mut Vec<u32>) {
    for child in parent.corners() {
        children.extend(parent.corners().map(|corner| nodes[halfway(child, corner)]));
    }
}

impl Mesh {
    /// The vertices, cells and groups of the refined mesh.
    pub(crate) fn with_halved_tensors(&self) -> Self {
        let (dimension, width) = (self.dimension, 3usize.pow(self.dimension as u32));
        let (table, count) =
            numbering::number(self, 2, &Vec::from_iter(0..self.cell_count() as u32));
        let nodes_of = |cell: usize| &table[cell * width..][..width];
        let (mut vertices, mut cells) = (vec![[0.0; 3]; count as usize], Vec::new());
        for cell in 0..self.cell_count() {
            for (&node, at) in nodes_of(cell).iter().zip(lattice_of(dimension, even(2).points())) {
                vertices[node as usize] = self.tensor_point(cell, &at);
            }
            split(self.whole(cell), nodes_of(cell), &mut cells);
        }
        let mut mesh = Self::unchecked(Shape::Tensor, dimension, vertices, cells);
        let in_parent = |child: usize, at: &[f64; 4]| {
            let corner = Shape::Tensor.corner(child % (1 << dimension));
            self.tensor_point(child >> dimension, &[0, 1, 2, 3].map(|i| 0.5 * (corner[i] + at[i])))
        };
        mesh.bulges = mesh.tensor_bulges(|child| self.map_degree(child >> dimension), in_parent);
        mesh.bounds = self.bounds;
        mesh.find_warped_cells();
        let split_faces = |group: &Group, children: &mut Vec<u32>| {
            let faces = self.find_faces(group);
            faces.iter().flatten().for_each(|&face| split(face, nodes_of(face.cell()), children));
            faces.iter().filter(|face| face.is_none()).count()
        };
        mesh.groups = self.inherited_groups(split_faces);
        mesh
    }
}
