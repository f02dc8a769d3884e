//! What the further nodes of an element of higher order say of its shape.

use super::kinds::{EDGES, Kind};
use crate::Mesh;
use crate::curved::{Powers, drop_rounding, lattice, node, place};
use crate::geometry::vector::{cross, difference, length, scaled, sum};

/// The nodes of one element.
pub(super) struct ElementNodes<'a> {
    pub kind: Kind,
    pub dimension: usize,
    pub nodes: &'a [u32],
    pub points: &'a [[f64; 3]],
    /// The unit to which the file's coordinates were rounded.
    pub last_place: f64,
}

impl ElementNodes<'_> {
    pub fn point(&self, place: usize) -> [f64; 3] {
        self.points[self.nodes[place] as usize]
    }

    /// Rounding moves a node and the ends of its edge by half a unit along each axis.
    pub fn rounding(&self, edge: f64) -> f64 {
        1e-6 * edge + (2.0 * self.last_place).min(0.01 * edge)
    }

    /// The edge that holds each node after the corners, as far as they lie on edges, and how many
    /// steps along it.
    fn on_edges(&self) -> impl Iterator<Item = ([usize; 2], u8)> {
        let steps = self.kind.nodes_per_edge as u8;
        let edges = EDGES[..3 * (self.dimension - 1)].iter();
        edges.flat_map(move |&edge| (1..=steps).map(move |step| (edge, step)))
    }

    pub fn has_bent_edge(&self) -> bool {
        self.on_edges().zip(self.dimension + 1..).any(|(([from, to], _), inner)| {
            let [edge, offset] = [to, inner].map(|at| difference(self.point(at), self.point(from)));
            length(cross(edge, offset)) > self.rounding(length(edge)) * length(edge)
        })
    }

    /// The shares of the corners at the nodes after those on edges, if this kind can be curved.
    fn on_sides(&self) -> Option<&'static [Powers]> {
        Some(match (self.dimension, self.kind.nodes_per_edge + 1, self.nodes.len()) {
            (_, 2, _) | (2, 3, 9) | (3, 3, 16) => &[],
            (2, 3, _) => &[[1, 1, 1, 0]],
            (3, 3, _) => &[[1, 1, 1, 0], [1, 1, 0, 1], [1, 0, 1, 1], [0, 1, 1, 1]],
            (2, 4, 15) => &[[2, 1, 1, 0], [1, 2, 1, 0], [1, 1, 2, 0]],
            _ => return None,
        })
    }

    /// How far each node of the lattice lies from its place in the straight cell, beyond rounding.
    /// `None` for a kind that cannot be curved.
    pub fn offsets(&self) -> Option<Vec<[f64; 3]>> {
        let (dimension, degree) = (self.dimension, self.kind.nodes_per_edge + 1);
        let on_sides = self.on_sides()?;
        let on_edges = self.on_edges().map(|([from, to], step)| {
            let mut powers = [0; 4];
            (powers[from], powers[to]) = (degree as u8 - step, step);
            powers
        });
        let (corners, all) =
            ([0, 1, 2, dimension].map(|i| self.point(i)), lattice(dimension, degree));
        let mut offsets = vec![[0.0; 3]; all.len()];
        for (powers, given) in on_edges.chain(on_sides.iter().copied()).zip(dimension + 1..) {
            let straight = Mesh::point_between(&corners, &node(powers));
            offsets[place(dimension, powers)] = difference(self.point(given), straight);
        }
        drop_rounding(&corners[..=dimension], degree, &mut offsets, |edge| self.rounding(edge));
        if self.nodes.len() < all.len() {
            add_centres(all, &mut offsets);
        }
        Some(offsets)
    }
}

/// An incomplete cubic element lacks its triangles' centres. A quarter of the offsets around one
/// puts it where any quadratic map would.
fn add_centres(nodes: &[Powers], offsets: &mut [[f64; 3]]) {
    for (centre, side) in nodes.iter().enumerate().filter(|(_, it)| it.iter().all(|&n| n < 2)) {
        let is_around = |powers: &Powers| (0..4).all(|i| side[i] > 0 || powers[i] == 0);
        let around = nodes.iter().zip(&*offsets).filter(|(powers, _)| is_around(powers));
        offsets[centre] = scaled(around.fold([0.0; 3], |total, it| sum(total, *it.1)), 0.25);
    }
}
