//! A finite element space: the nodes of all cells, numbered for the cache.

use std::ops::Range;

use crate::chains::{self, BUNDLE, ChainLink};
use crate::numbering::{copy_vertices, number_by_kind, renumber_by_block};
use crate::ordering::{block_cells, cell_order};
use crate::{Basis, CellGeometry, Element, Error, Mesh, Result, Shape, tensor};

/// The continuous functions that an element spans on a mesh.
///
/// Cells have *positions* in an order that keeps neighbours close in memory, and the nodes are
/// numbered to match. Both may change between releases; [`canonical_nodes`](Self::canonical_nodes)
/// gives an order that does not.
#[derive(Clone, Debug)]
pub struct Space {
    mesh: Mesh,
    element: Element,
    basis: Basis,
    cell_order: Vec<u32>,
    positions: Vec<u32>,
    links: Vec<ChainLink>,
    /// The corners of the cell at each position, as places in a copy of the vertices in that order.
    /// Only simplices have these.
    corners: Vec<u32>,
    points: Vec<[f64; 3]>,
    /// The nodes of the cell at each position, one cell after another.
    nodes: Vec<u32>,
    block_cells: usize,
    /// The first node that each block owns, and then the number of nodes.
    block_starts: Vec<u32>,
}

impl Space {
    /// Puts the element on every cell of the mesh.
    ///
    /// # Errors
    /// If the element does not exist on the mesh's cells, or if cells × nodes per cell reaches 2³².
    pub fn new(mesh: Mesh, element: Element) -> Result<Self> {
        if element.shape() != mesh.shape() {
            let [own, found] = [element.shape(), mesh.shape()].map(|it| it.cells(mesh.dimension()));
            let cause = format!("it is for {own}, and the mesh has {found}");
            return Err(Error::UnsupportedElement { cause });
        }
        let basis = Basis::new(element, mesh.dimension())?;
        let most_cells = u32::MAX as usize / basis.len() - 1;
        if mesh.cell_count() > most_cells {
            let cause =
                format!("it allows {most_cells} cells, and the mesh has {}", mesh.cell_count());
            return Err(Error::UnsupportedElement { cause });
        }
        let block_cells = block_cells(basis.len(), BUNDLE);
        Ok(Self::in_blocks(mesh, element, basis, block_cells))
    }

    fn in_blocks(mesh: Mesh, element: Element, basis: Basis, block_cells: usize) -> Self {
        let mut cell_order = cell_order(&mesh, block_cells);
        let links = match mesh.shape() {
            Shape::Simplex => chains::arrange(&mesh, &mut cell_order, block_cells),
            Shape::Tensor => Vec::new(),
        };
        let mut positions = vec![0; cell_order.len()];
        for (position, &cell) in cell_order.iter().enumerate() {
            positions[cell as usize] = position as u32;
        }
        let (corners, points, nodes, block_starts) = if mesh.shape() == Shape::Tensor {
            let (mut nodes, count) =
                tensor::numbering::number(&mesh, element.degree(), &cell_order);
            let starts = tensor::numbering::renumber(&mut nodes, count, basis.len(), block_cells);
            (Vec::new(), Vec::new(), nodes, starts)
        } else {
            let (corners, points) = copy_vertices(&mesh, &cell_order);
            let cells =
                (0..cell_order.len() as u32).zip(corners.chunks_exact(mesh.dimension() + 1));
            let (mut nodes, count) = number_by_kind(&basis, points.len(), cells);
            let starts = renumber_by_block(&mut nodes, count, &basis, &links, block_cells);
            (corners, points, nodes, starts)
        };
        Self {
            mesh,
            element,
            basis,
            cell_order,
            positions,
            links,
            corners,
            points,
            nodes,
            block_cells,
            block_starts,
        }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The element.
    pub fn element(&self) -> Element {
        self.element
    }

    /// The shape functions on each cell.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.block_starts[self.block_starts.len() - 1] as usize
    }

    /// The mesh's cell at each position. Loops over cells are fastest in this order.
    pub fn cell_order(&self) -> &[u32] {
        &self.cell_order
    }

    /// The position of one of the mesh's cells.
    #[inline]
    pub fn position_of_cell(&self, cell: usize) -> usize {
        self.positions[cell] as usize
    }

    /// The nodes of the cell at a position, in the order of the basis.
    ///
    /// The basis's corners are those of [`Mesh::cell`].
    #[inline]
    pub fn nodes_at(&self, position: usize) -> &[u32] {
        let width = self.basis.len();
        &self.nodes[position * width..][..width]
    }

    /// [`Mesh::corners`] of the cell at a position, without the cache misses of the mesh's order.
    #[inline(always)]
    fn corners_at(&self, position: usize) -> [[f64; 3]; 4] {
        let dimension = self.mesh.dimension();
        let corners = &self.corners[position * (dimension + 1)..][..=dimension];
        let point = |corner: usize| self.points[corners[corner] as usize];
        [point(0), point(1), point(2), point(dimension)]
    }

    /// [`Mesh::geometry`] of the cell at a position. It is faster in a loop over positions.
    #[inline(always)]
    pub fn geometry_at(&self, position: usize) -> CellGeometry {
        match self.mesh.shape() {
            Shape::Simplex => CellGeometry::new(&self.corners_at(position), self.mesh.dimension()),
            Shape::Tensor => self.mesh.geometry(self.cell_order[position] as usize),
        }
    }

    /// [`Mesh::is_curved`] of the cell at a position.
    #[inline]
    pub fn is_curved_at(&self, position: usize) -> bool {
        self.mesh.curved_count() > 0 && self.mesh.is_curved(self.cell_order[position] as usize)
    }

    /// The coordinates of every node.
    pub fn node_points(&self) -> Vec<[f64; 3]> {
        let mut points = Vec::with_capacity(self.node_count());
        self.blocks().for_each(|block| points.extend(block.node_points()));
        points
    }

    /// The node at each place of the canonical order, which is the same in every release:
    ///
    /// 1. the vertices, in the mesh's order;
    /// 2. the nodes on edges, sorted by (lower vertex, higher vertex), running from the lower;
    /// 3. the nodes on the faces of tetrahedra, sorted by their sorted vertices, and then by their
    ///    nearest vertex;
    /// 4. the nodes inside cells, in the mesh's order of cells, and then by their nearest vertex.
    ///    Of the six in a lumped triangle of degree 4, the three near its edges come last, by their
    ///    farthest vertex.
    ///
    /// The sides of hexahedra are sorted by their lowest vertex, and then by its lower and its higher
    /// neighbour on them. Their nodes run from that vertex, towards the lower neighbour fastest. The
    /// nodes inside a tensor cell are in the order of the basis.
    pub fn canonical_nodes(&self) -> Vec<u32> {
        let cells = self.cell_order.iter().map(|&cell| (cell, self.mesh.cell(cell as usize)));
        let (places, count) = match self.mesh.shape() {
            Shape::Simplex => number_by_kind(&self.basis, self.points.len(), cells),
            Shape::Tensor => {
                tensor::numbering::number(&self.mesh, self.element.degree(), &self.cell_order)
            }
        };
        let mut nodes = vec![0; count as usize];
        places.iter().zip(&self.nodes).for_each(|(&place, &node)| nodes[place as usize] = node);
        nodes
    }

    /// The blocks, in the order of the positions and of the nodes.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Block<'_>> {
        (0..self.block_starts.len() - 1).map(|index| Block { space: self, index })
    }
}

/// Cells at consecutive positions that lie close together, and whose nodal values fit the cache.
///
/// Each node is *owned* by the last block that touches it.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    space: &'a Space,
    index: usize,
}

impl<'a> Block<'a> {
    /// The positions of its cells.
    pub fn positions(self) -> Range<usize> {
        let Space { block_cells, cell_order, .. } = self.space;
        self.index * block_cells..cell_order.len().min((self.index + 1) * block_cells)
    }

    /// The nodes that it owns.
    pub fn nodes(self) -> Range<usize> {
        let starts = &self.space.block_starts;
        starts[self.index] as usize..starts[self.index + 1] as usize
    }

    /// The coordinates of those nodes.
    pub fn node_points(self) -> Vec<[f64; 3]> {
        let (space, Range { start, end }) = (self.space, self.nodes());
        // A cell that has the node, and where. Nodes of later blocks share a spare last entry.
        let mut homes = vec![(0, 0); end - start + 1];
        for (cell, position) in self.positions().enumerate() {
            for (place, &node) in space.nodes_at(position).iter().enumerate() {
                homes[end.min(node as usize) - start] = (cell as u32, place as u32);
            }
        }
        homes.pop();
        let is_simplex = space.mesh.shape() == Shape::Simplex;
        let corners: Vec<_> =
            self.positions().filter(|_| is_simplex).map(|at| space.corners_at(at)).collect();
        let (nodes, first) = (space.basis.nodes(), self.positions().start);
        let point = |&(cell, place): &(u32, u32)| {
            let (position, at) = (first + cell as usize, &nodes[place as usize]);
            if !is_simplex || space.is_curved_at(position) {
                return space.mesh.point(space.cell_order[position] as usize, at);
            }
            Mesh::point_between(&corners[cell as usize], at)
        };
        homes.iter().map(point).collect()
    }

    /// The place of each simplex in its chain.
    ///
    /// The block's last nodes are those inside its cells. If a side has just one inner node, those
    /// where its chains continue come before them. Both kinds are in the order of the cells, except
    /// that cells side by side list all their first inner nodes before their second ones.
    #[doc(hidden)]
    pub fn chain_links(self) -> &'a [ChainLink] {
        self.space.links.get(self.positions()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_elements_get_small_blocks_that_still_own_their_nodes() {
        assert_eq!([3, 32, 125, 1331].map(|nodes| block_cells(nodes, BUNDLE)), [512, 512, 128, 8]);
        let (mesh, element) = (Mesh::unit_cube(3).unwrap(), Element::lumped(2));
        let space = Space::in_blocks(mesh, element, Basis::new(element, 3).unwrap(), BUNDLE);
        assert_eq!(space.blocks().len(), 162usize.div_ceil(BUNDLE));
        let (mut owners, points) = (vec![0; space.node_count()], space.node_points());
        for (index, block) in space.blocks().enumerate() {
            for position in block.positions() {
                let cell = space.cell_order()[position] as usize;
                for (&node, at) in space.nodes_at(position).iter().zip(space.basis().nodes()) {
                    owners[node as usize] = index;
                    let point = space.mesh().point(cell, at);
                    assert!((0..3).all(|i| (point[i] - points[node as usize][i]).abs() < 1e-15));
                }
            }
        }
        for (index, block) in space.blocks().enumerate() {
            assert!(block.nodes().all(|node| owners[node] == index));
        }
    }
}
