//! Where the nodes of Gmsh's quadrilaterals and hexahedra lie, and what they say of their shape.

use super::curves::ElementNodes;
use crate::Shape;
use crate::element::line::indices;
use crate::geometry::vector::{cross, difference, length, scaled, sum};
use crate::tensor::{HIGHEST_DEGREES, multilinear, offsets_of};

/// A place in the lattice of an element's nodes.
type Index = [isize; 3];

/// Gmsh's edges and sides of a hexahedron, by its corners in Gmsh's order.
#[rustfmt::skip]
const EDGES: [[usize; 2]; 12] = [
    [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
];
const SIDES: [[usize; 4]; 6] =
    [[0, 3, 2, 1], [0, 1, 5, 4], [0, 4, 7, 3], [1, 2, 6, 5], [2, 3, 7, 6], [4, 5, 6, 7]];
const ROUND: [[usize; 2]; 4] = [[0, 1], [1, 2], [2, 3], [3, 0]];

/// Appends the nodes between some corners, in Gmsh's order. It lists the inside of each side or cell
/// as a smaller one of its kind.
fn add_nodes(corners: &[Index], degree: isize, nodes: &mut Vec<Index>) {
    if degree == 0 {
        return nodes.push(corners[0]);
    }
    nodes.extend(corners);
    for &[from, to] in if corners.len() == 4 { &ROUND[..] } else { &EDGES } {
        let (from, to) = (corners[from], corners[to]);
        let along =
            |step| [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) / degree * step);
        nodes.extend((1..degree).map(along));
    }
    let sides = SIDES.iter().filter(|_| corners.len() == 8);
    let parts = sides.map(|side| side.map(|it| corners[it]).to_vec()).chain([corners.to_vec()]);
    for part in parts.filter(|_| degree > 1) {
        let inwards = |corner: &Index| {
            let pull = |axis: usize| part.iter().map(|it| it[axis] - corner[axis]).sum::<isize>();
            [0, 1, 2].map(|axis| corner[axis] + pull(axis).signum())
        };
        add_nodes(&part.iter().map(inwards).collect::<Vec<_>>(), degree - 2, nodes);
    }
}

/// The index of each node of a complete element. An incomplete one has the first of them.
pub(super) fn node_order(dimension: usize, degree: usize) -> Vec<[usize; 3]> {
    let corner = |it: usize| [0, 1, 2].map(|axis| ((it >> axis & 1) * degree) as isize);
    let (mut corners, mut nodes) = (Vec::from_iter((0..1 << dimension).map(corner)), Vec::new());
    Shape::Tensor.reorder(&mut corners);
    add_nodes(&corners, degree as isize, &mut nodes);
    nodes.into_iter().map(|index| index.map(|i| i as usize)).collect()
}

impl ElementNodes<'_> {
    fn tensor_corners(&self) -> Vec<[f64; 3]> {
        let mut corners = Vec::from_iter((0..1 << self.dimension).map(|it| self.point(it)));
        Shape::Tensor.reorder(&mut corners);
        corners
    }

    pub fn has_bent_tensor_edge(&self) -> bool {
        let edges = if self.dimension == 2 { &ROUND[..] } else { &EDGES };
        let of_nodes =
            edges.iter().flat_map(|it| std::iter::repeat_n(it, self.kind.nodes_per_edge));
        of_nodes.zip(1 << self.dimension..).any(|(&[from, to], inner)| {
            let [edge, offset] = [to, inner].map(|at| difference(self.point(at), self.point(from)));
            length(cross(edge, offset)) > self.rounding(length(edge)) * length(edge)
        })
    }

    /// How far each node of the lattice lies from its place between the corners, beyond rounding.
    /// `None` for a degree that is not followed.
    pub fn tensor_offsets(&self, order: &[[usize; 3]]) -> Option<Vec<[f64; 3]>> {
        let (dimension, degree) = (self.dimension, self.kind.nodes_per_edge + 1);
        if degree > HIGHEST_DEGREES[dimension - 2] {
            return None;
        }
        let (corners, count) = (self.tensor_corners(), degree + 1);
        let place = |[i, j, k]: [usize; 3]| i + count * (j + count * k);
        let shares = |index: [usize; 3]| index.map(|i| i as f64 / degree as f64);
        let mut points: Vec<_> =
            indices(dimension, count).map(|it| multilinear(&corners, &shares(it))).collect();
        (0..self.nodes.len()).for_each(|node| points[place(order[node])] = self.point(node));
        let mut offsets = offsets_of(&corners, degree, points.into_iter(), |it| self.rounding(it));
        // The nodes that an incomplete element lacks are blended from its edges.
        for &index in &order[self.nodes.len()..] {
            for edge in 0..dimension << dimension {
                let (along, corner) = (edge >> dimension, edge % (1 << dimension));
                let (mut foot, mut weight) = (index, f64::from(corner >> along & 1 == 0));
                for axis in (0..dimension).filter(|&axis| axis != along) {
                    foot[axis] = (corner >> axis & 1) * degree;
                    weight *= 1.0 - foot[axis].abs_diff(index[axis]) as f64 / degree as f64;
                }
                offsets[place(index)] =
                    sum(offsets[place(index)], scaled(offsets[place(foot)], weight));
            }
        }
        Some(offsets)
    }
}
