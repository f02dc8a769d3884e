//! Moves between the lanes, where a line runs from one brick into the next.

use pulp::Simd;

use super::layout::{LANES, Layout, Row};
use crate::matrix_free::lanes::load;

/// From each brick of a tile to its neighbour on one side along an axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    /// 1 in the lanes whose neighbour is in the next tile.
    is_outside: Row,
    /// Each lane's neighbour.
    lanes: [usize; LANES],
    /// The lanes between neighbours in a tile, and the turns to the right that bring a neighbour
    /// to its place from this tile and from the next.
    step: usize,
    turns: [usize; 2],
}

impl Crossing {
    /// To the upper side, and to the lower.
    pub fn both(layout: &Layout, axis: usize) -> [Self; 2] {
        let (step, count) = (layout.bricks[..axis].iter().product::<usize>(), layout.bricks[axis]);
        let span = step * (count - 1);
        [(count - 1, [LANES - step, span]), (0, [step, LANES - span])].map(|(edge, turns)| {
            let is_outside = |lane: usize| lane / step % count == edge;
            let neighbour = |lane| (lane + LANES - turns[usize::from(is_outside(lane))]) % LANES;
            Self {
                is_outside: std::array::from_fn(|lane| f64::from(is_outside(lane))),
                lanes: std::array::from_fn(neighbour),
                step,
                turns,
            }
        })
    }

    /// One vector of the neighbours' values, from the same row of this tile and of the next.
    #[inline(always)]
    pub fn neighbours<S: Simd>(&self, simd: S, [own, next]: [&Row; 2], part: usize) -> S::f64s {
        if S::F64_LANES < LANES / 2 {
            let mut values = [0.0; LANES];
            for lane in part * S::F64_LANES..(part + 1) * S::F64_LANES {
                let row = if self.is_outside[lane] > 0.0 { next } else { own };
                values[lane] = row[self.lanes[lane] % LANES];
            }
            return load::<S>(&values, part);
        }
        // Half a row is as far as neighbours are apart, or else has both.
        let source = if S::F64_LANES < LANES && self.step == LANES / 2 { 1 - part } else { part };
        let is_outside =
            simd.greater_than_f64s(load::<S>(&self.is_outside, part), simd.splat_f64s(0.0));
        let inside = simd.rotate_right_f64s(load::<S>(own, source), self.turns[0]);
        simd.select_f64s(
            is_outside,
            simd.rotate_right_f64s(load::<S>(next, source), self.turns[1]),
            inside,
        )
    }
}

/// Where the next tile's lower face is.
#[derive(Clone, Copy)]
pub(super) enum Next<'a> {
    InTile(&'a [Row]),
    Face(&'a [Row]),
}
