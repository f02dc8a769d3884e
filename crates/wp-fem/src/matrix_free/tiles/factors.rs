//! The numbers that describe the lines of each tile.
//!
//! By the Gauss–Lobatto rule, a rectangular cell's K is a sum over its lines of nodes. A line that
//! lies between cells is worked through once, with the sum of their factors.

use std::array;

use wp_mesh::memory::prefetch;

use super::layout::{Index, LANES, Layout, Row, Tiling, indices};

/// The cells of a lattice.
pub(super) trait Medium {
    /// A cell's stiffness coefficient at one of its nodes, times its size over the square of its
    /// length along an axis.
    fn factor(&self, cell: Index, axis: usize, node: Index) -> f64;

    /// Whether that differs between its nodes.
    fn varies(&self, cell: Index) -> bool;
}

pub(super) struct Factors {
    /// By tile, by axis, and then by class and cell; or by line, cell and node.
    rows: Vec<Row>,
    /// Each tile's first row, and whether it has factors at the nodes.
    tiles: Vec<(usize, bool)>,
    /// The rows of one axis, without those and with them.
    counts: [usize; 2],
}

impl Factors {
    pub fn new(tiling: &Tiling, weights: &[f64], cells: &impl Medium) -> Self {
        let (layout, mut tiles, mut count) = (&tiling.layout, Vec::new(), 0);
        for tile in &tiling.tiles {
            let at_nodes = varies_around(layout, tile.place, cells);
            tiles.push((count, at_nodes));
            count += layout.dimension * rows_of_axis(layout, at_nodes);
        }
        let (mut rows, degree) = (Vec::with_capacity(count), layout.degree);
        let bricks = Vec::from_iter(indices(layout.bricks));
        for (tile, &(_, at_nodes)) in tiling.tiles.iter().zip(&tiles) {
            for axis in 0..layout.dimension {
                let in_class = |at: usize| at / degree.min(2) * degree + at % degree.min(2);
                let lines: Vec<Index> = match at_nodes {
                    true => indices(layout.face(axis)).collect(),
                    false => indices(layout.classes(axis)).map(|it| it.map(in_class)).collect(),
                };
                for mut local in lines {
                    for cell in 0..layout.depth {
                        local[axis] = cell * degree;
                        for point in 0..if at_nodes { degree + 1 } else { 1 } {
                            let weight = if at_nodes { weights[point] } else { 1.0 };
                            rows.push(array::from_fn::<_, LANES, _>(|lane| {
                                let start = layout.node(tile.place, bricks[lane], local);
                                weight * factor(layout, cells, axis, start, point)
                            }));
                        }
                    }
                }
            }
        }
        Self { rows, tiles, counts: [false, true].map(|at_nodes| rows_of_axis(layout, at_nodes)) }
    }

    /// Those of a tile's lines along an axis, and whether they are at the nodes.
    #[inline]
    pub fn of(&self, tile: usize, axis: usize) -> (&[Row], bool) {
        let (first, at_nodes) = self.tiles[tile];
        let count = self.counts[usize::from(at_nodes)];
        (&self.rows[first + axis * count..][..count], at_nodes)
    }

    /// Asks for a tile's first ones.
    #[inline]
    pub fn prefetch(&self, tile: usize) {
        let rows = self.rows[self.tiles[tile].0..].iter().take(3 * self.counts[0]);
        rows.for_each(|row| prefetch(row.as_ptr()));
    }
}

fn rows_of_axis(layout: &Layout, at_nodes: bool) -> usize {
    match at_nodes {
        true => layout.depth * layout.face_rows() * (layout.degree + 1),
        false => layout.depth * layout.classes(0).iter().product::<usize>(),
    }
}

/// Whether the coefficient varies in a cell that has a line of the tile.
fn varies_around(layout: &Layout, tile: Index, cells: &impl Medium) -> bool {
    let first = |tile: Index| layout.node(tile, [0; 3], [0; 3]).map(|at| at / layout.degree);
    let (from, to) = (first(tile).map(|at| at.saturating_sub(1)), first(tile.map(|at| at + 1)));
    let counts = array::from_fn(|a| to[a].clamp(1, layout.cells[a]) - from[a]);
    indices(counts).any(|at| cells.varies(array::from_fn(|a| from[a] + at[a])))
}

/// The sum over the cells that have the line from the node `start`, at one of its points.
fn factor(layout: &Layout, cells: &impl Medium, axis: usize, start: Index, point: usize) -> f64 {
    let (degree, own) = (layout.degree, start.map(|at| at / layout.degree));
    let mut node: Index = array::from_fn(|a| start[a] - own[a] * degree);
    let sides = array::from_fn(|a| 1 + usize::from(a != axis && node[a] == 0 && own[a] > 0));
    node[axis] = point;
    let term = |back: Index| {
        let cell: Index = array::from_fn(|a| own[a] - back[a]);
        let node = array::from_fn(|a| node[a] + back[a] * degree);
        let exists = (0..3).all(|a| cell[a] < layout.cells[a]);
        exists.then(|| cells.factor(cell, axis, node))
    };
    indices(sides).filter_map(term).fold(0.0, |sum, term| sum + term)
}
