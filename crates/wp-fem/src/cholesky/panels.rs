//! Triangular sweeps over supernodes that are stored in exactly the order of their use.
//!
//! A supernode is cut into panels of four columns, the last maybe narrower. A panel holds its
//! triangle by rows with the diagonal inverted, then the rows below in tiles of four (column by
//! column), then the last few rows one by one. Nothing is padded. The forward sweep reads the
//! values from first to last and the backward sweep from last to first.

use std::array::from_fn;

use super::packed::{Sweeps, take_first, take_last};

type Quad = [f64; 4];

/// How many values ahead of the arithmetic to ask for memory.
const PREFETCH_DISTANCE: isize = 384;

#[derive(Default)]
pub(super) struct Panels {
    /// The columns of each supernode, and the rows below them.
    shapes: Vec<[u32; 2]>,
    rows: Vec<u32>,
    columns: usize,
    front_len: usize,
}

impl Sweeps for Panels {
    type Entry = f64;

    fn front_len(&self) -> usize {
        self.front_len
    }

    fn push(
        &mut self,
        values: &mut Vec<f64>,
        width: usize,
        rows: impl ExactSizeIterator<Item = u32>,
        column: &dyn Fn(usize, &mut Vec<f64>),
    ) {
        let front_len = width + rows.len();
        self.shapes.push([width as u32, rows.len() as u32]);
        self.rows.extend(rows);
        self.columns += width;
        self.front_len = self.front_len.max(front_len);
        let mut dense = Vec::with_capacity(4 * front_len);
        for first in (0..width).step_by(4) {
            let (width, height) = ((width - first).min(4), front_len - first);
            dense.clear();
            for j in 0..width {
                dense.resize(j * height + j, 0.0);
                column(first + j, &mut dense);
            }
            for i in 0..width {
                values.extend((0..i).map(|j| dense[j * height + i]));
                values.push(dense[i * height + i].recip());
            }
            let mut i = width;
            while i < height {
                let tile = if i + 4 <= height { 4 } else { 1 };
                (0..width).for_each(|j| values.extend(&dense[j * height + i..][..tile]));
                i += tile;
            }
        }
    }

    fn forward(&self, values: &[f64], x: &mut [f64], front: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return simd.vectorize(
                #[inline(always)]
                || self.forward_on(simd, values, x, front),
            );
        }
        self.forward_on(Portable, values, x, front);
    }

    fn backward(&self, values: &[f64], x: &mut [f64], front: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return simd.vectorize(
                #[inline(always)]
                || self.backward_on(simd, values, x, front),
            );
        }
        self.backward_on(Portable, values, x, front);
    }
}

impl Panels {
    #[inline(always)]
    fn forward_on(&self, simd: impl Lanes, mut values: &[f64], x: &mut [f64], front: &mut [f64]) {
        let (mut all_rows, mut first) = (&self.rows[..], 0);
        for &[width, height] in &self.shapes {
            let (width, rows) = (width as usize, take_first(&mut all_rows, height as usize));
            if width <= 4 {
                forward_any(simd, width, &mut values, Scattered { x, first, rows });
            } else {
                let front = &mut front[..width + rows.len()];
                front[..width].copy_from_slice(&x[first..first + width]);
                front[width..].fill(0.0);
                for start in (0..width).step_by(4) {
                    let panel = (width - start).min(4);
                    forward_any(simd, panel, &mut values, Dense::new(&mut front[start..], panel));
                }
                x[first..first + width].copy_from_slice(&front[..width]);
                for (&row, update) in rows.iter().zip(&front[width..]) {
                    x[row as usize] += update;
                }
            }
            first += width;
        }
    }

    #[inline(always)]
    fn backward_on(&self, simd: impl Lanes, mut values: &[f64], x: &mut [f64], front: &mut [f64]) {
        let (mut all_rows, mut first) = (&self.rows[..], self.columns);
        for &[width, height] in self.shapes.iter().rev() {
            let (width, rows) = (width as usize, take_last(&mut all_rows, height as usize));
            first -= width;
            if width <= 4 {
                backward_any(simd, width, &mut values, Scattered { x, first, rows });
            } else {
                let front = &mut front[..width + rows.len()];
                front[..width].copy_from_slice(&x[first..first + width]);
                for (&row, entry) in rows.iter().zip(&mut front[width..]) {
                    *entry = x[row as usize];
                }
                for start in (0..width.div_ceil(4)).rev().map(|panel| 4 * panel) {
                    let panel = (width - start).min(4);
                    backward_any(simd, panel, &mut values, Dense::new(&mut front[start..], panel));
                }
                x[first..first + width].copy_from_slice(&front[..width]);
            }
        }
    }
}

#[inline(always)]
fn forward_any(simd: impl Lanes, width: usize, values: &mut &[f64], vector: impl Vector) {
    match width {
        1 => forward_panel::<1>(simd, values, vector),
        2 => forward_panel::<2>(simd, values, vector),
        3 => forward_panel::<3>(simd, values, vector),
        _ => forward_panel::<4>(simd, values, vector),
    }
}

#[inline(always)]
fn backward_any(simd: impl Lanes, width: usize, values: &mut &[f64], vector: impl Vector) {
    match width {
        1 => backward_panel::<1>(simd, values, vector),
        2 => backward_panel::<2>(simd, values, vector),
        3 => backward_panel::<3>(simd, values, vector),
        _ => backward_panel::<4>(simd, values, vector),
    }
}

/// A panel's triangle, tiles and last rows.
#[inline(always)]
fn sections<const W: usize>(panel: &[f64]) -> (&[f64], &[[Quad; W]], &[[f64; W]]) {
    let (triangle, below) = panel.split_at(W * (W + 1) / 2);
    let (tiles, last_rows) = below.split_at(below.len() / (4 * W) * (4 * W));
    (triangle, tiles.as_chunks().0.as_chunks().0, last_rows.as_chunks().0)
}

#[inline(always)]
fn forward_panel<const W: usize>(simd: impl Lanes, values: &mut &[f64], mut vector: impl Vector) {
    let panel = take_first(values, W * (W + 1) / 2 + W * vector.height());
    let (triangle, tiles, last_rows) = sections::<W>(panel);
    simd.prefetch(triangle, PREFETCH_DISTANCE);
    let mut solved = *vector.head::<W>();
    for i in 0..W {
        let row = &triangle[i * (i + 1) / 2..];
        solved[i] = (0..i).fold(solved[i], |sum, j| sum - row[j] * solved[j]) * row[i];
    }
    *vector.head() = solved;
    let factors: [Quad; W] = from_fn(|j| [-solved[j]; 4]);
    for (index, tile) in tiles.iter().enumerate() {
        simd.prefetch(tile.as_flattened(), PREFETCH_DISTANCE);
        let mut update = [0.0; 4];
        for j in 0..W {
            update = simd.mul_add(tile[j], factors[j], update);
        }
        vector.add_quad(simd, index, update);
    }
    for (index, row) in last_rows.iter().enumerate() {
        let update = (1..W).fold(row[0] * solved[0], |sum, j| sum + row[j] * solved[j]);
        *vector.below(4 * tiles.len() + index) -= update;
    }
}

#[inline(always)]
fn backward_panel<const W: usize>(simd: impl Lanes, values: &mut &[f64], mut vector: impl Vector) {
    let panel = take_last(values, W * (W + 1) / 2 + W * vector.height());
    let (triangle, tiles, last_rows) = sections::<W>(panel);
    let mut solved = *vector.head::<W>();
    for (index, row) in last_rows.iter().enumerate() {
        let known = *vector.below(4 * tiles.len() + index);
        (0..W).for_each(|j| solved[j] -= row[j] * known);
    }
    let mut sums = [[0.0; 4]; W];
    for (index, tile) in tiles.iter().enumerate().rev() {
        simd.prefetch(tile.as_flattened(), -PREFETCH_DISTANCE);
        let known = vector.quad(index);
        for j in 0..W {
            sums[j] = simd.mul_add(tile[j], known, sums[j]);
        }
    }
    simd.prefetch(triangle, -PREFETCH_DISTANCE);
    for j in 0..W {
        solved[j] -= (sums[j][0] + sums[j][2]) + (sums[j][1] + sums[j][3]);
    }
    for i in (0..W).rev() {
        let row = &triangle[i * (i + 1) / 2..];
        solved[i] *= row[i];
        (0..i).for_each(|j| solved[j] -= row[j] * solved[i]);
    }
    *vector.head() = solved;
}

/// The entries of the vector that a panel meets: the head at its columns, and those below.
trait Vector {
    fn height(&self) -> usize;
    fn head<const W: usize>(&mut self) -> &mut [f64; W];
    fn below(&mut self, row: usize) -> &mut f64;
    fn quad(&self, tile: usize) -> Quad;
    fn add_quad(&mut self, simd: impl Lanes, tile: usize, update: Quad);
}

/// Entries in place, for a supernode of one panel.
struct Scattered<'a> {
    x: &'a mut [f64],
    first: usize,
    rows: &'a [u32],
}

impl Vector for Scattered<'_> {
    #[inline(always)]
    fn height(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn head<const W: usize>(&mut self) -> &mut [f64; W] {
        &mut self.x[self.first..].as_chunks_mut().0[0]
    }

    #[inline(always)]
    fn below(&mut self, row: usize) -> &mut f64 {
        &mut self.x[self.rows[row] as usize]
    }

    #[inline(always)]
    fn quad(&self, tile: usize) -> Quad {
        let [a, b, c, d] = self.rows.as_chunks().0[tile];
        [self.x[a as usize], self.x[b as usize], self.x[c as usize], self.x[d as usize]]
    }

    #[inline(always)]
    fn add_quad(&mut self, _: impl Lanes, tile: usize, update: Quad) {
        let rows: [u32; 4] = self.rows.as_chunks().0[tile];
        for lane in 0..4 {
            self.x[rows[lane] as usize] += update[lane];
        }
    }
}

/// Entries that were gathered once for all the panels of a wide supernode.
struct Dense<'a> {
    head: &'a mut [f64],
    below: &'a mut [f64],
}

impl<'a> Dense<'a> {
    #[inline(always)]
    fn new(front: &'a mut [f64], width: usize) -> Self {
        let (head, below) = front.split_at_mut(width);
        Self { head, below }
    }
}

impl Vector for Dense<'_> {
    #[inline(always)]
    fn height(&self) -> usize {
        self.below.len()
    }

    #[inline(always)]
    fn head<const W: usize>(&mut self) -> &mut [f64; W] {
        &mut self.head.as_chunks_mut().0[0]
    }

    #[inline(always)]
    fn below(&mut self, row: usize) -> &mut f64 {
        &mut self.below[row]
    }

    #[inline(always)]
    fn quad(&self, tile: usize) -> Quad {
        self.below.as_chunks().0[tile]
    }

    #[inline(always)]
    fn add_quad(&mut self, simd: impl Lanes, tile: usize, update: Quad) {
        let quad = &mut self.below.as_chunks_mut().0[tile];
        *quad = simd.mul_add(update, [1.0; 4], *quad);
    }
}

/// The little that the sweeps ask of an instruction set. Memory limits them, so four lanes do.
trait Lanes: Copy {
    /// a b + c
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad;
    /// Asks for the memory that lies `distance` values away from `values`.
    fn prefetch(self, _values: &[f64], _distance: isize) {}
}

#[derive(Clone, Copy)]
struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
        from_fn(|lane| a[lane] * b[lane] + c[lane])
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V3 {
    #[inline(always)]
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
        pulp::cast(self.mul_add_f64x4(pulp::cast(a), pulp::cast(b), pulp::cast(c)))
    }

    #[inline(always)]
    fn prefetch(self, values: &[f64], distance: isize) {
        for line in 0..values.len().div_ceil(8) as isize {
            let address = values.as_ptr().wrapping_offset(distance + 8 * line);
            self.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every panel width and count of last rows, on the portable code and the machine's best.
    #[test]
    fn sweeps_undo_the_products_with_the_factor_and_its_transpose() {
        for (width, height) in (1..=11).flat_map(|width| (0..=9).map(move |rows| (width, rows))) {
            let size = width + height;
            let entry = |i: usize, j: usize| match (i == j, j < width && j < i) {
                (true, _) if j < width => 2.0 + j as f64,
                (true, _) => 1.0,
                (_, true) => ((3 * i + 7 * j) as f64).sin(),
                _ => 0.0,
            };
            let (mut panels, mut values) = (Panels::default(), Vec::new());
            panels.push(&mut values, width, width as u32..size as u32, &|j, out| {
                out.extend((j..size).map(|i| entry(i, j)));
            });
            assert_eq!(values.len(), width * (width + 1) / 2 + width * height);
            let product = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
                (0..size).map(|i| (0..size).map(|j| entry(i, j) * j as f64).sum()).collect()
            };
            let (lower, upper) = (product(&entry), product(&|i, j| entry(j, i)));
            let (mut solved, front) =
                ([lower.clone(), lower, upper.clone(), upper], &mut [0.0; 20]);
            panels.forward(&values, &mut solved[0], front);
            panels.forward_on(Portable, &values, &mut solved[1], front);
            panels.backward(&values, &mut solved[2], front);
            panels.backward_on(Portable, &values, &mut solved[3], front);
            for x in solved {
                assert!((0..size).all(|i| (x[i] - i as f64).abs() < 1e-13), "{x:?}");
            }
        }
    }
}
