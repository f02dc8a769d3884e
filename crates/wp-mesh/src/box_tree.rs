//! A search tree for cells.

use crate::geometry::vector::{difference, length};
use crate::geometry::{Bounds, bounds};

/// Cells in a leaf, and boxes in a box.
const FAN_OUT: usize = 8;

/// Nested boxes round runs of cells along a Z-order curve.
#[derive(Clone, Debug)]
pub(crate) struct BoxTree {
    cells: Vec<u32>,
    /// From the leaves to the single root.
    levels: Vec<Vec<Bounds>>,
}

/// Moves bit `i` of a 21-bit number to bit `3i`.
fn spread(mut bits: u64) -> u64 {
    bits = (bits | bits << 32) & 0x001f_0000_0000_ffff;
    bits = (bits | bits << 16) & 0x001f_0000_ff00_00ff;
    bits = (bits | bits << 8) & 0x100f_00f0_0f00_f00f;
    bits = (bits | bits << 4) & 0x10c3_0c30_c30c_30c3;
    (bits | bits << 2) & 0x1249_2492_4924_9249
}

pub(crate) fn distance_to([low, high]: &Bounds, point: [f64; 3]) -> f64 {
    length([0, 1, 2].map(|axis| point[axis] - point[axis].clamp(low[axis], high[axis])))
}

impl BoxTree {
    /// The cells lie within `whole`. A leaf's box grows by `slack` times its diagonal.
    pub(crate) fn new(
        whole: Bounds,
        centres: impl Iterator<Item = [f64; 3]>,
        hull: impl Fn(usize) -> Bounds,
        slack: f64,
    ) -> Self {
        let scale = f64::from((1 << 21) - 1) / length(difference(whole[1], whole[0]));
        let mut keyed: Vec<(u64, u32)> = (centres.enumerate())
            .map(|(cell, centre)| {
                let offset = difference(centre, whole[0]);
                let bits = |axis: usize| spread((offset[axis] * scale) as u64) << axis;
                (bits(0) | bits(1) | bits(2), cell as u32)
            })
            .collect();
        keyed.sort_unstable_by_key(|&(key, _)| key);
        let cells: Vec<u32> = keyed.iter().map(|&(_, cell)| cell).collect();
        let leaf = |cells: &[u32]| {
            let [low, high] = bounds(cells.iter().flat_map(|&cell| hull(cell as usize)));
            let margin = slack * length(difference(high, low));
            [low.map(|x| x - margin), high.map(|x| x + margin)]
        };
        let mut levels: Vec<Vec<Bounds>> = vec![cells.chunks(FAN_OUT).map(leaf).collect()];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            let merge = |boxes: &[Bounds]| bounds(boxes.iter().flatten().copied());
            levels.push(level.chunks(FAN_OUT).map(merge).collect());
        }
        Self { cells, levels }
    }

    /// The level and the index of the box that holds all others.
    pub(crate) fn root(&self) -> (usize, usize) {
        (self.levels.len() - 1, 0)
    }

    /// Offers the cells under a box that are near the point, until `accept` takes one.
    pub(crate) fn search(
        &self,
        (level, index): (usize, usize),
        point: [f64; 3],
        margin: f64,
        accept: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let Some([low, high]) = self.levels[level].get(index) else { return false };
        let mut children = index * FAN_OUT..(index + 1) * FAN_OUT;
        (0..3).all(|axis| (low[axis] - margin..=high[axis] + margin).contains(&point[axis]))
            && children.any(|child| match level {
                0 => self.cells.get(child).is_some_and(|&cell| accept(cell as usize)),
                _ => self.search((level - 1, child), point, margin, accept),
            })
    }

    /// Offers the cells under a box that may be nearer to the point than `least`, nearest boxes
    /// first. `offer` lowers `least`.
    pub(crate) fn approach(
        &self,
        (level, index): (usize, usize),
        point: [f64; 3],
        least: &mut f64,
        offer: &mut impl FnMut(usize, &mut f64),
    ) {
        if level == 0 {
            let cells = self.cells.iter().skip(index * FAN_OUT).take(FAN_OUT);
            return cells.for_each(|&cell| offer(cell as usize, least));
        }
        let children = self.levels[level - 1].iter().zip(0..).skip(index * FAN_OUT).take(FAN_OUT);
        let mut children: Vec<_> =
            children.map(|(it, child)| (distance_to(it, point), child)).collect();
        children.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (distance, child) in children {
            if distance < *least {
                self.approach((level - 1, child), point, least, offer);
            }
        }
    }
}
