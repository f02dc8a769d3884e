//! Which nodes are unknowns, and which are fixed.

use wp_mesh::{Mesh, Space};

use super::boundary::{Boundary, Kind};
use super::rule::lies_on;

/// In place of an unknown's number, at a node that has none.
pub(super) const FIXED: u32 = u32::MAX;

pub(super) struct FixedNode {
    pub node: u32,
    /// The first Dirichlet boundary that holds it.
    pub boundary: usize,
    pub point: [f64; 3],
}

pub(super) struct Numbering {
    pub unknown_of_node: Vec<u32>,
    /// Sorted by node.
    pub fixed: Vec<FixedNode>,
}

impl Numbering {
    pub fn new(space: &Space, boundaries: &[Boundary]) -> Self {
        let mut unknown_of_node = vec![0; space.node_count()];
        let mut fixed = Vec::new();
        for (boundary, held) in boundaries.iter().enumerate() {
            for &face in held.faces.iter().filter(|_| held.kind == Kind::Dirichlet) {
                let nodes = space.nodes_at(space.position_of_cell(face.cell()));
                for (&node, at) in nodes.iter().zip(space.basis().nodes()) {
                    if lies_on(at, face) && unknown_of_node[node as usize] != FIXED {
                        unknown_of_node[node as usize] = FIXED;
                        let point = Mesh::point(space.mesh(), face.cell(), at);
                        fixed.push(FixedNode { node, boundary, point });
                    }
                }
            }
        }
        fixed.sort_unstable_by_key(|fixed| fixed.node);
        count_up(&mut unknown_of_node);
        Self { unknown_of_node, fixed }
    }

    pub fn unknowns(&self) -> usize {
        self.unknown_of_node.len() - self.fixed.len()
    }

    #[inline]
    pub fn unknown(&self, node: u32) -> Option<usize> {
        Some(self.unknown_of_node[node as usize] as usize).filter(|&index| index != FIXED as usize)
    }

    /// A fixed node's place in the list.
    pub fn fixed_place(&self, node: u32) -> usize {
        self.fixed.partition_point(|fixed| fixed.node < node)
    }

    /// Drops the fixed nodes' entries.
    pub fn restrict(&self, mut nodal: Vec<f64>) -> Vec<f64> {
        let mut unknowns = self.unknown_of_node.iter();
        if !self.fixed.is_empty() {
            nodal.retain(|_| unknowns.next() != Some(&FIXED));
        }
        nodal
    }

    /// Adds a cell's vector to one on the unknowns.
    #[inline]
    pub fn scatter(&self, nodes: &[u32], local: &[f64], global: &mut [f64]) {
        for (&node, value) in nodes.iter().zip(local) {
            if let Some(unknown) = self.unknown(node) {
                global[unknown] += value;
            }
        }
    }
}

/// Numbers the entries that are not [`FIXED`] from 0, and returns how many they are.
pub(super) fn count_up(numbers: &mut [u32]) -> usize {
    let mut count = 0;
    for number in numbers.iter_mut().filter(|number| **number != FIXED) {
        *number = count;
        count += 1;
    }
    count as usize
}

/// The connected pieces of the mesh that no Dirichlet node holds. Each is a null vector of K.
pub(super) struct LoosePieces {
    /// The piece of each of the mesh's vertices.
    pub of_vertex: Vec<u32>,
    pub is_loose: Vec<bool>,
}

impl LoosePieces {
    pub fn new(mesh: &Mesh, boundaries: &[Boundary]) -> Self {
        let (count, of_vertex) = mesh.pieces();
        let mut pieces = Self { of_vertex, is_loose: vec![true; count] };
        let held = boundaries.iter().filter(|boundary| boundary.kind == Kind::Dirichlet);
        for face in held.flat_map(|boundary| &boundary.faces) {
            let piece = pieces.of_cell(mesh, face.cell());
            pieces.is_loose[piece] = false;
        }
        pieces
    }

    pub fn of_cell(&self, mesh: &Mesh, cell: usize) -> usize {
        self.of_vertex[mesh.cell(cell)[0] as usize] as usize
    }

    pub fn any(&self) -> bool {
        self.is_loose.contains(&true)
    }
}
