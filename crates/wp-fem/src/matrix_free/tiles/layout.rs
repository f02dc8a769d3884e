//! Where the nodes of a lattice lie in tiles.
//!
//! A tile has one *brick* of cells for each lane. It stores a [`Row`] for each node of a brick, with
//! x fastest. A brick owns the nodes on its lower sides, and not those on its upper ones.

use std::array;
use std::collections::HashMap;
use std::ops::Range;

/// The same for every instruction set, so that the order of the unknowns is too.
pub(super) const LANES: usize = 8;

/// One node of each brick of a tile.
pub(super) type Row = [f64; LANES];

/// A place in a lattice. Its last entry is 0 in a plane.
pub(super) type Index = [usize; 3];

/// The places below `counts`, with x fastest.
pub(super) fn indices(counts: Index) -> impl Iterator<Item = Index> {
    let row = move |j, k| (0..counts[0]).map(move |i| [i, j, k]);
    (0..counts[2]).flat_map(move |k| (0..counts[1]).flat_map(move |j| row(j, k)))
}

/// The rank of a place among [`indices`].
#[inline]
pub(super) fn rank([i, j, k]: Index, counts: Index) -> usize {
    i + counts[0] * (j + counts[1] * k)
}

/// A brick's cells along an axis. Small tiles follow a wave closely, and large ones cost less.
pub(super) const fn depth(degree: usize) -> usize {
    6usize.div_ceil(degree)
}

/// The counts along each axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub dimension: usize,
    pub degree: usize,
    /// Of the lattice.
    pub cells: Index,
    pub nodes: Index,
    pub tiles: Index,
    /// Of a tile.
    pub bricks: Index,
    /// The nodes that a brick owns, and its cells along any axis.
    pub side: Index,
    pub depth: usize,
}

impl Layout {
    pub fn new(dimension: usize, degree: usize, cells: Index) -> Self {
        let (bricks, depth) = (if dimension == 2 { [4, 2, 1] } else { [2, 2, 2] }, depth(degree));
        let side: Index = array::from_fn(|axis| if axis < dimension { depth * degree } else { 1 });
        let nodes: Index =
            array::from_fn(|axis| if axis < dimension { cells[axis] * degree + 1 } else { 1 });
        let tiles = array::from_fn(|axis| nodes[axis].div_ceil(bricks[axis] * side[axis]));
        Self { dimension, degree, cells, nodes, tiles, bricks, side, depth }
    }

    /// The rows of a tile.
    pub fn rows(&self) -> usize {
        self.side[0] * self.face_rows()
    }

    /// The rows on one side of a tile's bricks.
    pub fn face_rows(&self) -> usize {
        self.side[1] * self.side[2]
    }

    /// From a tile to the next along an axis.
    pub fn tile_stride(&self, axis: usize) -> usize {
        [1, self.tiles[0], self.tiles[0] * self.tiles[1]][axis]
    }

    /// The lattice's node at a place in a brick of a tile. It may lie outside.
    #[inline]
    pub fn node(&self, tile: Index, brick: Index, local: Index) -> Index {
        array::from_fn(|a| (tile[a] * self.bricks[a] + brick[a]) * self.side[a] + local[a])
    }

    /// Whether the lattice has the node.
    #[inline]
    pub fn has(&self, node: Index) -> bool {
        (0..3).all(|axis| node[axis] < self.nodes[axis])
    }

    /// The places on a brick's lower side across an axis.
    pub fn face(&self, axis: usize) -> Index {
        array::from_fn(|other| if other == axis { 1 } else { self.side[other] })
    }

    /// Along an axis, the lines that share their factors if those are constant in each cell: the
    /// lines between two cells, and those inside one.
    pub fn classes(&self, axis: usize) -> Index {
        self.face(axis).map(|count| count.min(self.depth * self.degree.min(2)))
    }
}

/// The nodes of each brick that differ along one axis alone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    /// Its first row, its row on a face, and its class.
    pub start: u16,
    pub face: u16,
    pub class: u16,
    /// The product of the quadrature weights across it.
    pub weight: f64,
}

/// Which slots of a tile hold unknowns. Most tiles share theirs.
#[derive(Debug)]
pub(super) struct Pattern {
    /// Along each axis, those that meet the lattice.
    pub lines: [Vec<Line>; 3],
    /// The slot of each unknown.
    pub slots: Vec<u16>,
    /// The unknowns on each lower side of the tile: the slot in a face, and the unknown.
    pub faces: [Vec<(u16, u16)>; 3],
}

#[derive(Clone, Debug)]
pub(super) struct Tile {
    pub place: Index,
    pub unknowns: Range<usize>,
    pub pattern: usize,
    /// Whether every slot holds an unknown, so that a vector is read as it lies.
    pub is_full: bool,
    /// Its rank by unknowns, if it has any.
    pub block: Option<usize>,
    /// Along each axis.
    links: [Link; 3],
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    before: Option<u32>,
    after: Option<u32>,
    column: [u32; 2],
}

impl Link {
    fn new(layout: &Layout, place: Index, axis: usize) -> Self {
        let (tile, stride) = (rank(place, layout.tiles), layout.tile_stride(axis));
        Self {
            before: (place[axis] > 0).then(|| (tile - stride) as u32),
            after: (place[axis] + 1 < layout.tiles[axis]).then_some((tile + stride) as u32),
            column: [0, 1].map(|end| ((tile % stride + end) * layout.face_rows()) as u32),
        }
    }
}

impl Tile {
    /// The tile before this one along an axis.
    #[inline(always)]
    pub fn before(&self, axis: usize) -> Option<usize> {
        self.links[axis].before.map(|tile| tile as usize)
    }

    #[inline(always)]
    pub fn after(&self, axis: usize) -> Option<usize> {
        self.links[axis].after.map(|tile| tile as usize)
    }

    /// Its rows in a list that has a face for each tile up to the next along an axis.
    #[inline(always)]
    pub fn column(&self, axis: usize) -> Range<usize> {
        self.links[axis].column[0] as usize..self.links[axis].column[1] as usize
    }
}

/// The full tiles own the first unknowns, so each of them begins a line of the cache.
#[derive(Debug)]
pub(super) struct Tiling {
    pub layout: Layout,
    pub tiles: Vec<Tile>,
    pub patterns: Vec<Pattern>,
    /// The unknowns of the full tiles, and of all.
    pub in_full_tiles: usize,
    pub unknowns: usize,
}

impl Tiling {
    /// `weights` are those of the Gauss–Lobatto rule.
    pub fn new(layout: Layout, weights: &[f64], is_free: impl Fn(Index) -> bool) -> Self {
        let (mut known, mut patterns, mut tiles) = (HashMap::new(), Vec::new(), Vec::new());
        let all_slots = slots(&layout);
        for place in indices(layout.tiles) {
            let holds_unknown = |&slot: &u16| {
                let (brick, local) = all_slots[usize::from(slot)];
                let node = layout.node(place, brick, local);
                layout.has(node) && is_free(node)
            };
            let used: Vec<u16> = (0..all_slots.len() as u16).filter(holds_unknown).collect();
            let (first, count) = (layout.node(place, [0; 3], [0; 3]), used.len());
            let extent: Index = array::from_fn(|a| layout.side[a].min(layout.nodes[a] - first[a]));
            let pattern = *known.entry((extent, used)).or_insert_with_key(|(_, used)| {
                patterns.push(Pattern::new(&layout, weights, extent, used));
                patterns.len() - 1
            });
            let is_full = count == all_slots.len();
            let links = array::from_fn(|axis| Link::new(&layout, place, axis));
            tiles.push(Tile { place, unknowns: 0..count, pattern, is_full, block: None, links });
        }
        let (mut unknowns, mut blocks) = (0, 0..);
        let [in_full_tiles, _] = [true, false].map(|is_full| {
            for tile in tiles.iter_mut().filter(|tile| tile.is_full == is_full) {
                tile.unknowns = unknowns..unknowns + tile.unknowns.len();
                tile.block = if tile.unknowns.is_empty() { None } else { blocks.next() };
                unknowns = tile.unknowns.end;
            }
            unknowns
        });
        Self { layout, tiles, patterns, in_full_tiles, unknowns }
    }

    /// Shows `each` the node and the number of every unknown.
    pub fn for_each_unknown(&self, mut each: impl FnMut(Index, usize)) {
        let all_slots = slots(&self.layout);
        for tile in &self.tiles {
            for (unknown, &slot) in tile.unknowns.clone().zip(&self.patterns[tile.pattern].slots) {
                let (brick, local) = all_slots[usize::from(slot)];
                each(self.layout.node(tile.place, brick, local), unknown);
            }
        }
    }

    /// By block, its unknowns and the blocks that K couples it to. Lines run along the axes, so
    /// tiles that meet only in an edge are not coupled.
    pub fn blocks(&self) -> Vec<(Range<usize>, Vec<usize>)> {
        let mut blocks = Vec::new();
        for tile in self.tiles.iter().filter(|tile| tile.block.is_some()) {
            let beside = (0..3).flat_map(|axis| [tile.before(axis), tile.after(axis)]);
            let neighbours = beside.filter_map(|other| self.tiles[other?].block);
            blocks.push((tile.unknowns.clone(), neighbours.collect()));
        }
        blocks.sort_unstable_by_key(|block| block.0.start);
        blocks
    }
}

/// The brick of each slot of a tile, and its place in that.
fn slots(layout: &Layout) -> Vec<(Index, Index)> {
    let row = |local| indices(layout.bricks).map(move |brick| (brick, local));
    indices(layout.side).flat_map(row).collect()
}

impl Pattern {
    /// No node of the lattice lies beyond `extent` in its brick.
    fn new(layout: &Layout, weights: &[f64], extent: Index, used: &[u16]) -> Self {
        let (degree, all_slots) = (layout.degree, slots(layout));
        let lines = array::from_fn(|axis| {
            let line = |local: Index| {
                let across = (0..layout.dimension).filter(|&other| other != axis);
                let class = local.map(|at| at / degree * degree.min(2) + (at % degree).min(1));
                Line {
                    start: rank(local, layout.side) as u16,
                    face: rank(local, layout.face(axis)) as u16,
                    class: rank(class, layout.classes(axis)) as u16,
                    weight: across.map(|other| weights[local[other] % degree]).product(),
                }
            };
            let meets = |local: &Index| (0..3).all(|other| local[other] < extent[other]);
            indices(layout.face(axis)).filter(meets).map(line).collect()
        });
        let faces = array::from_fn(|axis| {
            let on_face = |(&slot, unknown): (&u16, u16)| {
                let (brick, local) = all_slots[usize::from(slot)];
                let slot = rank(local, layout.face(axis)) * LANES + rank(brick, layout.bricks);
                (brick[axis] + local[axis] == 0).then_some((slot as u16, unknown))
            };
            used.iter().zip(0..).filter_map(on_face).collect()
        });
        Self { lines, slots: used.to_vec(), faces }
    }
}
