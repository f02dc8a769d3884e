//! What each thread of a sweep has to itself.

use std::mem::take;
use std::ops::Range;

use super::layout::{LANES, Layout, Row, Tile};
use crate::matrix_free::sweep::MOST_VECTORS;

/// One thread's memory.
#[derive(Default)]
pub(super) struct Worker(Vec<f64>);

pub(super) struct Buffers<'a> {
    /// A tile's values if it is not full, and its product by slot and by unknown.
    pub x: &'a mut [Row],
    pub y: &'a mut [Row],
    pub product: &'a mut [Row],
    /// One face.
    pub next: &'a mut [Row],
    /// Along each axis, a face for each column of tiles.
    pub mail: [&'a mut [Row]; 3],
    pub copies: [&'a mut [Row]; 3],
}

impl Worker {
    pub fn buffers(&mut self, layout: &Layout) -> Buffers<'_> {
        let (rows, face) = (layout.rows(), layout.face_rows());
        let faces = [0, 1, 2]
            .map(|axis| if axis < layout.dimension { layout.tile_stride(axis) * face } else { 0 });
        let length = (3 * rows + face + 2 * faces.iter().sum::<usize>() + 1) * LANES;
        if self.0.len() < length {
            self.0 = vec![0.0; length];
        }
        let aligned = self.0.as_ptr().align_offset(size_of::<Row>()).min(LANES);
        let mut rest = self.0[aligned..].as_chunks_mut().0;
        let mut next = |count| rest.split_off_mut(..count).expect("the buffer has room for all");
        Buffers {
            x: next(rows),
            product: next(rows),
            y: next(rows),
            next: next(face),
            mail: faces.map(&mut next),
            copies: faces.map(&mut next),
        }
    }
}

/// The unknowns of some consecutive tiles: those of the full tiles, and those of the others.
#[derive(Default)]
pub(super) struct Parts<'a> {
    pub offsets: [usize; 2],
    /// Those not in use are empty.
    pub vectors: [[&'a mut [f64]; MOST_VECTORS]; 2],
}

impl<'a> Parts<'a> {
    #[inline]
    pub fn locate(&self, tile: &Tile) -> (usize, Range<usize>) {
        let kind = usize::from(!tile.is_full);
        (kind, tile.unknowns.start - self.offsets[kind]..tile.unknowns.end - self.offsets[kind])
    }

    #[inline]
    pub fn x(&self, tile: &Tile) -> &[f64] {
        let (kind, range) = self.locate(tile);
        &self.vectors[kind][0][range]
    }

    /// Cuts off the tiles before the first of `later`.
    fn cut(&mut self, later: &[Tile]) -> Self {
        let mut front = Self { offsets: self.offsets, ..Default::default() };
        for kind in 0..2 {
            let first = later.iter().find(|tile| usize::from(!tile.is_full) == kind);
            let all = self.vectors[kind][0].len();
            let count = first.map_or(all, |tile| tile.unknowns.start - self.offsets[kind]);
            self.offsets[kind] += count;
            for (front, rest) in front.vectors[kind].iter_mut().zip(&mut self.vectors[kind]) {
                let count = count.min(rest.len());
                (*front, *rest) = take(rest).split_at_mut(count);
            }
        }
        front
    }
}

/// One thread's share.
pub(super) struct Run<'a> {
    pub tiles: Range<usize>,
    pub wanted: &'a [usize],
    pub parts: Parts<'a>,
    pub vector_count: usize,
    pub sums: &'a mut [f64],
    pub sum_count: usize,
}

impl Run<'_> {
    /// Cuts off the first `count` of the wanted tiles, which are not all.
    pub fn cut(&mut self, count: usize, tiles: &[Tile]) -> Self {
        let end = self.wanted[count];
        Self {
            tiles: std::mem::replace(&mut self.tiles.start, end)..end,
            wanted: self.wanted.split_off(..count).unwrap_or_default(),
            parts: self.parts.cut(&tiles[end..]),
            sums: self.sums.split_off_mut(..count * self.sum_count).unwrap_or_default(),
            ..*self
        }
    }
}
