//! A finite element space: the nodes of all cells, numbered for the cache.

use crate::chains::{self, BUNDLE, ChainLink};
use crate::numbering::{copy_vertices, number_by_kind, renumber_by_block};
use crate::ordering::{BLOCK_CELLS, cell_order};
use crate::{Basis, CellGeometry, Element, Error, Mesh, Result};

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
    corners: Vec<u32>,
    points: Vec<[f64; 3]>,
    /// The nodes of the cell at each position, one cell after another.
    nodes: Vec<u32>,
    block_starts: Vec<u32>,
}

impl Space {
    /// The number of consecutive positions that form a block.
    #[doc(hidden)]
    pub const BLOCK_CELLS: usize = BLOCK_CELLS;

    /// The number of chains of cells that lie side by side in a block.
    #[doc(hidden)]
    pub const BUNDLE: usize = BUNDLE;

    /// Puts the element on every cell of the mesh.
    ///
    /// # Errors
    /// If the element does not exist on the mesh's cells, or if cells × nodes per cell reaches 2³².
    pub fn new(mesh: Mesh, element: Element) -> Result<Self> {
        let basis = Basis::new(element, mesh.dimension())?;
        let most_cells = u32::MAX as usize / basis.len() - 1;
        if mesh.cell_count() > most_cells {
            let cause =
                format!("it allows {most_cells} cells, and the mesh has {}", mesh.cell_count());
            return Err(Error::UnsupportedElement { cause });
        }
        let mut cell_order = cell_order(&mesh);
        let links = chains::arrange(&mesh, &mut cell_order);
        let mut positions = vec![0; cell_order.len()];
        for (position, &cell) in cell_order.iter().enumerate() {
            positions[cell as usize] = position as u32;
        }
        let (corners, points) = copy_vertices(&mesh, &cell_order);
        let cells = (0..cell_order.len() as u32).zip(corners.chunks_exact(mesh.dimension() + 1));
        let (mut nodes, count) = number_by_kind(&basis, points.len(), cells);
        let block_starts = renumber_by_block(&mut nodes, count, &basis, &links);
        Ok(Self {
            mesh,
            element,
            basis,
            cell_order,
            positions,
            links,
            corners,
            points,
            nodes,
            block_starts,
        })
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
    /// Barycentric coordinate `i` belongs to corner `i` of [`Mesh::cell`].
    #[inline]
    pub fn nodes_at(&self, position: usize) -> &[u32] {
        let width = self.basis.len();
        &self.nodes[position * width..][..width]
    }

    /// [`Mesh::corners`] of the cell at a position, without the cache misses of the mesh's order.
    #[inline]
    fn corners_at(&self, position: usize) -> [[f64; 3]; 4] {
        let dimension = self.mesh.dimension();
        let corners = &self.corners[position * (dimension + 1)..][..=dimension];
        let point = |corner: usize| self.points[corners[corner] as usize];
        [point(0), point(1), point(2), point(dimension)]
    }

    /// The same for [`Mesh::geometry`].
    #[doc(hidden)]
    #[inline]
    pub fn geometry_at(&self, position: usize) -> CellGeometry {
        CellGeometry::new(&self.corners_at(position), self.mesh.dimension())
    }

    /// The coordinates of every node.
    pub fn node_points(&self) -> Vec<[f64; 3]> {
        let mut points = Vec::with_capacity(self.node_count());
        (0..self.block_starts.len() - 1).for_each(|block| points.extend(self.block_points(block)));
        points
    }

    /// The coordinates of the nodes that a block owns.
    #[doc(hidden)]
    pub fn block_points(&self, block: usize) -> Vec<[f64; 3]> {
        let positions = block * BLOCK_CELLS..self.cell_order.len().min((block + 1) * BLOCK_CELLS);
        let (first, end) = (self.block_starts[block], self.block_starts[block + 1]);
        // A cell that has the node, and where. Nodes of later blocks share a spare last entry.
        let mut homes = vec![(0, 0); (end - first) as usize + 1];
        for (cell, position) in positions.clone().enumerate() {
            for (place, &node) in self.nodes_at(position).iter().enumerate() {
                homes[(node.min(end) - first) as usize] = (cell as u16, place as u16);
            }
        }
        homes.pop();
        let corners: Vec<_> = positions.map(|position| self.corners_at(position)).collect();
        let nodes = self.basis.nodes();
        let point = |&(cell, place): &(u16, u16)| {
            Mesh::point_between(&corners[usize::from(cell)], &nodes[usize::from(place)])
        };
        homes.iter().map(point).collect()
    }

    /// The node at each place of the canonical order, which is the same in every release:
    ///
    /// 1. the vertices, in the mesh's order;
    /// 2. the nodes on edges, sorted by (lower vertex, higher vertex), running from the lower;
    /// 3. the nodes on the faces of tetrahedra, sorted by their sorted vertices;
    /// 4. the nodes inside cells, in the mesh's order of cells, and then by their nearest vertex.
    pub fn canonical_nodes(&self) -> Vec<u32> {
        let cells = self.cell_order.iter().map(|&cell| (cell, self.mesh.cell(cell as usize)));
        let (places, count) = number_by_kind(&self.basis, self.points.len(), cells);
        let mut nodes = vec![0; count as usize];
        places.iter().zip(&self.nodes).for_each(|(&place, &node)| nodes[place as usize] = node);
        nodes
    }

    /// The first node that each block owns, and then the number of nodes.
    ///
    /// A node's owner is the last block that touches it. A block's last nodes are those inside its
    /// cells. If a side has just one inner node, those where its chains continue come before them.
    /// Both kinds are in the order of the cells.
    #[doc(hidden)]
    pub fn block_starts(&self) -> &[u32] {
        &self.block_starts
    }

    /// The part that the cell at each position has in its chain.
    #[doc(hidden)]
    pub fn chain_links(&self) -> &[ChainLink] {
        &self.links
    }
}
