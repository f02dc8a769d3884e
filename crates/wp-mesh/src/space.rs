//! A finite element space: the nodes of all cells, numbered for the cache.

use std::ops::Range;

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
    /// The nodes of the cell at each position, one cell after another.
    nodes: Vec<u32>,
    canonical_nodes: Vec<u32>,
    block_starts: Vec<u32>,
}

impl Space {
    /// The number of consecutive positions that form a block.
    #[doc(hidden)]
    pub const BLOCK_CELLS: usize = BLOCK_CELLS;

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
        let cell_order = cell_order(&mesh);
        let mut positions = vec![0; cell_order.len()];
        for (position, &cell) in cell_order.iter().enumerate() {
            positions[cell as usize] = position as u32;
        }
        let (mut nodes, count) = number_canonically(&mesh, &basis, &cell_order);
        let (canonical_nodes, block_starts) = renumber_by_block(&mut nodes, count, &basis);
        Ok(Self {
            mesh,
            element,
            basis,
            cell_order,
            positions,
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

    /// The geometry of the cells at a range of positions, such as a block.
    ///
    /// The mesh's own order is scattered. Looking all cells up before any arithmetic lets their
    /// cache misses overlap.
    #[doc(hidden)]
    pub fn geometries(&self, positions: Range<usize>) -> impl Iterator<Item = CellGeometry> {
        let (mesh, dimension) = (&self.mesh, self.mesh.dimension());
        let vertices_of = |&cell: &u32| [0, 1, 2, dimension].map(|i| mesh.cell(cell as usize)[i]);
        let vertices: Vec<[u32; 4]> = self.cell_order[positions].iter().map(vertices_of).collect();
        let points: Vec<[f64; 3]> =
            vertices.as_flattened().iter().map(|&vertex| mesh.vertex(vertex as usize)).collect();
        (0..vertices.len())
            .map(move |cell| CellGeometry::new(&points.as_chunks().0[cell], dimension))
    }

    /// The coordinates of every node.
    pub fn node_points(&self) -> Vec<[f64; 3]> {
        let mut points = vec![[0.0; 3]; self.node_count()];
        for (position, &cell) in self.cell_order.iter().enumerate() {
            let corners = self.mesh.corners(cell as usize);
            for (&node, at) in self.nodes_at(position).iter().zip(self.basis.nodes()) {
                points[node as usize] = Mesh::point_between(&corners, at);
            }
        }
        points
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
    /// cells, in the order of the cells.
    #[doc(hidden)]
    pub fn block_starts(&self) -> &[u32] {
        &self.block_starts
    }
}

/// The canonical places of the nodes of the cell at each position, and the number of nodes.
fn number_canonically(mesh: &Mesh, basis: &Basis, cell_order: &[u32]) -> (Vec<u32>, u32) {
    let (width, corners) = (basis.len(), mesh.dimension() + 1);
    let mut table = vec![0; width * cell_order.len()];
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
    let mut entries = vec![[0u32; 3]; ends[vertices] as usize];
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
fn renumber_by_block(table: &mut [u32], count: u32, basis: &Basis) -> (Vec<u32>, Vec<u32>) {
    let (width, shared) = (basis.len(), basis.len() - basis.interior_count());
    let mut numbers = vec![u32::MAX; count as usize];
    let mut starts = vec![count];
    let mut next = count;
    // Going backwards, the first block to meet a node is its owner.
    for block in table.chunks_mut(width * BLOCK_CELLS).rev() {
        for columns in [shared..width, 0..shared] {
            for row in block.chunks_exact_mut(width).rev() {
                for node in row[columns.clone()].iter_mut().rev() {
                    let number = &mut numbers[*node as usize];
                    let is_new = *number == u32::MAX;
                    next -= u32::from(is_new);
                    *number = std::hint::select_unpredictable(is_new, next, *number);
                    *node = *number;
                }
            }
        }
        starts.push(next);
    }
    starts.reverse();
    (numbers, starts)
}
