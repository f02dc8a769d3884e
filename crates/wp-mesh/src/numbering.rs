//! The numbers of a space's vertices and nodes.

use crate::chains::{BUNDLE, ChainLink};
use crate::{Basis, Mesh, memory};

/// Numbers the vertices as the cells first meet them. Returns the cells' corners by those numbers,
/// and the point of each number.
pub(crate) fn copy_vertices(mesh: &Mesh, cell_order: &[u32]) -> (Vec<u32>, Vec<[f64; 3]>) {
    let mut corners: Vec<u32> = memory::with_capacity(mesh.cell_count() * (mesh.dimension() + 1));
    let (mut numbers, mut count) = (vec![u32::MAX; mesh.vertex_count()], 0);
    // A loop of its own lets the cache misses overlap.
    cell_order.iter().for_each(|&cell| corners.extend(mesh.cell(cell as usize).iter().copied()));
    for corner in &mut corners {
        let number = &mut numbers[*corner as usize];
        *number = count.min(*number);
        count += u32::from(*number == count);
        *corner = *number;
    }
    let mut points = memory::filled(numbers.len(), [0.0; 3]);
    for (vertex, number) in numbers.into_iter().enumerate() {
        points[number as usize] = mesh.vertex(vertex);
    }
    (corners, points)
}

/// Numbers the nodes of `cells`, each given by its number and its vertices, by the rules of the
/// canonical order. Returns each cell's nodes, and how many nodes there are.
pub(crate) fn number_by_kind<'a>(
    basis: &Basis,
    vertices: usize,
    cells: impl ExactSizeIterator<Item = (u32, &'a [u32])> + Clone,
) -> (Vec<u32>, u32) {
    let (width, corners, cell_count) = (basis.len(), basis.dimension() + 1, cells.len());
    let mut table = memory::filled(width * cell_count, 0);
    for (row, (_, cell)) in table.chunks_exact_mut(width).zip(cells.clone()) {
        row[..corners].copy_from_slice(cell);
    }
    let mut count = vertices as u32;
    count += number_shared::<2>(&mut table, basis, vertices, count);
    if corners == 4 {
        count += number_shared::<3>(&mut table, basis, vertices, count);
    }
    let inside = basis.interior_count();
    for (row, (cell, _)) in table.chunks_exact_mut(width).zip(cells) {
        for i in 0..inside {
            // Where there are several, they lie on the medians of the corners, round after round.
            let corner = i % corners;
            let place =
                if inside == 1 { 0 } else { (i - corner) as u32 + rank(&row[..corners], corner) };
            row[width - inside + i] = count + cell * inside as u32 + place;
        }
    }
    (table, count + (inside * cell_count) as u32)
}

/// How many of the vertices are lower than that of a corner.
fn rank(vertices: &[u32], corner: usize) -> u32 {
    vertices.iter().filter(|&&vertex| vertex < vertices[corner]).count() as u32
}

/// Numbers the nodes on edges or faces, of `N` corners each, from `first`, and returns how many.
///
/// A counting sort by the lowest vertex leaves only a few entries at a time to compare.
fn number_shared<const N: usize>(
    table: &mut [u32],
    basis: &Basis,
    vertices: usize,
    first: u32,
) -> u32 {
    let (width, per_entity) = (basis.len(), basis.count_inside(N));
    if per_entity == 0 {
        return 0;
    }
    let corners_of = |column: usize| {
        let corners: Vec<usize> = (0..4).filter(|&i| basis.nodes()[column][i] > 0.0).collect();
        Some((column, <[usize; N]>::try_from(corners).ok()?))
    };
    let entities: Vec<_> = (0..width).filter_map(corners_of).step_by(per_entity).collect();
    let sorted = |row: &[u32], corners: &[usize; N]| {
        let (a, b, c) = (row[corners[0]], row[corners[1]], row[corners[N - 1]]);
        let (low, high) = (a.min(b), a.max(b));
        [low.min(c), high.min(c).max(low), high.max(c)]
    };

    let mut ends = vec![0u32; vertices + 1];
    for row in table.chunks_exact(width) {
        for (_, corners) in &entities {
            ends[sorted(row, corners)[0] as usize + 1] += 1;
        }
    }
    (0..vertices).for_each(|vertex| ends[vertex + 1] += ends[vertex]);
    // Each entry holds the other vertices and the place in the table. An edge counts its second
    // corner twice, so its middle vertex is its highest just when the cell runs along it upwards.
    let mut entries = memory::filled(ends[vertices] as usize, [0u32; 3]);
    for (position, row) in table.chunks_exact(width).enumerate() {
        for (column, corners) in &entities {
            let [low, middle, high] = sorted(row, corners);
            let end = &mut ends[low as usize];
            entries[*end as usize] = [middle, high, (position * width + column) as u32];
            *end += 1;
        }
    }

    let key = |&[middle, high, _]: &[u32; 3]| {
        if N == 2 { high.into() } else { u64::from(middle) << 32 | u64::from(high) }
    };
    let (mut start, mut next) = (0, first);
    for &end in &ends[..vertices] {
        let bucket = &mut entries[start..end as usize];
        bucket.sort_unstable_by_key(key);
        let mut previous = u64::MAX;
        for entry @ &[middle, high, place] in &*bucket {
            next += u32::from(key(entry) != previous) * per_entity as u32;
            previous = key(entry);
            for i in 0..per_entity {
                let from_end = if middle == high { per_entity - i } else { i + 1 };
                table[place as usize + i] = next - from_end as u32;
            }
        }
        start = end as usize;
    }
    if N == 3 && per_entity > 1 {
        // Each of a face's nodes is near a corner, so its two cells agree on the vertices' order.
        for row in table.chunks_exact_mut(width) {
            for &(column, corners) in &entities {
                let (lowest, vertices) = (row[column + N - 1], corners.map(|corner| row[corner]));
                (0..N).for_each(|i| row[column + i] = lowest + rank(&vertices, i));
            }
        }
    }
    next - first
}

/// Renumbers the table block by block. Returns the blocks' starts.
pub(crate) fn renumber_by_block(
    table: &mut [u32],
    count: u32,
    basis: &Basis,
    links: &[ChainLink],
    block_cells: usize,
) -> Vec<u32> {
    let (width, shared) = (basis.len(), basis.len() - basis.interior_count());
    let mut numbers = memory::filled(count as usize, u32::MAX);
    let mut starts = vec![count];
    let mut next = count;
    let corners = basis.dimension() + 1;
    let opposite = |corner: usize| {
        basis.nodes().iter().position(|at| (0..corners).all(|i| (at[i] > 0.0) == (i != corner)))
    };
    let side_nodes: Option<Vec<usize>> = (0..corners)
        .map(|corner| opposite(corner).filter(|_| basis.count_inside(corners - 1) == 1))
        .collect();
    // Going backwards, the first block to meet a node is its owner.
    for (block, links) in table.chunks_mut(width * block_cells).zip(links.chunks(block_cells)).rev()
    {
        let mut number = |node: u32| {
            let number = &mut numbers[node as usize];
            let is_new = *number == u32::MAX;
            next -= u32::from(is_new);
            *number = std::hint::select_unpredictable(is_new, next, *number);
            *number
        };
        for bundle in block.chunks_mut(width * BUNDLE).rev() {
            for inner in (shared..width).rev() {
                let nodes = bundle[inner..].iter_mut().step_by(width);
                nodes.rev().for_each(|node| *node = number(*node));
            }
        }
        if let Some(side_nodes) = &side_nodes {
            for (row, link) in
                block.chunks_exact(width).zip(links).rev().filter(|it| it.1.continues)
            {
                number(row[side_nodes[usize::from(link.corners[0])]]);
            }
        }
        for row in block.chunks_exact_mut(width).rev() {
            row[..shared].iter_mut().rev().for_each(|node| *node = number(*node));
        }
        starts.push(next);
    }
    starts.reverse();
    starts
}
