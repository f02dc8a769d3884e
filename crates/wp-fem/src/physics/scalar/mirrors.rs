//! The kernel for tetrahedra of degree 3 with a constant s.
//!
//! A cell's K is a sum over its edges, of a weight times a fixed matrix. A *frame* is a pair of
//! opposite edges, and each of its two *mirrors* swaps the ends of one. Neither changes the matrices
//! of those edges. Among sums and differences of mirrored values, the *parts*, they therefore join
//! only those with the same signs, which leaves about a quarter of the entries. The three frames
//! have the same matrices, so each entry is fetched once and used three times.

use std::sync::Arc;

use pulp::Simd;
use wp_mesh::Basis;

use super::families::{Families, OnParts};
use super::reference::ReferenceStiffness;
use crate::matrix_free::products::unroll;
use crate::matrix_free::{Batch, BatchKernel, BlockKernel, Draft, in_own_order, load};

/// The corners in each frame's order. Frame f has the edges f and 5 − f.
const FRAMES: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]];

/// The corners of each node of a [family](super::families). Mirrored nodes lie together.
const STAR: [[usize; 2]; 4] = [[0, 0], [1, 1], [2, 2], [3, 3]];
#[rustfmt::skip]
const ARROWS: [[usize; 2]; 12] = [
    [0, 2], [1, 2], [0, 3], [1, 3],
    [2, 0], [2, 1], [3, 0], [3, 1],
    [0, 1], [1, 0], [2, 3], [3, 2],
];

/// For each part of the arrows, the mirrors that change its sign, as bits. A star has the last four.
const PARITIES: [usize; 12] = [0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 0, 2];

/// The sums of so many rows, three parts and an entry fill the 16 registers of AVX2.
const TILE_ROWS: usize = 2;

/// The family's node at each place of a frame.
const fn turned<const SIZE: usize>(frame: usize) -> [usize; SIZE] {
    let names: &[[usize; 2]] = if SIZE == STAR.len() { &STAR } else { &ARROWS };
    let (mut nodes, mut place) = ([0; SIZE], 0);
    while place < SIZE {
        let ([a, b], found) = (names[place], names[nodes[place]]);
        if found[0] == FRAMES[frame][a] && found[1] == FRAMES[frame][b] {
            place += 1;
        } else {
            nodes[place] += 1;
        }
    }
    nodes
}

/// Turns a family's values into parts. Its matrix is symmetric.
#[inline(always)]
fn fold<S: Simd>(simd: S, values: &mut [S::f64s]) {
    macro_rules! fold {
        ($([$a:literal $b:literal])*) => { $(
            (values[$a], values[$b]) =
                (simd.add_f64s(values[$a], values[$b]), simd.sub_f64s(values[$a], values[$b]));
        )* };
    }
    fold!([0 1] [2 3]);
    if values.len() == ARROWS.len() {
        fold!([4 5] [6 7] [8 9] [10 11] [0 2] [1 3] [4 6] [5 7]);
    }
}

/// Some rows of a frame's two matrices, with the columns of their parity.
struct Tile {
    /// A tile that is not full repeats a row.
    rows: [u16; TILE_ROWS],
    columns: Vec<u16>,
    /// By column, row and edge.
    entries: Vec<[f64; 2 * TILE_ROWS]>,
}

/// An element's edge matrices, as they act on parts.
pub(super) struct Mirrored {
    families: Families,
    tiles: Vec<Tile>,
}

impl Mirrored {
    /// `None` unless the element is a tetrahedron whose nodes are stars and arrows.
    pub fn new(basis: &Basis, reference: &ReferenceStiffness) -> Option<Self> {
        let families = (basis.dimension() == 3).then(|| Families::of(basis, &ARROWS))??;
        let parts = OnParts::new(basis, &families.nodes(), |values| {
            let (stars, arrows) = values.split_at_mut(families.stars.len());
            let all = stars.chunks_mut(STAR.len()).chain(arrows.chunks_mut(ARROWS.len()));
            all.for_each(|family| fold(pulp::Scalar, family));
        });
        let parities = (PARITIES[8..].iter().cycle().take(families.stars.len()))
            .chain(PARITIES.iter().cycle().take(families.arrows.len()));
        let entry = |row: u16, column: u16, edge: usize| {
            parts.entry(reference.edge_matrix([0, 5][edge]), [row.into(), column.into()])
        };
        let mut tiles = Vec::new();
        for parity in 0..4 {
            let alike = (0..).zip(parities.clone()).filter(|&(_, &other)| other == parity);
            let alike: Vec<u16> = alike.map(|(part, _)| part).collect();
            for rows in alike.chunks(TILE_ROWS) {
                let rows = std::array::from_fn(|row| rows[row % rows.len()]);
                let of_column =
                    |&column| std::array::from_fn(|i| entry(rows[i / 2], column, i % 2));
                let entries = alike.iter().map(of_column).collect();
                tiles.push(Tile { rows, columns: alike.clone(), entries });
            }
        }
        Some(Self { families, tiles })
    }

    /// The block's factors must be s times the weights of the edges.
    pub fn kernel(self: &Arc<Self>, draft: Draft<'_>) -> BlockKernel {
        in_own_order(draft, 6, &self.families.nodes(), self.clone())
    }
}

/// A vector for each frame.
type Framed<S> = [<S as Simd>::f64s; 3];

impl Tile {
    /// Writes its rows of the products.
    #[inline(always)]
    fn multiply<S: Simd>(
        &self,
        simd: S,
        weights: &[f64],
        parts: &[Framed<S>],
        products: &mut [Framed<S>],
    ) {
        let mut sums = [[simd.splat_f64s(0.0); 3]; 2 * TILE_ROWS];
        for (&column, entries) in self.columns.iter().zip(&self.entries) {
            let part = parts[usize::from(column)];
            for sum in 0..2 * TILE_ROWS {
                let entry = simd.splat_f64s(entries[sum]);
                for frame in 0..3 {
                    sums[sum][frame] = simd.mul_add_e_f64s(entry, part[frame], sums[sum][frame]);
                }
            }
        }
        for row in 0..TILE_ROWS {
            let (first, second) = (sums[2 * row], sums[2 * row + 1]);
            let product = &mut products[usize::from(self.rows[row])];
            for frame in 0..3 {
                let share = simd.mul_f64s(load::<S>(weights, frame), first[frame]);
                product[frame] =
                    simd.mul_add_e_f64s(load::<S>(weights, 5 - frame), second[frame], share);
            }
        }
    }
}

/// Writes the parts of the families whose nodes start at `first`, less a common `level`. K sends a
/// constant to zero, but its rounded entries would not.
#[inline(always)]
fn split<S: Simd, const SIZE: usize>(
    simd: S,
    batch: &Batch<'_>,
    first: usize,
    level: S::f64s,
    parts: &mut [Framed<S>],
) {
    for (family, parts) in parts.as_chunks_mut::<SIZE>().0.iter_mut().enumerate() {
        let mut values = batch.gather::<S, SIZE>(simd, first + family * SIZE);
        for node in 0..SIZE {
            values[node] = simd.sub_f64s(values[node], level);
        }
        unroll!(FRAME in [0 1 2] {
            let mut framed = values;
            for place in 0..SIZE {
                framed[place] = values[const { turned::<SIZE>(FRAME) }[place]];
            }
            fold(simd, &mut framed);
            for place in 0..SIZE {
                parts[place][FRAME] = framed[place];
            }
        });
    }
}

/// The transpose of that.
#[inline(always)]
fn join<S: Simd, const SIZE: usize>(
    simd: S,
    batch: &mut Batch<'_>,
    first: usize,
    products: &[Framed<S>],
) {
    for (family, products) in products.as_chunks::<SIZE>().0.iter().enumerate() {
        // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
        let mut sums = [simd.splat_f64s(-0.0); SIZE];
        unroll!(FRAME in [0 1 2] {
            let mut framed = sums;
            for place in 0..SIZE {
                framed[place] = products[place][FRAME];
            }
            fold(simd, &mut framed);
            for place in 0..SIZE {
                let sum = &mut sums[const { turned::<SIZE>(FRAME) }[place]];
                *sum = simd.add_f64s(*sum, framed[place]);
            }
        });
        batch.scatter(simd, first + family * SIZE, sums);
    }
}

impl BatchKernel for Arc<Mirrored> {
    const SCRATCH: usize = 6;

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, mut batch: Batch<'_>, scratch: &mut [S::f64s]) {
        let scratch = scratch.as_chunks_mut().0;
        let (parts, products) = scratch.split_at_mut(scratch.len() / 2);
        let (stars, weights) = (self.families.stars.len(), &batch.factors[..6 * S::F64_LANES]);
        let [level] = batch.gather(simd, 0);
        split::<S, 4>(simd, &batch, 0, level, &mut parts[..stars]);
        split::<S, 12>(simd, &batch, stars, level, &mut parts[stars..]);
        for tile in &self.tiles {
            tile.multiply(simd, weights, parts, products);
        }
        join::<S, 4>(simd, &mut batch, 0, &products[..stars]);
        join::<S, 12>(simd, &mut batch, stars, &products[stars..]);
    }
}
