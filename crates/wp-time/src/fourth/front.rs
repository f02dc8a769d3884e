//! Which blocks a wave has reached. The others are left at rest.
//!
//! All levels are zero outside the blocks that are *awake*. Their neighbours are the *fringe*, on
//! which f − AU is formed only to be measured. While it is small it is *dropped*, and its norm goes
//! to the bound. Otherwise the block wakes, for good.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Load, System};

/// With fewer blocks there is little to leave out.
const FEWEST_BLOCKS: usize = 32;

/// Beyond these, sums of squares cannot be compared, and nothing is dropped.
const PLAIN_SQUARES: RangeInclusive<f64> = 1e-200..=1e200;

#[derive(Debug)]
pub(super) struct Front {
    /// Each one's unknowns, and the blocks that K couples it to.
    blocks: Vec<(Range<usize>, Vec<usize>)>,
    /// These are always awake.
    loaded: Vec<bool>,
    pub awake: Vec<bool>,
    /// Awake, or in the fringe.
    pub watched: Vec<bool>,
    /// The blocks of the fringe that have kept their newest f − AU.
    roused: Vec<AtomicBool>,
    /// How many blocks are not awake.
    resting: usize,
    /// The largest square in M of the newest f − AU that a block may drop.
    pub allowed: f64,
}

impl Front {
    /// `None` if the system cannot leave out blocks, or if the load may act anywhere.
    pub fn new(system: &dyn System, load: &Load) -> Option<Self> {
        let blocks = system.coupled_blocks();
        if blocks.len() < FEWEST_BLOCKS || load.has_field() {
            return None;
        }
        let is_loaded = |rows: &Range<usize>| {
            let acts = |&term: &usize| {
                let mut values = vec![0.0; rows.len()];
                load.vector(term).add_to(rows.start, &mut values, 1.0);
                is_nonzero(&values)
            };
            !load.rows().within(rows.clone()).is_empty() || load.rows().dense().iter().any(acts)
        };
        let mut front = Self {
            loaded: blocks.iter().map(|block| is_loaded(&block.0)).collect(),
            awake: vec![false; blocks.len()],
            watched: vec![false; blocks.len()],
            roused: blocks.iter().map(|_| AtomicBool::default()).collect(),
            resting: 0,
            allowed: 0.0,
            blocks,
        };
        front.reset();
        Some(front)
    }

    /// Whether any block is still at rest.
    pub fn is_advancing(&self) -> bool {
        self.resting > 0
    }

    /// Puts all blocks to rest that have no load.
    pub fn reset(&mut self) {
        self.awake.fill(false);
        self.watched.fill(false);
        self.roused.fill_with(AtomicBool::default);
        self.resting = self.blocks.len();
        for block in 0..self.blocks.len() {
            if self.loaded[block] {
                self.wake(block);
            }
        }
    }

    /// Wakes the blocks on which a `level` is not zero. So a checkpoint need not list them.
    pub fn cover(&mut self, level: &[f64]) {
        for block in 0..self.blocks.len() {
            if !self.awake[block] && is_nonzero(&level[self.blocks[block].0.clone()]) {
                self.wake(block);
            }
        }
    }

    /// Makes a vector zero beyond the fringe.
    pub fn confine(&self, vector: &mut [f64]) {
        let beyond = self.blocks.iter().zip(&self.watched).filter(|it| !it.1);
        beyond.for_each(|((rows, _), _)| vector[rows.clone()].fill(0.0));
    }

    fn wake(&mut self, block: usize) {
        self.resting -= usize::from(!self.awake[block]);
        (self.awake[block], self.watched[block]) = (true, true);
        self.blocks[block].1.iter().for_each(|&other| self.watched[other] = true);
    }

    /// If the block of `rows` drops its f − AU, the square of that in M. `product` is KU, and
    /// `square` is asked for that square if the block is in the fringe.
    #[inline]
    pub fn drops(
        &self,
        rows: &Range<usize>,
        product: &[f64],
        square: impl FnOnce() -> f64,
    ) -> Option<f64> {
        let block = self.blocks.partition_point(|block| block.0.start < rows.start);
        if self.awake[block] {
            return None;
        }
        let square = square();
        let is_small =
            if self.allowed > 0.0 { square <= self.allowed } else { !is_nonzero(product) };
        self.roused[block].store(!is_small, Relaxed);
        is_small.then_some(square)
    }

    /// Moves on to the next level. `potential` is UᵀKU, and `square` that of f − AU in M.
    pub fn advance(&mut self, k: f64, potential: f64, square: f64) {
        for block in 0..self.blocks.len() {
            if std::mem::take(self.roused[block].get_mut()) {
                self.wake(block);
            }
        }
        // A wave of frequency ω leaves a residual of (kω)⁴/360 times its acceleration, and a dropped
        // force counts up to 1/(kω) times its size. The whole fringe may match that residual, but
        // few of its blocks are ever near their limit.
        let turn = (k * k * (square / potential.abs())).min(1.0);
        let fringe =
            self.watched.iter().filter(|it| **it).count() + self.resting - self.blocks.len();
        let share = turn.powi(5) / 360.0_f64.powi(2) / fringe.max(1) as f64;
        self.allowed = if PLAIN_SQUARES.contains(&square) { share * square } else { 0.0 };
    }

    /// The unknowns of each block on which a level may be other than zero.
    pub fn reached(&self) -> impl Iterator<Item = Range<usize>> {
        let is_reached = |&block: &usize| self.awake[block] || self.roused[block].load(Relaxed);
        (0..self.blocks.len()).filter(is_reached).map(|block| self.blocks[block].0.clone())
    }
}

fn is_nonzero(values: &[f64]) -> bool {
    values.iter().fold(false, |any, &value| any | (value != 0.0))
}
