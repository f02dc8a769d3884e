//! The load at the newest times of the grid, and continued smoothly beyond both its ends.

use std::array;

use super::{FORCES, REACH};
use crate::sample::Sample;
use crate::{Grid, Load, Result};

/// The load is continued by the polynomial through this many samples, if the grid has as many.
const EDGE: usize = 6;
/// The scheme looks this far to either side of a level.
pub(super) const SIDE: isize = 2;
/// One more than are in use, so that a sample which fails spoils none of those.
const KEPT: usize = FORCES + SIDE as usize + 1;

/// A ring of samples of the load.
#[derive(Debug)]
pub struct NodeLoads {
    samples: Vec<Sample>,
    next: isize,
}

impl NodeLoads {
    pub(super) fn new(load: &Load, unknowns: usize) -> Self {
        Self { samples: vec![Sample::new(load, unknowns); KEPT], next: 0 }
    }

    fn slot(n: isize) -> usize {
        n.rem_euclid(KEPT as isize) as usize
    }

    /// bⁿ
    pub fn at(&self, n: isize) -> &Sample {
        &self.samples[Self::slot(n)]
    }

    /// Overwrites `sum` with the levels from `first` on times `weights`.
    pub fn combine<const N: usize>(&self, first: isize, weights: [f64; N], sum: &mut Sample) {
        sum.combine(&array::from_fn::<_, N, _>(|j| (weights[j], self.at(first + j as isize))));
    }

    /// Forgets the samples, and readies the ring for a run whose newest level is `newest`.
    pub(super) fn go_to(&mut self, newest: isize) {
        let first = newest - (FORCES + EDGE) as isize;
        self.next = if first < EDGE as isize { 0 } else { first };
    }

    /// Takes the samples up to level `last`.
    pub(super) fn reach(&mut self, grid: &Grid, last: isize) -> Result<()> {
        let count = edge_count(grid) as isize;
        while self.next <= last.max(count - 1) {
            let n = self.next;
            if n as usize <= grid.steps() {
                self.samples[Self::slot(n)].take(grid.time(n as usize))?;
            } else {
                self.continue_from(n - count, count, n);
            }
            if n == count - 1 {
                (-REACH..0).for_each(|before| self.continue_from(0, count, before));
            }
            self.next += 1;
        }
        Ok(())
    }

    /// Overwrites `sum` with a derivative, in units of the step, at a `share` of the first step.
    pub(super) fn near_start(&self, grid: &Grid, share: f64, derivative: usize, sum: &mut Sample) {
        self.polynomial(0, edge_count(grid), (share, derivative), sum);
    }

    fn continue_from(&mut self, first: isize, count: isize, n: isize) {
        let mut sum = std::mem::take(&mut self.samples[Self::slot(n)]);
        self.polynomial(first, count as usize, ((n - first) as f64, 0), &mut sum);
        self.samples[Self::slot(n)] = sum;
    }

    fn polynomial(&self, first: isize, count: usize, at: (f64, usize), sum: &mut Sample) {
        let parts: [_; EDGE] =
            array::from_fn(|j| (lagrange(count, j, at), self.at(first + j as isize)));
        sum.combine(&parts[..count]);
    }
}

fn edge_count(grid: &Grid) -> usize {
    EDGE.min(grid.steps() + 1)
}

/// A derivative at `x` of the polynomial that is 1 at `node` and 0 at the rest of 0, …, `count` − 1.
fn lagrange(count: usize, node: usize, (x, derivative): (f64, usize)) -> f64 {
    let (mut derivatives, mut scale) = ([1.0, 0.0, 0.0, 0.0], 1.0);
    for root in (0..count).filter(|root| *root != node).map(|root| root as f64) {
        for order in (0..derivatives.len()).rev() {
            let lower = order.checked_sub(1).map_or(0.0, |lower| derivatives[lower]);
            derivatives[order] = derivatives[order] * (x - root) + order as f64 * lower;
        }
        scale *= node as f64 - root;
    }
    derivatives[derivative] / scale
}
