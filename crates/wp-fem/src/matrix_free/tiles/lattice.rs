//! Finds out whether a mesh is one full lattice of rectangles or bricks along the axes.

use std::array;

use wp_mesh::Space;

use super::layout::{Index, Layout, indices, rank};
use super::lines::HIGHEST_DEGREE;

/// An edge lies along an axis if it strays by no more than this share of the shortest one. That is
/// as much as a mesh allows a parallelogram.
const ALIGNED: f64 = 1e-9;

const NONE: u32 = u32::MAX;

/// A cell as the lattice sees it. Its own axes may be those in any order and direction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cell {
    pub position: u32,
    /// Its own number of its lowest node, and what a step along each axis adds to that.
    lowest: i16,
    strides: [i16; 3],
    /// Along each axis; 1 across a plane.
    lengths: [f64; 3],
}

impl Cell {
    /// With its middle, unless an edge leaves the axes.
    fn new(space: &Space, position: usize) -> Option<(Self, [f64; 3])> {
        let (mesh, degree) = (space.mesh(), space.element().degree() as i16);
        let (mut edges, mut middle) = ([[0.0; 3]; 3], [0.0; 3]);
        let share = 0.5_f64.powi(mesh.dimension() as i32);
        let points = mesh.cell_points(space.cell_order()[position] as usize);
        let origin = points.clone().next()?;
        for (corner, point) in points.enumerate() {
            for axis in 0..3 {
                middle[axis] += share * point[axis];
                for own in 0..mesh.dimension() {
                    let sign = if corner >> own & 1 == 1 { 2.0 } else { -2.0 };
                    edges[own][axis] += sign * share * (point[axis] - origin[axis]);
                }
            }
        }
        let mut cell = Self { position: position as u32, lengths: [1.0; 3], ..Self::default() };
        let (mut stray, mut shortest) = (0.0_f64, f64::INFINITY);
        for (own, edge) in edges.iter().take(mesh.dimension()).enumerate() {
            let axis = (0..3).max_by(|&a, &b| edge[a].abs().total_cmp(&edge[b].abs()))?;
            let stride = (degree + 1).pow(own as u32);
            cell.strides[axis] = if edge[axis] < 0.0 { -stride } else { stride };
            cell.lowest += if edge[axis] < 0.0 { degree * stride } else { 0 };
            cell.lengths[axis] = edge[axis].abs();
            stray = stray.max(edge[(axis + 1) % 3].abs()).max(edge[(axis + 2) % 3].abs());
            shortest = shortest.min(edge[axis].abs());
        }
        let spans = !cell.strides[..mesh.dimension()].contains(&0);
        (spans && stray <= ALIGNED * shortest).then_some((cell, middle))
    }

    /// Its own number of a node.
    #[inline]
    pub fn own(&self, node: Index) -> usize {
        let step = |axis: usize| node[axis] as isize * isize::from(self.strides[axis]);
        (isize::from(self.lowest) + step(0) + step(1) + step(2)) as usize
    }

    /// Its size over the square of its length along an axis.
    #[inline]
    pub fn metric(&self, axis: usize) -> f64 {
        self.lengths[(axis + 1) % 3] / self.lengths[axis] * self.lengths[(axis + 2) % 3]
    }
}

/// The cells of a lattice.
#[derive(Debug)]
pub(super) struct Cells {
    pub layout: Layout,
    /// By position, and the position at each place.
    pub list: Vec<Cell>,
    positions: Vec<u32>,
}

impl Cells {
    /// With the space's node at each place of the lattice.
    pub fn find(space: &Space) -> Option<(Self, Vec<u32>)> {
        let (mesh, degree) = (space.mesh(), space.element().degree());
        if space.basis().line().is_none() || degree > HIGHEST_DEGREE || mesh.curved_count() > 0 {
            return None;
        }
        let found = (0..mesh.cell_count()).map(|position| Cell::new(space, position));
        let (list, middles): (Vec<Cell>, Vec<[f64; 3]>) = found.collect::<Option<_>>()?;
        let (mut places, mut counts) = (vec![[0; 3]; list.len()], [1; 3]);
        let mut order = Vec::from_iter(0..list.len());
        for axis in 0..mesh.dimension() {
            order.sort_unstable_by(|&a, &b| middles[a][axis].total_cmp(&middles[b][axis]));
            for pair in order.windows(2) {
                let gap = middles[pair[1]][axis] - middles[pair[0]][axis];
                counts[axis] += usize::from(gap > list[pair[1]].lengths[axis] / 4.0);
                places[pair[1]][axis] = counts[axis] - 1;
            }
        }
        if counts.into_iter().try_fold(1, usize::checked_mul) != Some(list.len()) {
            return None;
        }
        let mut positions = vec![NONE; list.len()];
        for (position, &place) in places.iter().enumerate() {
            positions[rank(place, counts)] = position as u32;
        }
        let cells = Self { layout: Layout::new(mesh.dimension(), degree, counts), list, positions };
        let nodes = (!cells.positions.contains(&NONE)).then(|| cells.nodes(space))??;
        Some((cells, nodes))
    }

    #[inline]
    pub fn at(&self, place: Index) -> &Cell {
        &self.list[self.positions[rank(place, self.layout.cells)] as usize]
    }

    /// The nodes of a cell along each axis.
    pub fn side(&self) -> Index {
        array::from_fn(|axis| if axis < self.layout.dimension { self.layout.degree + 1 } else { 1 })
    }

    /// `None` unless neighbours share their nodes, as they do not along a crack.
    fn nodes(&self, space: &Space) -> Option<Vec<u32>> {
        let layout = &self.layout;
        if layout.nodes.iter().product::<usize>() != space.node_count() {
            return None;
        }
        let (mut nodes, locals) =
            (vec![NONE; space.node_count()], Vec::from_iter(indices(self.side())));
        for place in indices(layout.cells) {
            let cell = self.at(place);
            let own = space.nodes_at(cell.position as usize);
            let first = rank(place.map(|at| at * layout.degree), layout.nodes);
            for &local in &locals {
                let node = own[cell.own(local)];
                let known = std::mem::replace(&mut nodes[first + rank(local, layout.nodes)], node);
                if known != NONE && known != node {
                    return None;
                }
            }
        }
        Some(nodes)
    }
}
