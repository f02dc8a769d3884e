//! A finite element space: the nodes of all cells, numbered for the cache.

use std::ops::Range;

use crate::chains::{self, BUNDLE, ChainLink};
use crate::ordering::{BLOCK_CELLS, cell_order};
use crate::{Basis, CellGeometry, Element, Error, Mesh, Result, memory};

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
    /// The nodes of the cell at each position, one cell after another.
    nodes: Vec<u32>,
    canonical_nodes: Vec<u32>,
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
        let (mut nodes, count) = number_canonically(&mesh, &basis, &cell_order);
        let (canonical_nodes, block_starts) = renumber_by_block(&mut nodes, count, &basis, &links);
        Ok(Self {
            mesh,
            element,
            basis,
            cell_order,
            positions,
            links,
            nodes,
            canonical_nodes,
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
        self.canonical_nodes.len()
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

    /// The corners of the cells at a range of positions.
    ///
    /// The mesh's own order is scattered. Looking all cells up before any arithmetic lets their
    /// cache misses overlap.
    fn corners(&self, positions: Range<usize>) -> Vec<[[f64; 3]; 4]> {
        let (mesh, dimension) = (&self.mesh, self.mesh.dimension());
        let vertices_of = |&cell: &u32| {
            let cell = mesh.cell(cell as usize);
            [cell[0], cell[1], cell[2], cell[dimension]]
        };
        let vertices: Vec<[u32; 4]> = self.cell_order[positions].iter().map(vertices_of).collect();
        let point = |vertex: u32| mesh.vertex(vertex as usize);
        vertices.iter().map(|&[a, b, c, d]| [point(a), point(b), point(c), point(d)]).collect()
    }

    /// The geometry of the cells at a range of positions, such as a block.
    #[doc(hidden)]
    #[inline]
    pub fn geometries(&self, positions: Range<usize>) -> impl Iterator<Item = CellGeometry> {
        let (corners, dimension) = (self.corners(positions), self.mesh.dimension());
        (0..corners.len()).map(move |cell| CellGeometry::new(&corners[cell], dimension))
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
        let (corners, nodes) = (self.corners(positions), self.basis.nodes());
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
        self.canonical_nodes.clone()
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

/// The canonical places of the nodes of the cell at each position, and the number of nodes.
fn number_canonically(mesh: &Mesh, basis: &Basis, cell_order: &[u32]) -> (Vec<u32>, u32) {
    let (width, corners) = (basis.len(), mesh.dimension() + 1);
    let mut table = memory::filled(width * cell_order.len(), 0);
    for (row, &cell) in table.chunks_exact_mut(width).zip(cell_order) {
        row[..corners].copy_from_slice(mesh.cell(cell as usize));
    }
    let mut count = mesh.vertex_count() as u32;
    count += number_shared::<2>(&mut table, basis, mesh.vertex_count(), count);
    if corners == 4 {
        count += number_shared::<3>(&mut table, basis, mesh.vertex_count(), count);
    }
    let inside = basis.interior_count();
    for (row, &cell) in table.chunks_exact_mut(width).zip(cell_order) {
        for i in 0..inside {
            // Where there are several, inner node i is the one nearest to corner i.
            let rank = row[..inside].iter().filter(|&&vertex| vertex < row[i]).count();
            row[width - inside + i] = count + cell * inside as u32 + rank as u32;
        }
    }
    (table, count + (inside * cell_order.len()) as u32)
}

/// Numbers the nodes on edges or faces, of `N` corners each, from `first`, and returns how many.
///
/// A counting sort by the lowest vertex leaves only a few entries at a time to compare.
fn number_shared<const N: usize>(
    table: &mut [u32],
    basis: &Basis,
    vertices: usize,
    first: u32,
) -> u32 {
    let (width, per_entity) = (basis.len(), basis.count_inside(N));
    if per_entity == 0 {
        return 0;
    }
    let corners_of = |column: usize| {
        let corners: Vec<usize> = (0..4).filter(|&i| basis.nodes()[column][i] > 0.0).collect();
        Some((column, <[usize; N]>::try_from(corners).ok()?))
    };
    let entities: Vec<_> = (0..width).filter_map(corners_of).step_by(per_entity).collect();
    let sorted = |row: &[u32], corners: &[usize; N]| {
        let (a, b, c) = (row[corners[0]], row[corners[1]], row[corners[N - 1]]);
        let (low, high) = (a.min(b), a.max(b));
        [low.min(c), high.min(c).max(low), high.max(c)]
    };

    let mut ends = vec![0u32; vertices + 1];
    for row in table.chunks_exact(width) {
        for (_, corners) in &entities {
            ends[sorted(row, corners)[0] as usize + 1] += 1;
        }
    }
    (0..vertices).for_each(|vertex| ends[vertex + 1] += ends[vertex]);
    // Each entry holds the other vertices and the place in the table. An edge counts its second
    // corner twice, so its middle vertex is its highest just when the cell runs along it upwards.
    let mut entries = memory::filled(ends[vertices] as usize, [0u32; 3]);
    for (position, row) in table.chunks_exact(width).enumerate() {
        for (column, corners) in &entities {
            let [low, middle, high] = sorted(row, corners);
            let end = &mut ends[low as usize];
            entries[*end as usize] = [middle, high, (position * width + column) as u32];
            *end += 1;
        }
    }

    let key = |&[middle, high, _]: &[u32; 3]| {
        if N == 2 { high.into() } else { u64::from(middle) << 32 | u64::from(high) }
    };
    let (mut start, mut next) = (0, first);
    for &end in &ends[..vertices] {
        let bucket = &mut entries[start..end as usize];
        bucket.sort_unstable_by_key(key);
        let mut previous = u64::MAX;
        for entry @ &[middle, high, place] in &*bucket {
            next += u32::from(key(entry) != previous) * per_entity as u32;
            previous = key(entry);
            for i in 0..per_entity {
                let from_end = if middle == high { per_entity - i } else { i + 1 };
                table[place as usize + i] = next - from_end as u32;
            }
        }
        start = end as usize;
    }
    next - first
}

/// Renumbers the table block by block. Returns the new number of each node, and the blocks' starts.
fn renumber_by_block(
    table: &mut [u32],
    count: u32,
    basis: &Basis,
    links: &[ChainLink],
) -> (Vec<u32>, Vec<u32>) {
    let (width, shared) = (basis.len(), basis.len() - basis.interior_count());
    let mut numbers = memory::filled(count as usize, u32::MAX);
    let mut starts = vec![count];
    let mut next = count;
    let corners = basis.dimension() + 1;
    let opposite = |corner: usize| {
        basis.nodes().iter().position(|at| (0..corners).all(|i| (at[i] > 0.0) == (i != corner)))
    };
    let side_nodes: Option<Vec<usize>> = (0..corners)
        .map(|corner| opposite(corner).filter(|_| basis.count_inside(corners - 1) == 1))
        .collect();
    // Going backwards, the first block to meet a node is its owner.
    for (block, links) in table.chunks_mut(width * BLOCK_CELLS).zip(links.chunks(BLOCK_CELLS)).rev()
    {
        let mut number = |node: u32| {
            let number = &mut numbers[node as usize];
            let is_new = *number == u32::MAX;
            next -= u32::from(is_new);
            *number = std::hint::select_unpredictable(is_new, next, *number);
            *number
        };
        for row in block.chunks_exact_mut(width).rev() {
            row[shared..].iter_mut().rev().for_each(|node| *node = number(*node));
        }
        if let Some(side_nodes) = &side_nodes {
            for (row, link) in
                block.chunks_exact(width).zip(links).rev().filter(|it| it.1.continues)
            {
                number(row[side_nodes[usize::from(link.corners[0])]]);
            }
        }
        for row in block.chunks_exact_mut(width).rev() {
            row[..shared].iter_mut().rev().for_each(|node| *node = number(*node));
        }
        starts.push(next);
    }
    starts.reverse();
    (numbers, starts)
}
