//! Simplices with their corners in rising order, so that both sides of a face see it alike.
//!
//! Spectral cells stay as they are.

use std::array::from_fn;

use wp_mesh::vector::{scaled, sum};
use wp_mesh::{Basis, Mesh, Shape, Space};

/// The code of the mesh's own order.
const UNSORTED: u8 = 0b11_10_01_00;

/// How each cell's corners and nodes are sorted.
pub(super) struct Sorting {
    /// For each cell, the mesh's corner at each sorted place, in two bits each.
    codes: Vec<u8>,
    /// For each code, the basis's node at each sorted place.
    node_orders: Vec<Vec<u16>>,
}

impl Sorting {
    pub fn new(space: &Space) -> Self {
        let mut node_orders = vec![Vec::new(); 256];
        if space.mesh().shape() == Shape::Tensor {
            node_orders[usize::from(UNSORTED)] = (0..space.basis().len() as u16).collect();
            return Self { codes: vec![UNSORTED; space.cell_order().len()], node_orders };
        }
        let corners = space.mesh().dimension() + 1;
        let code = |position| {
            let (nodes, mut order) = (space.nodes_at(position), [0, 1, 2, 3]);
            order[..corners].sort_unstable_by_key(|&corner| nodes[usize::from(corner)]);
            order.iter().rev().fold(0, |code, corner| code << 2 | corner)
        };
        let codes: Vec<u8> = (0..space.cell_order().len()).map(code).collect();
        for &code in &codes {
            if node_orders[usize::from(code)].is_empty() {
                node_orders[usize::from(code)] = node_order(space.basis(), decode(code));
            }
        }
        Self { codes, node_orders }
    }

    pub fn corners(&self, position: usize) -> [usize; 4] {
        decode(self.codes[position])
    }

    pub fn nodes(&self, position: usize) -> &[u16] {
        &self.node_orders[usize::from(self.codes[position])]
    }

    /// A point of the sorted cell, in the mesh's order of corners.
    pub fn unsorted(&self, position: usize, at: &[f64; 4]) -> [f64; 4] {
        unsorted(self.corners(position), at)
    }

    /// Where the first sorted corner is, and those next to it.
    pub fn frame(&self, space: &Space, position: usize) -> [[f64; 3]; 4] {
        let (mesh, cell) = (space.mesh(), space.cell_order()[position] as usize);
        if mesh.shape() == Shape::Tensor {
            let corners = mesh.cell(cell);
            return [0, 1, 2, 4]
                .map(|corner| mesh.vertex(corners[corner % corners.len()] as usize));
        }
        let points = mesh.corners(cell);
        self.corners(position).map(|corner| points[corner])
    }

    /// Of the barycentric coordinates in that frame. All but the first are the axes.
    pub fn gradients(&self, space: &Space, position: usize) -> [[f64; 3]; 4] {
        let gradients = *space.geometry_at(position).gradients();
        if space.mesh().shape() == Shape::Tensor {
            let [x, y, z, _] = gradients;
            return [scaled(sum(sum(x, y), z), -1.0), x, y, z];
        }
        self.corners(position).map(|corner| gradients[corner])
    }

    /// Appends where some of a sorted cell's points are.
    pub fn locate(&self, space: &Space, position: usize, at: &[[f64; 4]], out: &mut Vec<[f64; 3]>) {
        let (mesh, cell) = (space.mesh(), space.cell_order()[position] as usize);
        if mesh.shape() == Shape::Tensor {
            return out.extend(at.iter().map(|at| mesh.point(cell, at)));
        }
        let corners = self.frame(space, position);
        out.extend(at.iter().map(|at| Mesh::point_between(&corners, at)));
    }
}

fn decode(code: u8) -> [usize; 4] {
    from_fn(|place| usize::from(code >> (2 * place) & 3))
}

fn unsorted(corners: [usize; 4], at: &[f64; 4]) -> [f64; 4] {
    let mut point = [0.0; 4];
    (0..4).for_each(|place| point[corners[place]] = at[place]);
    point
}

fn node_order(basis: &Basis, corners: [usize; 4]) -> Vec<u16> {
    let find = |node: &[f64; 4]| {
        let point = unsorted(corners, node);
        let is_there = |other: &[f64; 4]| (0..4).all(|i| (other[i] - point[i]).abs() < 1e-9);
        basis.nodes().iter().position(is_there).expect("an element is symmetric") as u16
    };
    basis.nodes().iter().map(find).collect()
}
