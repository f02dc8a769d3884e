//! Triangular sweeps with a complex factor, stored in the order of its use.
//!
//! A supernode is cut into panels of up to four columns. A panel holds its triangle by rows with
//! the diagonal inverted, and then the rows below. An entry is twice as long as a real one, so
//! memory limits these sweeps without any tiles.

use std::array::from_fn;

use faer::c64;
use wp_mesh::memory;

use crate::cholesky::packed::{Sweeps, take_first, take_last};

const WIDTH: usize = 4;
/// How many entries ahead of the arithmetic to ask for memory.
const PREFETCH_DISTANCE: isize = 192;

#[derive(Default)]
pub(super) struct ComplexPanels {
    /// The columns of each supernode, and the rows below them.
    shapes: Vec<[u32; 2]>,
    rows: Vec<u32>,
    columns: usize,
}

/// Where a panel meets the vector: from `first` to the `end` of its supernode, and at `rows`.
#[derive(Clone, Copy)]
struct Reach<'a> {
    first: usize,
    end: usize,
    rows: &'a [u32],
}

impl Reach<'_> {
    fn width(&self) -> usize {
        (self.end - self.first).min(WIDTH)
    }

    fn entries(&self) -> usize {
        let width = self.width();
        width * (width + 1) / 2 + width * (self.end - self.first - width + self.rows.len())
    }
}

impl Sweeps for ComplexPanels {
    type Entry = c64;

    fn front_len(&self) -> usize {
        0
    }

    fn push(
        &mut self,
        values: &mut Vec<c64>,
        width: usize,
        rows: impl ExactSizeIterator<Item = u32>,
        column: &dyn Fn(usize, &mut Vec<c64>),
    ) {
        let full_height = width + rows.len();
        self.shapes.push([width as u32, rows.len() as u32]);
        self.rows.extend(rows);
        self.columns += width;
        let mut dense = Vec::with_capacity(WIDTH * full_height);
        for first in (0..width).step_by(WIDTH) {
            let (width, height) = ((width - first).min(WIDTH), full_height - first);
            dense.clear();
            for j in 0..width {
                dense.resize(j * height + j, c64::ZERO);
                column(first + j, &mut dense);
                dense[j * height + j] = dense[j * height + j].finv();
            }
            for i in 0..height {
                values.extend((0..width.min(i + 1)).map(|j| dense[j * height + i]));
            }
        }
    }

    fn forward(&self, mut values: &[c64], x: &mut [c64], _front: &mut [c64]) {
        let (mut all_rows, mut start) = (&self.rows[..], 0);
        for &[width, height] in &self.shapes {
            let (end, rows) = (start + width as usize, take_first(&mut all_rows, height as usize));
            for reach in (start..end).step_by(WIDTH).map(|first| Reach { first, end, rows }) {
                let own = take_first(&mut values, reach.entries());
                match reach.width() {
                    1 => forward::<1>(own, reach, x),
                    2 => forward::<2>(own, reach, x),
                    3 => forward::<3>(own, reach, x),
                    _ => forward::<4>(own, reach, x),
                }
            }
            start = end;
        }
    }

    fn backward(&self, mut values: &[c64], x: &mut [c64], _front: &mut [c64]) {
        let (mut all_rows, mut end) = (&self.rows[..], self.columns);
        for &[width, height] in self.shapes.iter().rev() {
            let (start, rows) = (end - width as usize, take_last(&mut all_rows, height as usize));
            let panels = (0..(end - start).div_ceil(WIDTH)).rev();
            for first in panels.map(|panel| start + WIDTH * panel) {
                let reach = Reach { first, end, rows };
                let own = take_last(&mut values, reach.entries());
                match reach.width() {
                    1 => backward::<1>(own, reach, x),
                    2 => backward::<2>(own, reach, x),
                    3 => backward::<3>(own, reach, x),
                    _ => backward::<4>(own, reach, x),
                }
            }
            end = start;
        }
    }
}

/// A panel's triangle, its rows within the supernode, and its rows below that.
#[inline(always)]
fn sections<'a, const W: usize>(
    panel: &'a [c64],
    reach: Reach<'_>,
) -> (&'a [c64], &'a [[c64; W]], &'a [[c64; W]]) {
    let (triangle, below) = panel.split_at(W * (W + 1) / 2);
    let (within, beyond) = below.as_chunks().0.split_at(reach.end - reach.first - W);
    (triangle, within, beyond)
}

#[inline(always)]
fn prefetch(entries: &[c64], distance: isize) {
    memory::prefetch(entries.as_ptr().wrapping_offset(distance).cast());
}

/// Adds `entry` times the real part of `x` to the first sum, and times its imaginary part to the
/// second. Unlike a complex product, that needs no shuffle.
#[inline(always)]
fn add_product(sums: &mut [c64; 2], entry: c64, x: c64) {
    sums[0] += entry * x.re;
    sums[1] += entry * x.im;
}

#[inline(always)]
fn total([first, second]: [c64; 2]) -> c64 {
    c64::new(first.re - second.im, first.im + second.re)
}

#[inline(always)]
fn forward<const W: usize>(panel: &[c64], reach: Reach<'_>, x: &mut [c64]) {
    let (triangle, within, beyond) = sections::<W>(panel, reach);
    prefetch(triangle, PREFETCH_DISTANCE);
    let mut solved: [c64; W] = from_fn(|j| x[reach.first + j]);
    for i in 0..W {
        let row = &triangle[i * (i + 1) / 2..];
        solved[i] = (0..i).fold(solved[i], |sum, j| sum - row[j] * solved[j]) * row[i];
    }
    x[reach.first..][..W].copy_from_slice(&solved);
    let product = |row: &[c64; W]| {
        prefetch(row, PREFETCH_DISTANCE);
        let mut sums = [row[0] * solved[0].re, row[0] * solved[0].im];
        (1..W).for_each(|j| add_product(&mut sums, row[j], solved[j]));
        total(sums)
    };
    x[reach.first + W..].iter_mut().zip(within).for_each(|(x, row)| *x -= product(row));
    reach.rows.iter().zip(beyond).for_each(|(&at, row)| x[at as usize] -= product(row));
}

#[inline(always)]
fn backward<const W: usize>(panel: &[c64], reach: Reach<'_>, x: &mut [c64]) {
    let (triangle, within, beyond) = sections::<W>(panel, reach);
    let mut sums = [[c64::ZERO; 2]; W];
    let mut add = |row: &[c64; W], known: c64| {
        prefetch(row, -PREFETCH_DISTANCE);
        (0..W).for_each(|j| add_product(&mut sums[j], row[j], known));
    };
    reach.rows.iter().zip(beyond).rev().for_each(|(&at, row)| add(row, x[at as usize]));
    x[reach.first + W..reach.end].iter().zip(within).rev().for_each(|(&x, row)| add(row, x));
    prefetch(triangle, -PREFETCH_DISTANCE);
    let mut solved: [c64; W] = from_fn(|j| x[reach.first + j] - total(sums[j]));
    for i in (0..W).rev() {
        let row = &triangle[i * (i + 1) / 2..];
        solved[i] *= row[i];
        (0..i).for_each(|j| solved[j] -= row[j] * solved[i]);
    }
    x[reach.first..][..W].copy_from_slice(&solved);
}
