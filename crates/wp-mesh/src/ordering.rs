//! An order of the cells in which neighbours in memory are neighbours in space.
//!
//! The cells are halved again and again across their longest extent. Like a space-filling curve
//! this keeps every run of blocks together, but it also follows graded and elongated meshes, and it
//! cuts exactly between blocks, so that each block is a box with a small surface.

use crate::Mesh;

/// The most cells in a block.
pub(crate) const MOST_BLOCK_CELLS: usize = 512;

/// A block's cells have about this many nodes at most, with repeats. Their values then stay in
/// cache, and 16 bits can index three components of each.
const BLOCK_NODES: usize = 1 << 14;

/// The cells in a block, if each has so many nodes: a power of two, and at least `least`.
pub(crate) fn block_cells(nodes: usize, least: usize) -> usize {
    (BLOCK_NODES / nodes.next_power_of_two()).clamp(least, MOST_BLOCK_CELLS)
}

/// About this many cells are enough to tell which way a set is longest.
const SAMPLES: usize = 128;

struct Centre {
    point: [f32; 3],
    cell: u32,
}

fn centres(mesh: &Mesh) -> Vec<Centre> {
    let [low, high] = mesh.bounding_box();
    let scale = 1.0 / (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
    let centre = |cell: usize| {
        let mut sum = [0.0; 3];
        for &vertex in mesh.cell(cell) {
            let point = mesh.vertex(vertex as usize);
            (0..3).for_each(|axis| sum[axis] += point[axis] - low[axis]);
        }
        Centre { point: sum.map(|sum| (sum * scale) as f32), cell: cell as u32 }
    };
    let mut centres = crate::memory::with_capacity(mesh.cell_count());
    centres.extend((0..mesh.cell_count()).map(centre));
    centres
}

/// The cell at each position.
pub(crate) fn cell_order(mesh: &Mesh, block_cells: usize) -> Vec<u32> {
    let mut centres = centres(mesh);
    bisect(&mut centres, block_cells);
    centres.iter().map(|centre| centre.cell).collect()
}

/// For each cell, which of so many compact parts of one size it is in.
pub(crate) fn equal_shares(mesh: &Mesh, parts: usize) -> Vec<u32> {
    let (mut centres, mut shares) = (centres(mesh), vec![0; mesh.cell_count()]);
    let mut waiting = vec![(&mut centres[..], 0..parts)];
    while let Some((centres, parts)) = waiting.pop() {
        if parts.len() == 1 {
            centres.iter().for_each(|centre| shares[centre.cell as usize] = parts.start as u32);
            continue;
        }
        let half = parts.start + parts.len() / 2;
        let [first, second] = split(centres, centres.len() * (half - parts.start) / parts.len());
        waiting.extend([(first, parts.start..half), (second, half..parts.end)]);
    }
    shares
}

fn bisect(centres: &mut [Centre], block_cells: usize) {
    if centres.len() <= block_cells {
        return;
    }
    let middle = centres.len().div_ceil(block_cells) / 2 * block_cells;
    split(centres, middle).into_iter().for_each(|half| bisect(half, block_cells));
}

/// Cuts across the longest extent, with `middle` cells before the cut.
fn split(centres: &mut [Centre], middle: usize) -> [&mut [Centre]; 2] {
    let axis = longest_axis(centres);
    // The coordinates are not negative, so their bits sort as they do.
    centres.select_nth_unstable_by_key(middle, |centre| centre.point[axis].to_bits());
    centres.split_at_mut(middle).into()
}

fn longest_axis(centres: &[Centre]) -> usize {
    let (mut low, mut high) = ([f32::MAX; 3], [0.0; 3]);
    for Centre { point, .. } in centres.iter().step_by(centres.len().div_ceil(SAMPLES)) {
        for axis in 0..3 {
            low[axis] = if point[axis] < low[axis] { point[axis] } else { low[axis] };
            high[axis] = if point[axis] > high[axis] { point[axis] } else { high[axis] };
        }
    }
    let extent = |axis: usize| high[axis] - low[axis];
    (1..3).fold(0, |best, axis| if extent(axis) > extent(best) { axis } else { best })
}
